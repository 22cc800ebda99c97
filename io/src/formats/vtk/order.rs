//! Where the nodes of VTK's quadratic and Lagrange cells lie, in the order that it lists them.

use meshloom_core::{Shape, Shape::*, vector::Vector};

use crate::contents::order::{NodeList, within};

/// A `turned` wedge is mirrored, and a `turned` hexahedron has its last two edges swapped.
pub(super) fn nodes(shape: Shape, degree: usize, turned: bool) -> NodeList {
    let inner = degree.saturating_sub(1);
    let square: &[[u8; 2]] = &[[0, 1], [1, 2], [3, 2], [0, 3]];
    let edges = match shape {
        Quadrilateral => square.into(),
        Hexahedron => {
            let last = if turned { [[3, 7], [2, 6]] } else { [[2, 6], [3, 7]] };
            [square, &[[4, 5], [5, 6], [7, 6], [4, 7], [0, 4], [1, 5]], &last].concat()
        }
        _ => shape.entities(1).iter().map(|edge| [edge[0], edge[1]]).collect::<Vec<_>>(),
    };
    let mut list = NodeList::on_edges(shape, degree, &edges);
    let mut fill =
        |all: &[&[u8]], inner: Vec<Vector>| all.iter().for_each(|axes| list.fill(axes, &inner));
    let in_triangle = |at: &Vector| at[0] + at[1] + 2.0 < degree as f64;
    match shape {
        Triangle => return NodeList::triangle(degree),
        Quadrilateral | Pyramid => fill(&[&[0, 1, 3]], rows([inner, inner, 1]).collect()),
        Tetrahedron => {
            fill(
                &[&[0, 1, 3], &[2, 3, 1], &[0, 3, 2], &[0, 2, 1]],
                within(degree, 3, NodeList::triangle),
            );
            fill(&[&[0, 1, 2, 3]], within(degree, 4, |degree| nodes(shape, degree, false)));
        }
        Hexahedron => {
            let faces: [&[u8]; 6] =
                [&[0, 3, 4], &[1, 2, 5], &[0, 1, 4], &[3, 2, 7], &[0, 1, 3], &[4, 5, 7]];
            fill(&faces, rows([inner, inner, 1]).collect());
            fill(&[&[0, 1, 3, 4]], rows([inner; 3]).collect());
        }
        Prism => {
            fill(&[&[0, 1, 2], &[3, 4, 5]], rows([inner, inner, 1]).filter(in_triangle).collect());
            fill(&[&[0, 1, 3], &[1, 2, 4], &[2, 0, 5]], rows([inner, inner, 1]).collect());
            fill(&[&[0, 1, 2, 3]], rows([inner; 3]).filter(in_triangle).collect());
            list.steps.iter_mut().filter(|_| turned).for_each(|at| at.swap(0, 1));
        }
        _ => {}
    }
    list
}

/// The points of a box with so many along each axis, the first running fastest.
fn rows([x, y, z]: [usize; 3]) -> impl Iterator<Item = Vector> {
    (0..x * y * z).map(move |i| [i % x, i / x % y, i / (x * y)].map(|steps| steps as f64))
}
