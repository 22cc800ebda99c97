//! The names of the ways to divide a shape.

use arrayvec::ArrayVec;
use meshloom_core::Shape;

/// Names a pattern: the shape in three bits, then whether it is uniform, then four bits each for
/// the choice of diagonal or for the edges to bisect, counted from one.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Code(u64);

const UNIFORM: u64 = 8;
const CONED: u64 = 1 << 63;

/// What a [`Code`] says.
pub(super) enum Method {
    /// Every edge is halved at once. A tetrahedron is cut along this one of its diagonals.
    Uniform(usize),
    /// It is bisected at these edges in turn, each with those parallel to it.
    Bisected(ArrayVec<usize, 12>),
    /// Each side is bisected at those of these edges that it has, and joined to a new vertex in the
    /// middle.
    Coned(ArrayVec<usize, 12>),
}

impl Code {
    pub fn uniform(shape: Shape, diagonal: usize) -> Self {
        Self(shape as u64 | UNIFORM | (diagonal as u64) << 4)
    }

    /// The shape bisected at these edges in turn.
    pub fn bisected(shape: Shape, edges: impl DoubleEndedIterator<Item = usize>) -> Self {
        Self(edges.rfold(0, |code, edge| (code | (edge as u64 + 1)) << 4) | shape as u64)
    }

    /// A prism or pyramid whose triangles are each bisected at these `edges` in turn. One cut goes
    /// through parallel edges at once, which fails only where priorities are tied in a circle, as
    /// in a twisted ring of prisms. A cone fits any sides.
    pub fn fitting_triangles(shape: Shape, edges: &[usize]) -> Self {
        let mut cuts = ArrayVec::<usize, 12>::new();
        for cut in edges.iter().map(|&edge| first_parallel(shape, edge)) {
            cuts.extend((!cuts.contains(&cut)).then_some(cut));
        }
        // After the first cut through a triangle, its other edges are in different children.
        let fits = triangles(shape).iter().all(|triangle| {
            let first = edges.iter().find(|edge| triangle.contains(edge));
            let through = triangle.map(|edge| first_parallel(shape, edge));
            first.map(|&edge| first_parallel(shape, edge))
                == cuts.iter().copied().find(|cut| through.contains(cut))
        });
        match fits {
            true => Self::bisected(shape, cuts.into_iter()),
            false => Self(Self::bisected(shape, edges.iter().copied()).0 | CONED),
        }
    }

    /// Whether it divides the shape at all.
    pub fn divides(self) -> bool {
        self.0 >= UNIFORM
    }

    pub fn shape(self) -> Shape {
        Shape::ALL[self.0 as usize & 7]
    }

    pub fn method(self) -> Method {
        let digits = (1..=12).map(|place| (self.0 >> (4 * place) & 15) as usize);
        let edges = digits.map_while(|digit| digit.checked_sub(1)).collect();
        match self.0 {
            code if code & UNIFORM != 0 => Method::Uniform(code as usize >> 4),
            code if code & CONED != 0 => Method::Coned(edges),
            _ => Method::Bisected(edges),
        }
    }
}

/// The first of the edges of `shape` that are parallel to `edge`, and so are cut together with it.
#[inline]
pub(super) fn first_parallel(shape: Shape, edge: usize) -> usize {
    match shape {
        Shape::Quadrilateral => edge % 2,
        Shape::Hexahedron => [0, 1, 0, 1, 0, 1, 0, 1, 8, 8, 8, 8][edge],
        Shape::Prism => [0, 1, 2, 0, 1, 2, 6, 6, 6][edge],
        Shape::Pyramid => [0, 1, 0, 1, 4, 5, 6, 7][edge],
        _ => edge,
    }
}

/// The edges of each triangle within a shape.
pub(super) fn triangles(shape: Shape) -> &'static [[usize; 3]] {
    match shape {
        Shape::Triangle => &[[0, 1, 2]],
        Shape::Tetrahedron => &[[0, 1, 2], [0, 3, 4], [1, 4, 5], [2, 3, 5]],
        Shape::Prism => &[[0, 1, 2], [3, 4, 5]],
        Shape::Pyramid => &[[0, 4, 5], [1, 5, 6], [2, 6, 7], [3, 4, 7]],
        _ => &[],
    }
}
