//! Where the nodes of Gmsh's elements lie, in the order that it lists them: corners, edges, faces,
//! and then what is within as an element of lower order. Pyramids are right to the second order.

use meshloom_core::{Shape, Shape::*, vector::Vector};

use crate::contents::order::{NodeList, within};

pub(super) fn nodes(shape: Shape, degree: usize) -> NodeList {
    #[rustfmt::skip]
    let edges: &[[u8; 2]] = match shape {
        Line => &[[0, 1]],
        Triangle => return NodeList::triangle(degree),
        Quadrilateral => &[[0, 1], [1, 2], [2, 3], [3, 0]],
        Tetrahedron => &[[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
        Hexahedron => &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7],
            [4, 5], [4, 7], [5, 6], [6, 7]],
        Prism => &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]],
        Pyramid => &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
        _ => &[],
    };
    let mut list = NodeList::on_edges(shape, degree, edges);
    let mut fill =
        |all: &[&[u8]], inner: Vec<Vector>| all.iter().for_each(|axes| list.fill(axes, &inner));
    let inside = |shape, less| within(degree, less, |degree| nodes(shape, degree));
    match shape {
        Quadrilateral | Pyramid => fill(&[&[0, 1, 3]], inside(Quadrilateral, 2)),
        Tetrahedron => {
            fill(&[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[3, 1, 2]], inside(Triangle, 3));
            fill(&[&[0, 1, 2, 3]], inside(shape, 4));
        }
        Hexahedron => {
            let faces: [&[u8]; 6] =
                [&[0, 3, 1], &[0, 1, 4], &[0, 4, 3], &[1, 2, 5], &[2, 3, 6], &[4, 5, 7]];
            fill(&faces, inside(Quadrilateral, 2));
            fill(&[&[0, 1, 3, 4]], inside(shape, 2));
        }
        Prism => {
            fill(&[&[0, 2, 1], &[3, 4, 5]], inside(Triangle, 3));
            fill(&[&[0, 1, 3], &[0, 3, 2], &[1, 2, 4]], inside(Quadrilateral, 2));
            let heights = inside(Line, 2);
            let above = |[x, y, _]: Vector| heights.iter().map(move |height| [x, y, height[0]]);
            fill(&[&[0, 1, 2, 3]], inside(Triangle, 3).into_iter().flat_map(above).collect());
        }
        _ => {}
    }
    list
}
