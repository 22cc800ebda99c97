//! VTK's types of cell, and the order of their nodes. Other formats use them too.

use std::sync::OnceLock;

use meshloom_core::{
    Result, Shape,
    Shape::*,
    basis::Basis,
    error,
    vector::{Vector, cross, dot, mean, sub},
};

use super::order;
use crate::contents::{
    Class, Contents, HIGHER_ORDER,
    higher::{LINEAR, node_count},
    order::NodeOrder,
};

/// For each shape, its type of first order, the quadratic ones without and with nodes inside faces,
/// and its Lagrange type.
const TYPES: [[u8; 4]; 8] = [
    [1, 1, 1, 1],
    [3, 21, 21, 68],
    [5, 22, 22, 69],
    [9, 23, 28, 70],
    [10, 24, 24, 71],
    [12, 25, 29, 72],
    [13, 26, 32, 73],
    [14, 27, 37, 74],
];

/// What a file does otherwise than today's VTK.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dialect {
    /// XML files before version 2.1 swap the last two edges of a Lagrange hexahedron.
    pub old_hexahedra: bool,
    /// Wedges are to stay as they are listed, even if that is inside out.
    pub keep_wedges: bool,
    /// The degree differs between directions.
    pub uneven: bool,
}

/// Adds a cell whose `points` are in VTK's order, and gives its shape. A wedge stays as it
/// is listed.
pub(crate) fn add(
    cell_type: i64,
    points: &[usize],
    class: Class,
    out: &mut Contents,
) -> Result<Shape> {
    add_in(Dialect { keep_wedges: true, ..Dialect::default() }, cell_type, points, class, out)
}

/// The shape of a type whose points are its corners in our order. VTK may turn a wedge otherwise.
pub(crate) fn plain_shape(cell_type: i64) -> Option<Shape> {
    Shape::ALL.iter().copied().find(|&shape| i64::from(TYPES[shape as usize][0]) == cell_type)
}

/// As [`add`], for a cell of first order whose `points` may be on other ranks.
#[cfg(any(feature = "exodus", feature = "xdmf"))]
#[inline]
pub(crate) fn add_to_share(
    cell_type: i64,
    points: &[usize],
    class: Class,
    out: &mut Contents,
) -> Result<Shape> {
    let shape = shape_of(cell_type, points.len())?;
    if points.len() > shape.corner_count() {
        return Err(error!(Unsupported, "{}", crate::read::shares::share::HIGHER_ORDER));
    }
    out.add_element(shape, points, class)
}

#[inline]
pub(super) fn add_in(
    dialect: Dialect,
    cell_type: i64,
    points: &[usize],
    class: Class,
    out: &mut Contents,
) -> Result<Shape> {
    let shape = shape_of(cell_type, points.len())?;
    if let Some(&point) = points.iter().find(|&&point| point >= out.points.len()) {
        return Err(error!(Format, "point {} does not exist", point as i64));
    }
    // Older versions of VTK, and meshio, turn wedges the other way from today's.
    let mirrored = shape == Prism && !dialect.keep_wedges && is_inverted_prism(points, &out.points);
    if let 8 | 11 = cell_type {
        // Pixels and voxels number their corners row by row.
        let corners = [0, 1, 3, 2, 4, 5, 7, 6].map(|i| points[i % points.len()]);
        return out.add_element(shape, &corners[..points.len()], class);
    } else if points.len() == shape.corner_count() && !mirrored {
        return out.add_element(shape, points, class);
    }
    let basis = basis_of(cell_type, shape, points.len()).filter(|_| !dialect.uneven);
    match basis {
        None if points.len() > shape.corner_count() => out.notice(HIGHER_ORDER),
        Some(basis) if node_count(basis, shape) < points.len() && cell_type != 37 => {
            out.notice("the nodes inside some faces or cells were left out, as no basis has them");
        }
        _ => {}
    }
    let turned = mirrored || (cell_type == 72 && dialect.old_hexahedra);
    out.add_with_nodes(shape, node_order(shape, basis.unwrap_or(LINEAR), turned), points, class)
}

/// Visits the type and the points of each element of a dimension. A pyramid of 14 nodes, which VTK
/// lacks, gives 13.
#[allow(dead_code, reason = "only other formats call it")]
pub(crate) fn each(contents: &Contents, dimension: usize, mut visit: impl FnMut(u8, &[usize])) {
    each_in(Dialect::default(), contents, dimension, |cell_type, points| match cell_type {
        37 => visit(27, &points[..13]),
        _ => visit(cell_type, points),
    });
}

