//! Gmsh's numbers for element types, and its tags for nodes and elements.

use meshloom_core::{Map, Result, Shape, Shape::*, error};

/// For each shape, its types and their node counts, from the first order up. Corners come first.
#[rustfmt::skip]
const TYPES: [(Shape, &[(i32, usize)]); 8] = [
    (Point, &[(15, 1)]),
    (Line, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6), (62, 7), (63, 8), (64, 9), (65, 10), (66, 11)]),
    (Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21), (42, 28),
        (43, 36), (44, 45), (45, 55), (46, 66), (52, 18), (53, 21), (54, 24), (55, 27), (56, 30)]),
    (Quadrilateral, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16),
        (41, 20), (47, 49), (48, 64), (49, 81), (50, 100), (51, 121), (57, 24), (58, 28), (59, 32),
        (60, 36), (61, 40)]),
    (Tetrahedron, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (71, 84),
        (72, 120), (73, 165), (74, 220), (75, 286), (79, 34), (80, 40), (81, 46), (82, 52), (83, 58),
        (137, 16)]),
    (Hexahedron, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (94, 216), (95, 343), (96, 512),
        (97, 729), (98, 1000), (99, 32), (100, 44), (101, 56), (102, 68), (103, 80), (104, 92),
        (105, 104)]),
    (Prism, &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75), (106, 126), (107, 196), (108, 288),
        (109, 405), (110, 550), (111, 24), (112, 33), (113, 42), (114, 51), (115, 60), (116, 69),
        (117, 78)]),
    (Pyramid, &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55), (120, 91), (121, 140), (122, 204),
        (123, 285), (124, 385), (125, 21), (126, 29), (127, 37), (128, 45), (129, 53), (130, 61),
        (131, 69)]),
];

/// The shape and node count of a type.
pub(super) fn describe(code: i32) -> Result<(Shape, usize)> {
    let find = |&(shape, types): &(Shape, &[(i32, usize)])| {
        types.iter().find(|entry| entry.0 == code).map(|entry| (shape, entry.1))
    };
    TYPES.iter().find_map(find).ok_or_else(|| match code {
        34 | 35 | 69 => error!(
            Unsupported,
            "polygons and polyhedra (element type {code}) are not supported; \
             mesh again with triangles, quadrilaterals or standard solids"
        ),
        _ => error!(Unsupported, "element type {code} is not supported"),
    })
}

/// The first-order type of a shape.
pub(super) fn code(shape: Shape) -> i32 {
    TYPES[shape as usize].1[0].0
}

/// Positions by tag, in memory proportional to their number. Gmsh mostly counts up by one, and
/// such a run needs no table.
#[derive(Default)]
pub(super) struct Numbering {
    first: u64,
    run: u64,
    others: Map<u64, usize>,
}

impl Numbering {
    /// Gives `tag` the next position. If it has one already, returns that.
    #[inline]
    pub fn push(&mut self, tag: u64) -> Option<usize> {
        if self.run == 0 {
            self.first = tag;
        }
        if self.others.is_empty() && tag.wrapping_sub(self.first) == self.run {
            self.run += 1;
            return None;
        }
        let next = self.run as usize + self.others.len();
        self.get(tag).or_else(|| self.others.insert(tag, next))
    }

    #[inline(always)]
    pub fn get(&self, tag: u64) -> Option<usize> {
        let offset = tag.wrapping_sub(self.first);
        if offset < self.run { Some(offset as usize) } else { self.others.get(&tag).copied() }
    }
}
