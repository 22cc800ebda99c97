//! Shape functions worked out once at fixed points.

use alloc::{vec, vec::Vec};

use super::functions::ShapeFunctions;
use super::rule::Rule;
use crate::vector::Vector;

/// The value and gradient of each shape function at each point of a [`Rule`].
#[derive(Clone, Debug, PartialEq)]
pub struct Tabulation {
    nodes: usize,
    values: Vec<f64>,
    gradients: Vec<Vector>,
}

impl ShapeFunctions {
    /// Evaluates all functions at the points of `rule`, before a loop over cells.
    pub fn tabulate(&self, rule: &Rule) -> Tabulation {
        self.tabulate_at(rule.points())
    }

    #[doc(hidden)]
    pub fn tabulate_at(&self, points: &[Vector]) -> Tabulation {
        let nodes = self.nodes().len();
        let mut values = vec![0.0; points.len() * nodes];
        let mut gradients = vec![[0.0; 3]; points.len() * nodes];
        for (index, &point) in points.iter().enumerate() {
            self.values(point, &mut values[index * nodes..]);
            self.gradients(point, &mut gradients[index * nodes..]);
        }
        Tabulation { nodes, values, gradients }
    }
}

impl Tabulation {
    /// The value of each function at the rule's point of that number.
    ///
    /// # Panics
    /// If the rule has no such point.
    #[inline]
    pub fn values(&self, point: usize) -> &[f64] {
        &self.values[point * self.nodes..][..self.nodes]
    }

    /// The gradient of each function there, by the coordinates of the reference cell.
    ///
    /// # Panics
    /// If the rule has no such point.
    #[inline]
    pub fn gradients(&self, point: usize) -> &[Vector] {
        &self.gradients[point * self.nodes..][..self.nodes]
    }
}
