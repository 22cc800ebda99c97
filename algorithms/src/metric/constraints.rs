//! From a source's metric to the one that is stored: intersection, limits and gradation.

use alloc::vec::Vec;

use meshloom_core::Result;
use meshloom_parallel::{Network, map_parts};
use num_traits::Float;

use super::domain::Domain;
use super::geometry::{Geometry, count_cells};
use super::grade::{Links, grade};
use super::hessian::{Curvature, find_level};
use super::options::Sizing;
use super::tensor::Metric;

/// The metric in each vertex slot of each local part.
pub(super) type ByVertex = Vec<Vec<Metric>>;

/// The relative miss of the cell count that is good enough, and the most tries: with the limits
/// alone, and then with gradation, which costs far more.
const SEARCHES: [(f64, usize); 2] = [(0.002, 40), (0.01, 8)];

pub(super) struct Constraints<'a> {
    pub net: Network<'a>,
    pub domain: Domain,
    pub parts: &'a [Geometry],
    pub links: Vec<Links>,
    /// The fields to intersect with.
    pub others: Vec<ByVertex>,
    pub sizing: &'a Sizing,
}

impl Constraints<'_> {
    /// Collective.
    pub fn apply(&self, mut metrics: ByVertex) -> Result<ByVertex> {
        for others in &self.others {
            map_parts(metrics.iter_mut().zip(others), |(metrics, others)| {
                metrics
                    .iter_mut()
                    .zip(others)
                    .for_each(|(own, other)| *own = own.intersection(other));
            });
        }
        self.limit(&mut metrics);
        grade(self.net, self.parts, &self.links, &mut metrics, self.sizing.gradation)?;
        // The intersection of two metrics that cross is a little finer than either.
        self.limit(&mut metrics);
        Ok(metrics)
    }

    /// The metric of `curvatures` that asks for that many `cells` once it is constrained.
    pub fn scale(&self, curvatures: &[Vec<Curvature>], cells: f64) -> Result<ByVertex> {
        let Self { net, domain, parts, sizing, .. } = *self;
        let largest = sizing.max_size.min(domain.diagonal).max(sizing.min_size);
        let at = |level: f64| {
            map_parts(curvatures, |all| {
                all.iter().map(|c| c.metric(domain, level, largest)).collect()
            })
        };
        let mut level = Float::ln(domain.diagonal) - Float::ln(cells) / domain.dimension as f64;
        let mut metrics = Vec::new();
        for (search, is_last) in SEARCHES.into_iter().zip([false, true]) {
            level = find_level(level, cells, domain.dimension, search, &mut |level| {
                metrics = at(level);
                match is_last {
                    true => metrics = self.apply(core::mem::take(&mut metrics))?,
                    false => self.limit(&mut metrics),
                }
                count_cells(net, domain, parts, &metrics)
            })?;
        }
        Ok(metrics)
    }

    fn limit(&self, metrics: &mut ByVertex) {
        let Sizing { min_size, max_size, max_stretch, .. } = *self.sizing;
        if min_size > 0.0 || max_size.is_finite() || max_stretch.is_finite() {
            map_parts(metrics, |metrics| {
                metrics
                    .iter_mut()
                    .for_each(|own| *own = own.limited(min_size, max_size, max_stretch));
            });
        }
    }
}
