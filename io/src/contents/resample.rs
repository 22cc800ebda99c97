//! The values of a function on an element at the nodes of another basis.

use meshloom_core::{
    Map, Result, Shape,
    basis::{Basis, ShapeFunctions},
    vector::Vector,
};

/// For each of some points of a reference cell, the nodes whose values give that there.
pub(crate) struct Weights(Vec<Vec<(usize, f64)>>);

impl Weights {
    pub fn at(functions: &ShapeFunctions, points: impl Iterator<Item = Vector>) -> Self {
        let row = |point| {
            // A node keeps its very bits, even beside one that is not finite.
            if let Some(node) = functions.nodes().iter().position(|node| node.point == point) {
                return vec![(node, 1.0)];
            }
            let mut row = Vec::new();
            functions.for_each_value(point, |node, weight| row.push((node, weight)));
            row.retain(|term| term.1.abs() > 1e-14);
            row
        };
        Self(points.map(row).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Sets the first rows of `out` to the values at the points, from the rows at the nodes.
    pub fn resample(&self, nodal: &[f64], components: usize, out: &mut [f64]) {
        for (i, value) in out[..self.len() * components].iter_mut().enumerate() {
            *value = self.apply(i / components, |node| nodal[node * components + i % components]);
        }
    }

    /// The value at a point, from the `value` at each node.
    #[inline]
    pub fn apply(&self, point: usize, value: impl Fn(usize) -> f64) -> f64 {
        match self.0[point][..] {
            [(node, 1.0)] => value(node),
            ref terms => terms.iter().map(|&(node, weight)| weight * value(node)).sum(),
        }
    }
}

/// The weights between bases, made as they are needed.
#[derive(Default)]
pub(crate) struct Resampler(Map<(Shape, Basis, Basis), Weights>);

impl Resampler {
    /// From the nodes of `from` to those of `to`.
    pub fn weights(&mut self, shape: Shape, from: Basis, to: Basis) -> Result<&Weights> {
        let key = (shape, from, to);
        if !self.0.contains_key(&key) {
            let (from, to) = (ShapeFunctions::new(from, shape)?, ShapeFunctions::new(to, shape)?);
            self.0.insert(key, Weights::at(&from, to.nodes().iter().map(|node| node.point)));
        }
        Ok(&self.0[&key])
    }
}
