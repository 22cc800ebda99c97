//! Values inside an entity that follow smoothly from those on its boundary.
//!
//! What each edge adds to its ends, and each face to its edges, is carried inwards as a polynomial
//! of no higher degree than it has. That is Gordon and Hall's blend on quadrilaterals and
//! hexahedra, and Szabó and Babuška's on simplices. Curved cells whose inner nodes are placed so
//! keep the order of convergence of their basis.

use alloc::{vec, vec::Vec};

use super::formulas::product;
use super::functions::ShapeFunctions;
use super::node::{Node, planes};
use crate::vector::{Vector, add, scale, sub};

/// The weight of each node on the boundary, for each node inside.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Blend {
    boundary: usize,
    weights: Vec<f64>,
}

impl Blend {
    pub fn new(functions: &ShapeFunctions) -> Self {
        let nodes = functions.nodes();
        let boundary = nodes.partition_point(|node| node.dimension < functions.shape().dimension());
        let mut weights = Vec::new();
        for inner in &nodes[boundary..] {
            let mut row: Vec<_> = nodes[..boundary]
                .iter()
                .map(|node| carried(functions, node, inner.point))
                .collect();
            // So far they weigh what each node adds to the lower dimensions, not its value.
            for (index, node) in nodes[..boundary].iter().enumerate().rev() {
                let own = row[index];
                let lower = nodes.iter().take_while(|lower| lower.dimension < node.dimension);
                for (weight, lower) in row.iter_mut().zip(lower) {
                    *weight -= own * carried(functions, lower, node.point);
                }
            }
            weights.append(&mut row);
        }
        Self { boundary, weights }
    }

    /// Sets the last of `nodes`, which lie inside, from the others.
    pub fn apply(&self, nodes: &mut [Vector]) {
        let (boundary, inside) = nodes.split_at_mut(self.boundary);
        for (inner, row) in inside.iter_mut().zip(self.weights.chunks(self.boundary.max(1))) {
            let offsets = boundary.iter().map(|&node| sub(node, boundary[0]));
            let terms = offsets.zip(row).map(|(offset, &weight)| scale(offset, weight));
            *inner = add(boundary[0], terms.fold([0.0; 3], add));
        }
    }
}

/// The function of `node` on its own entity, carried to `point`.
fn carried(functions: &ShapeFunctions, node: &Node, point: Vector) -> f64 {
    let planes = planes(functions.shape());
    let (mut weight, mut foot) = (1.0, vec![0.0; planes.len()]);
    let touched = || (0..planes.len()).filter(|&plane| node.heights[plane] > 0);
    for own in touched() {
        let alike = || touched().filter(|&other| planes[other].factor == planes[own].factor);
        let rest = 1.0 - alike().map(|other| planes[other].at(point)).sum::<f64>();
        let level = planes[own].at(point);
        if level < 1e-12 {
            return 0.0;
        }
        foot[own] = level + rest / alike().count() as f64;
        weight *= level / foot[own];
    }
    // The planes through the origin are the coordinates themselves.
    let through_origin = planes.iter().zip(foot).filter(|(plane, _)| plane.offset == 0.0);
    let foot = through_origin.map(|(plane, level)| scale(plane.slope, level)).fold([0.0; 3], add);
    weight * product::<f64>(functions.basis(), planes, node, foot)
}
