//! Gmsh's numbers for element types.

use std::sync::OnceLock;

use meshloom_core::{Result, Shape, basis::Basis, error};

use super::order;
use crate::contents::{higher::node_count, order::NodeOrder};

/// For each shape, its complete types from the first order up, and then those with nodes on edges
/// alone. 0 stands for none.
#[rustfmt::skip]
const TYPES: [[[i32; 10]; 2]; 8] = [
    [[15, 0, 0, 0, 0, 0, 0, 0, 0, 0], [0; 10]],
    [[1, 8, 26, 27, 28, 62, 63, 64, 65, 66], [0; 10]],
    [[2, 9, 21, 23, 25, 42, 43, 44, 45, 46], [0, 0, 20, 22, 24, 52, 53, 54, 55, 56]],
    [[3, 10, 36, 37, 38, 47, 48, 49, 50, 51], [0, 16, 39, 40, 41, 57, 58, 59, 60, 61]],
    [[4, 11, 29, 30, 31, 71, 72, 73, 74, 75], [0, 0, 137, 32, 33, 79, 80, 81, 82, 83]],
    [[5, 12, 92, 93, 94, 95, 96, 97, 98, 0], [0, 17, 99, 100, 101, 102, 103, 104, 105, 0]],
    [[6, 13, 90, 91, 106, 107, 108, 109, 110, 0], [0, 18, 111, 112, 113, 114, 115, 116, 117, 0]],
    [[7, 14, 118, 119, 120, 121, 122, 123, 124, 0], [0, 19, 125, 126, 127, 128, 129, 130, 131, 0]],
];

/// What the number of a type stands for.
#[derive(Clone, Copy)]
pub(super) struct Type {
    pub shape: Shape,
    /// Corners come first.
    pub nodes: usize,
    /// Nothing for the first order, or if we have no basis with its nodes.
    pub order: Option<&'static NodeOrder>,
}

pub(super) fn describe(code: i32) -> Result<Type> {
    let found = TYPES.as_flattened().as_flattened().iter().position(|&own| own == code && own != 0);
    let position = found.ok_or_else(|| match code {
        34 | 35 | 69 => error!(
            Unsupported,
            "polygons and polyhedra (element type {code}) are not supported; \
             mesh again with triangles, quadrilaterals or standard solids"
        ),
        _ => error!(Unsupported, "element type {code} is not supported"),
    })?;
    let (shape, degree) = (Shape::ALL[position / 20], position % 10 + 1);
    let basis =
        if position % 20 < 10 { Basis::lagrange(degree) } else { Basis::serendipity(degree) };
    let nodes = match shape {
        Shape::Pyramid if !basis.is_serendipity() => (1..=degree + 1).map(|n| n * n).sum(),
        _ => node_count(basis, shape),
    };
    Ok(Type { shape, nodes, order: node_order(shape, basis).filter(|_| degree > 1) })
}

/// The type of a shape in a basis of degree 1 to 9.
pub(super) fn code(shape: Shape, basis: Basis) -> i32 {
    let [complete, on_edges] = TYPES[shape as usize].map(|codes| codes[basis.degree() - 1]);
    if basis.is_serendipity() && on_edges != 0 { on_edges } else { complete }
}

/// For a continuous basis of degree 1 to 10, if the shape has it.
pub(super) fn node_order(shape: Shape, basis: Basis) -> Option<&'static NodeOrder> {
    static ORDERS: [[[OnceLock<Option<NodeOrder>>; 10]; 2]; 8] =
        [const { [const { [const { OnceLock::new() }; 10] }; 2] }; 8];
    let own = &ORDERS[shape as usize][usize::from(basis.is_serendipity())][basis.degree() - 1];
    own.get_or_init(|| NodeOrder::of(basis, &order::nodes(shape, basis.degree()))).as_ref()
}
