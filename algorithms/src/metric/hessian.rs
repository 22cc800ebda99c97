//! The metric that makes the L2 error of linear interpolation least, for its number of cells.
//!
//! Sizes h along the eigenvectors of the Hessian leave an error of about Σ |λ| h² in a cell. The
//! best ones give each direction the same term t, and make t² Π h the same everywhere. That is the
//! usual det|H|^(−1/(4+d)) |H|, but solved with the greatest size in view, so that a direction
//! without curvature needs no floor.

use alloc::{vec, vec::Vec};
use core::array::from_fn;

use meshloom_core::vector::{Vector, add, scale};
use meshloom_core::{Field, Result};
use meshloom_parallel::{Communicator, Distributed, map_parts};
use meshloom_topology::Topology;
use num_traits::Float;

use super::domain::Domain;
use super::geometry::{Geometry, means, spread};
use super::symmetric::{PLACES, Symmetric, compose, eigen, eigen_descending};
use super::tensor::Metric;
use crate::spr::hessians;

/// How many times the rounding of a field its second difference must be, to count.
const SIGNIFICANT: f64 = 4.0;
/// The logarithms of the most stretch, and of the least size as a share of the greatest.
const LOG_STRETCH: f64 = 11.5;
const LOG_RANGE: f64 = 27.0;

/// The absolute Hessian at one vertex, in its tangent space.
#[derive(Clone, Copy)]
pub(super) struct Curvature {
    /// Of the eigenvalues, descending. They are minus infinity where the field is straight.
    logs: [f64; 3],
    vectors: [Vector; 3],
}

impl Curvature {
    /// The metric whose sizes, where they are below `largest`, go with exp(`level`).
    pub fn metric(&self, domain: Domain, level: f64, largest: f64) -> Metric {
        let (dimension, top) = (domain.dimension, Float::ln(largest));
        // The logarithm of t, if only the first `free` sizes are below the greatest.
        let term = |free: usize| {
            let fixed =
                (dimension - free) as f64 * top - 0.5 * self.logs[..free].iter().sum::<f64>();
            ((4 + dimension) as f64 * level - fixed) / (2.0 + 0.5 * free as f64)
        };
        let term = (0..=dimension).map(term).fold(f64::NEG_INFINITY, f64::max);
        let sizes = self.logs.map(|log| (0.5 * (term - log)).clamp(top - LOG_RANGE, top));
        // A normal takes the longest size, so that it does not lengthen the chords of a surface.
        let size = |k: usize| sizes[k.min(dimension - 1)].min(sizes[0] + LOG_STRETCH);
        let values = from_fn(|k| if k < domain.axes { Float::exp(-2.0 * size(k)) } else { 0.0 });
        Metric(compose(values, self.vectors))
    }
}

/// At each vertex slot of each local part, relative to the greatest. A field without curvature
/// counts as having the same everywhere. Collective.
pub(super) fn curvatures<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    field: Field<f64>,
    domain: Domain,
    parts: &[Geometry],
) -> Result<Vec<Vec<Curvature>>> {
    let (net, hessians) = (mesh.network(), hessians(mesh, field)?);
    let spreads = map_parts(parts, |part| part.sums(&|cells, cell| Ok(spread(cells, cell))));
    let spreads = means(mesh, spreads)?;
    let mut noise = vec![0.0; hessians.components];
    for (part, values) in parts.iter().zip(&hessians.values) {
        for &vertex in (0..part.cells.len()).flat_map(|cell| part.cells.corners.row(cell)) {
            for (noise, value) in
                noise.iter_mut().zip(&values[vertex as usize * hessians.components..])
            {
                *noise = (SIGNIFICANT * hessians.rounding * value.abs()).max(*noise);
            }
        }
    }
    let noise = net.reduce(noise, |a, b| a.iter().zip(b).map(|(a, b)| a.max(b)).collect())?;
    let inputs = parts.iter().zip(&hessians.matrices).zip(spreads);
    let mut all = map_parts(inputs, |((part, matrices), spreads)| {
        of_part(part, domain, matrices, &spreads, &noise)
    });
    let greatest = all.iter().flatten().map(|at| at.logs[0]).fold(f64::NEG_INFINITY, f64::max);
    let greatest = net.reduce(greatest, f64::max)?;
    for log in all.iter_mut().flatten().flat_map(|at| &mut at.logs) {
        *log = if greatest.is_finite() { *log - greatest } else { 0.0 };
    }
    Ok(all)
}

fn of_part(
    part: &Geometry,
    domain: Domain,
    matrices: &[f64],
    spreads: &[Option<Symmetric>],
    noise: &[f64],
) -> Vec<Curvature> {
    let axes = domain.axes;
    let vertices = matrices.chunks_exact(noise.len() * axes * axes).zip(spreads).enumerate();
    let curvature = |(vertex, (matrices, spread)): (usize, (&[f64], &Option<Symmetric>))| {
        let (spread, mut sum) =
            (Metric(part.tangential(vertex, spread.unwrap_or_default())), [0.0; 6]);
        for (matrix, &noise) in matrices.chunks_exact(axes * axes).zip(noise) {
            let mean = |[i, j]: [usize; 2]| 0.5 * (matrix[i * axes + j] + matrix[j * axes + i]);
            let matrix = PLACES.map(|place| if place[1] < axes { mean(place) } else { 0.0 });
            let (values, vectors) = eigen(part.tangential(vertex, matrix));
            let counts = |k: usize| values[k].abs() * spread.length_squared(vectors[k]) > noise;
            let term = compose(from_fn(|k| if counts(k) { values[k].abs() } else { 0.0 }), vectors);
            sum = from_fn(|k| sum[k] + term[k]);
        }
        let (values, vectors) = eigen_descending(sum, domain.dimension);
        let frame = part.frame(vertex);
        let in_space = |v: Vector| (0..3).fold([0.0; 3], |sum, k| add(sum, scale(frame[k], v[k])));
        Curvature {
            logs: values.map(|value| Float::ln(value.max(0.0))),
            vectors: vectors.map(in_space),
        }
    };
    vertices.map(curvature).collect()
}

/// Finds the level at which `count` gives about `cells`, to a relative `tolerance`, and returns
/// the last that it tried. Counts fall as the level rises, by at most `dimension` in logarithms.
pub(super) fn find_level(
    mut level: f64,
    cells: f64,
    dimension: usize,
    (tolerance, most_tries): (f64, usize),
    count: &mut dyn FnMut(f64) -> Result<f64>,
) -> Result<f64> {
    let (steepest, mut bracket) = (dimension as f64, [f64::NEG_INFINITY, f64::INFINITY]);
    let mut before: Option<[f64; 2]> = None;
    for tries in 1.. {
        let excess = Float::ln(count(level)? / cells);
        if excess.abs() <= tolerance || !excess.is_finite() || tries == most_tries {
            break;
        }
        bracket[usize::from(excess < 0.0)] = level;
        let slope = before.map_or(steepest, |[at, was]| (was - excess) / (level - at));
        let next = level + excess / slope.max(0.05 * steepest).min(steepest);
        before = Some([level, excess]);
        level = if bracket[0] < next && next < bracket[1] {
            next
        } else {
            0.5 * (bracket[0] + bracket[1])
        };
    }
    Ok(level)
}