/// Here a pyramid of type 37 has only the first 14 of its points.
#[inline]
pub(super) fn each_in(
    dialect: Dialect,
    contents: &Contents,
    dimension: usize,
    mut visit: impl FnMut(u8, &[usize]),
) {
    let (elements, mut listed) = (&contents.elements[dimension], Vec::new());
    for (element, (&shape, corners)) in elements.shapes.iter().zip(elements.iter()).enumerate() {
        let ((basis, higher), types) = (elements.higher.get(element), TYPES[shape as usize]);
        if higher.is_empty() {
            visit(types[0], corners);
            continue;
        }
        let cell_type =
            types[if basis.degree() > 2 { 3 } else { 2 - usize::from(basis.is_serendipity()) }];
        let turned = cell_type == 72 && dialect.old_hexahedra;
        node_order(shape, basis, turned).arrange(corners, higher, &mut listed);
        visit(cell_type, &listed);
    }
}

/// Serendipity bases are quadratic here.
fn node_order(shape: Shape, basis: Basis, turned: bool) -> &'static NodeOrder {
    static ORDERS: [[[OnceLock<NodeOrder>; 2]; 11]; 8] =
        [const { [const { [const { OnceLock::new() }; 2] }; 11] }; 8];
    let row = if basis.is_serendipity() { 0 } else { basis.degree() };
    ORDERS[shape as usize][row][usize::from(turned)].get_or_init(|| {
        let corners =
            || NodeOrder { basis: LINEAR, positions: (0..shape.corner_count()).collect() };
        NodeOrder::of(basis, &order::nodes(shape, basis.degree(), turned)).unwrap_or_else(corners)
    })
}

/// The basis whose nodes are a cell's first `points`, if it is of higher order and we have one.
fn basis_of(cell_type: i64, shape: Shape, points: usize) -> Option<Basis> {
    let basis = match (cell_type, points) {
        (23 | 25..=27 | 33, _) | (74, 13) => Basis::serendipity(2),
        (21 | 22 | 24 | 28 | 29 | 32 | 34 | 37, _) | (69, 7) | (71, 15) | (73, 21) => {
            Basis::lagrange(2)
        }
        (35 | 68..=73, _) => {
            (2..=10).map(Basis::lagrange).find(|&own| node_count(own, shape) == points)?
        }
        _ => return None,
    };
    // Of the wedge with 21 points, only the first 15 are where those of a basis are.
    Some(if (cell_type, points) == (73, 21) { Basis::serendipity(2) } else { basis })
}

fn is_inverted_prism(corners: &[usize], points: &[Vector]) -> bool {
    let along = |[a, b, c, d]: [usize; 4]| {
        mean([
            sub(points[corners[b]], points[corners[a]]),
            sub(points[corners[d]], points[corners[c]]),
        ])
    };
    let up = mean((0..3).map(|i| sub(points[corners[i + 3]], points[corners[i]])));
    dot(cross(along([0, 1, 3, 4]), along([0, 2, 3, 5])), up) < 0.0
}

/// The shape of a cell of this type with this many points, whose corners come first.
#[inline]
fn shape_of(cell_type: i64, points: usize) -> Result<Shape> {
    Ok(match (cell_type, points) {
        (1, 1) | (2, 1) => Point,
        (3 | 4, 2) | (21, 3) | (35, 4) | (68 | 75, 2..) => Line,
        (5..=7, 3) | (22, 6) | (34, 7) | (69 | 76, 3..) => Triangle,
        (7..=9, 4) | (23, 8) | (28, 9) | (30, 6) | (70 | 77, 4..) => Quadrilateral,
        (10, 4) | (24, 10) | (71 | 78, 4..) => Tetrahedron,
        (11 | 12, 8) | (25, 20) | (29, 27) | (33, 24) | (72 | 79, 8..) => Hexahedron,
        (13, 6) | (26, 15) | (31, 12) | (32, 18) | (73 | 80, 6..) => Prism,
        (14, 5) | (27, 13) | (37, 19) | (74 | 81, 5..) => Pyramid,
        (1 | 3 | 5 | 8..=14 | 21..=35, _) => {
            return Err(error!(Format, "VTK type {cell_type} cannot have {points} points"));
        }
        _ => {
            let name = match cell_type {
                2 => "poly-vertices",
                4 => "poly-lines",
                6 => "triangle strips",
                7 | 36 => "polygons",
                15 | 16 | 41 | 42 => "polyhedra",
                _ => "cells of this kind",
            };
            return Err(error!(
                Unsupported,
                "{name} (VTK type {cell_type}) are not supported; split them with ParaView's \
                 Tetrahedralize filter (vtkDataSetTriangleFilter)"
            ));
        }
    })
}
