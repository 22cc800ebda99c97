//! Quadratic shape functions of every shape, built up from the linear ones.
//!
//! The interpolant is the linear one, plus a bubble on each edge times what is still missing in
//! its middle, and then the same for quadrilaterals and hexahedra. Points are given by the weights
//! of the corners, so a linear field comes out exact however the cell is warped.

use alloc::vec::Vec;

use meshloom_core::Shape;

use super::pattern::{corners_of, node_of};

/// The number of the first node on the vertices, the edges, the faces and the solid.
pub(super) const FIRST: [usize; 4] = [0, 8, 20, 26];
pub(super) const NODES: usize = 27;

type Point = [f64; 8];

/// The nodes of `shape` that count in the middle of `nodes`, and their weights, for a field that
/// `has` nodes on these dimensions.
pub(super) fn at(shape: Shape, has: [bool; 4], nodes: &[u8]) -> Vec<(usize, f64)> {
    let weights = interpolant(shape, has, middle(nodes), shape.dimension());
    weights.into_iter().enumerate().filter(|&(_, weight)| weight != 0.0).collect()
}

fn middle(nodes: &[u8]) -> Point {
    let mut point = [0.0; 8];
    for &node in nodes {
        corners_of(node).for_each(|corner| point[corner] += 1.0 / f64::from(node.count_ones()));
    }
    point.map(|weight| weight / nodes.len() as f64)
}

/// The weights of the nodes on dimensions up to `top`.
fn interpolant(shape: Shape, has: [bool; 4], point: Point, top: usize) -> [f64; NODES] {
    if top == 0 {
        return core::array::from_fn(|node| point.get(node).copied().unwrap_or(0.0));
    }
    let mut weights = interpolant(shape, has, point, top - 1);
    let entities = match (top, shape) {
        _ if !has[top] => &[],
        (3, Shape::Hexahedron) => &[&[0, 1, 2, 3, 4, 5, 6, 7][..]][..],
        _ => shape.entities(top),
    };
    for (local, corners) in entities.iter().enumerate() {
        let height = bubble(shape, corners, point);
        if height != 0.0 {
            let lower = interpolant(shape, has, middle(&[node_of(corners)]), top - 1);
            weights.iter_mut().zip(lower).for_each(|(weight, lower)| *weight -= height * lower);
            weights[FIRST[top] + local] += height;
        }
    }
    weights
}

/// One in the middle of the entity with these corners, and zero on the sides that lack it.
/// Triangles have none.
fn bubble(shape: Shape, corners: &[u8], point: Point) -> f64 {
    let on = |node: u8| corners_of(node).map(|corner| point[corner]).sum::<f64>();
    let own = node_of(corners);
    match *corners {
        _ if on(own) == 0.0 => 0.0,
        [a, b] => {
            let triangles = shape.entities(2).iter().filter(|face| face.len() == 3);
            let around = triangles.map(|face| node_of(face)).filter(|face| face & own == own);
            4.0 * on(1 << a) * on(1 << b) / on(around.fold(own, |all, face| all | face))
        }
        [_, _, _] => 0.0,
        [a, b, c, d] => {
            let edges = [[a, b], [b, c], [c, d], [d, a]].map(|edge| 2.0 * on(node_of(&edge)));
            let across = if shape == Shape::Hexahedron { on(own) } else { 1.0 };
            edges.iter().product::<f64>() / (on(own) * on(own) * across)
        }
        _ => shape.sides().iter().map(|side| 2.0 * on(node_of(side))).product(),
    }
}
