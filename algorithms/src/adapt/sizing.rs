//! The metric at a new position.

use alloc::{vec, vec::Vec};

use meshloom_core::vector::Vector;
use meshloom_core::{Error, Result, ensure};
use num_traits::Float;

use super::background::Background;
use super::piece::{Piece, Point};
use crate::metric::Metric;

pub(super) type MetricFunction<'a> = &'a (dyn Fn(Vector) -> Result<Metric> + Sync);

/// Calls the user's function, and checks that its answer fits a space with that many `axes`.
pub(super) fn ask(function: MetricFunction, axes: usize, position: Vector) -> Result<Metric> {
    let checked = function(position).and_then(|metric| {
        let given = metric.axes();
        ensure!(given == axes, Argument, "the metric has {given} axes, but the mesh has {axes}");
        metric.checked(axes)
    });
    checked.map_err(|error| error.at(format_args!("at {:?}", &position[..axes])))
}

pub(super) enum Sizing<'a> {
    /// It keeps its first failure.
    Function(MetricFunction<'a>, Option<Error>),
    /// Interpolated by its logarithm in the piece as the round found it, so that it does not smear.
    Field { background: Background, metrics: Vec<[f64; 6]>, is_logarithm: Vec<bool> },
}

impl<'a> Sizing<'a> {
    pub fn new(piece: &Piece, function: Option<MetricFunction<'a>>) -> Self {
        function.map(|function| Self::Function(function, None)).unwrap_or_else(|| Self::Field {
            background: Background::of(piece),
            metrics: piece.points.iter().map(|point| point.tensor).collect(),
            is_logarithm: vec![false; piece.points.len()],
        })
    }

    /// The point at `position`, unless the function fails there. `near` is a cell of the background
    /// to start from, and becomes the one that holds the point.
    pub fn at(&mut self, axes: usize, position: Vector, near: &mut u32) -> Option<Point> {
        let metric = match self {
            Self::Function(function, failure) => {
                ask(*function, axes, position).map_err(|error| failure.get_or_insert(error)).ok()?
            }
            Self::Field { background, metrics, is_logarithm } => {
                let spot = background.walk(*near, position, |_| true, |_, _| {});
                *near = spot.cell;
                let corners = &background.cells[spot.cell as usize][..=background.dimension];
                let mut sum = [0.0; 6];
                for (&vertex, weight) in corners.iter().zip(spot.clamped()) {
                    let entries = &mut metrics[vertex as usize];
                    if !core::mem::replace(&mut is_logarithm[vertex as usize], true) {
                        *entries = Metric(*entries).log().0;
                    }
                    (0..6).for_each(|k| sum[k] += weight * entries[k]);
                }
                Metric(exponential(sum, axes))
            }
        };
        Some(Point::new(position, metric)).filter(|point| point.density > 0.0)
    }

    pub fn check(&mut self) -> Result<()> {
        match self {
            Self::Function(_, failure) => failure.take().map_or(Ok(()), Err),
            Self::Field { .. } => Ok(()),
        }
    }
}

/// By scaling and squaring, to seven digits, which is several times faster than by eigenvectors.
fn exponential([xx, xy, yy, xz, yz, zz]: [f64; 6], axes: usize) -> [f64; 6] {
    let [y, z] = [1, 2].map(|axis| f64::from(u8::from(axis < axes)));
    let plus = |m: [f64; 6], by: f64| [m[0] + by, m[1], m[2] + y * by, m[3], m[4], m[5] + z * by];
    let mean = (xx + yy + zz) / axes as f64;
    let rest = plus([xx, xy, yy, xz, yz, zz], -mean);
    let squared = product(rest, rest);
    let (mut norm, mut factor, mut halvings) = (squared[0] + squared[2] + squared[5], 1.0, 0);
    if norm < 1e-20 {
        return plus([0.0; 6], Float::exp(mean));
    }
    while norm > 0.25 && halvings < 16 {
        (norm, factor, halvings) = (0.25 * norm, 0.5 * factor, halvings + 1);
    }
    let (once, twice) = (rest.map(|x| x * factor), squared.map(|x| x * factor * factor));
    let mut sum = plus([0.0; 6], 1.0 / 40320.0);
    for (even, odd) in [(720.0, 5040.0), (24.0, 120.0), (2.0, 6.0), (1.0, 1.0)] {
        let higher = product(sum, twice);
        sum = plus(core::array::from_fn(|k| higher[k] + once[k] * (1.0 / odd)), 1.0 / even);
    }
    let factor = Float::exp(mean);
    (0..halvings).fold(sum, |sum, _| product(sum, sum)).map(|entry| entry * factor)
}

/// Of two symmetric matrices that commute.
#[inline(always)]
fn product(a: [f64; 6], b: [f64; 6]) -> [f64; 6] {
    let rows = |m: [f64; 6]| [[m[0], m[1], m[3]], [m[1], m[2], m[4]], [m[3], m[4], m[5]]];
    let (a, b) = (rows(a), rows(b));
    let entry = |i: usize, j: usize| meshloom_core::vector::dot(a[i], b[j]);
    [entry(0, 0), entry(0, 1), entry(1, 1), entry(0, 2), entry(1, 2), entry(2, 2)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponential_undoes_the_logarithm() {
        let solid = [(1e-3, [1.0, 2.0, 2.0]), (0.1, [2.0, 1.0, -2.0]), (4.0, [2.0, -2.0, 1.0])];
        let plane = [(1e-4, [3.0, 4.0, 0.0]), (2.0, [-4.0, 3.0, 0.0])];
        for sizes in [&solid[..], &plane, &[(0.3, [1.0, 0.0, 0.0])]] {
            let metric = Metric::from_directions(sizes).unwrap();
            let again = Metric(exponential(metric.log().0, sizes.len()));
            assert_eq!(again.axes(), sizes.len());
            for &(_, along) in sizes {
                assert!((again.length(along) / metric.length(along) - 1.0).abs() < 1e-6);
            }
        }
    }
}
