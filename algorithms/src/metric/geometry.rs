//! What the cells around each vertex say of its sizes and its tangent space, and how many cells a
//! metric asks for.

use alloc::{vec, vec::Vec};
use core::array::from_fn;

use meshloom_core::vector::{Vector, sub};
use meshloom_core::{Kind, Layout, Result, ensure};
use meshloom_parallel::{Communicator, Distributed, ExactSum, Network, map_parts};
use meshloom_topology::Topology;
use num_traits::Float;

use super::domain::Domain;
use super::symmetric::{PLACES, Symmetric, compose, congruent, eigen_descending};
use super::tensor::{LogMetric, Metric};
use crate::supermesh::{cells::Cells, extract::cells_below};

/// By dimension, the mean measure in its metric of a cell of an adapted mesh, as measured on curved
/// layers. Regular cells with unit edges would have 0.43 and 0.118.
const CELL_MEASURE: [f64; 3] = [1.0, 0.38, 0.084];

/// One part's own cells.
pub(super) struct Geometry {
    pub cells: Cells,
    measures: Vec<f64>,
    /// By vertex slot, for a surface or curve in space: orthonormal axes, the tangent ones first.
    frames: Vec<[Vector; 3]>,
}

impl Geometry {
    /// Of each local part. Collective.
    pub fn of<T: Topology, C: Communicator>(mesh: &Distributed<T, C>) -> Result<Vec<Self>> {
        let all = map_parts(mesh.parts(), |part| {
            cells_below(part, part.first_ghost(Kind::Cell)).map(Self::new)
        });
        let mut all: Vec<Self> = mesh.network().agree(all.into_iter().collect())?;
        if T::DIMENSION < T::SPACE_DIMENSION {
            let projectors = means(mesh, map_parts(&all, |part| part.sums(&projector)))?;
            map_parts(all.iter_mut().zip(projectors), |(part, projectors)| {
                let frame = |mean: Option<_>| {
                    eigen_descending(mean.unwrap_or_default(), T::SPACE_DIMENSION).1
                };
                part.frames = projectors.into_iter().map(frame).collect();
            });
        }
        Ok(all)
    }

    fn new(cells: Cells) -> Self {
        let measure = |cell| cells.shape(cell).measure(&cells.points_of(cell));
        Self { measures: (0..cells.len()).map(measure).collect(), frames: Vec::new(), cells }
    }

    /// Orthonormal axes at a vertex, of which the first span its cells.
    pub fn frame(&self, vertex: usize) -> [Vector; 3] {
        let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        self.frames.get(vertex).copied().unwrap_or(axes)
    }

    /// `matrix` on the tangent space of a vertex, in the axes of its frame.
    pub fn tangential(&self, vertex: usize, matrix: Symmetric) -> Symmetric {
        let Some(&frame) = self.frames.get(vertex) else { return matrix };
        congruent(matrix, from_fn(|k| if k < self.cells.dimension { frame[k] } else { [0.0; 3] }))
    }

    /// For each vertex slot, the sum of a tensor of each cell there, and then their number.
    pub fn sums(&self, of: &dyn Fn(&Cells, usize) -> Result<Symmetric>) -> Result<Vec<f64>> {
        let mut sums = vec![0.0; 7 * self.cells.points.len()];
        for cell in 0..self.cells.len() {
            let tensor = of(&self.cells, cell)?;
            for &corner in self.cells.corners.row(cell) {
                let places = sums[7 * corner as usize..].iter_mut();
                places.zip(tensor.into_iter().chain([1.0])).for_each(|(sum, term)| *sum += term);
            }
        }
        Ok(sums)
    }

    /// The measure of the cells in `metrics`, whose logarithms are linear in each. The rule, on the
    /// corners and the centroid, is exact for quadratics on a simplex.
    fn measure_in(&self, metrics: &[Metric]) -> ExactSum {
        let density = |(vertex, metric): (usize, &Metric)| {
            let density = Float::sqrt(Metric(self.tangential(vertex, metric.0)).determinant());
            [density, Float::ln(density)]
        };
        let densities: Vec<_> = metrics.iter().enumerate().map(density).collect();
        let share = 1.0 / (self.cells.dimension + 2) as f64;
        let terms = self.measures.iter().enumerate().map(|(cell, measure)| {
            let corners = self.cells.corners.row(cell);
            let [mean, log] = [0, 1].map(|k| {
                corners.iter().map(|&c| densities[c as usize][k]).sum::<f64>()
                    / corners.len() as f64
            });
            measure * (share * mean + (1.0 - share) * Float::exp(log))
        });
        terms.collect()
    }
}

/// How many cells a mesh adapted to `metrics` would have. Collective.
pub(super) fn count_cells(
    net: Network,
    domain: Domain,
    parts: &[Geometry],
    metrics: &[Vec<Metric>],
) -> Result<f64> {
    let mut total = [ExactSum::default()];
    let sums = map_parts(parts.iter().zip(metrics), |(part, metrics)| part.measure_in(metrics));
    sums.iter().for_each(|sum| total[0].merge(sum));
    net.sum_exact(&mut total)?;
    Ok(total[0].value() / CELL_MEASURE[domain.dimension - 1])
}

/// The mean at each vertex, over all parts, of the tensors that [`Geometry::sums`] added up. There
/// is none of no tensors. Collective.
pub(super) fn means<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    sums: Vec<Result<Vec<f64>>>,
) -> Result<Vec<Vec<Option<Symmetric>>>> {
    let mut sums: Vec<_> = mesh.network().agree(sums.into_iter().collect())?;
    if mesh.part_count() > 1 || mesh.ghost_rule().is_some() {
        let mut halo = mesh.halo::<f64>(Layout::vertices().vector(7))?;
        mesh.network().agree(halo.accumulate(mesh, &mut sums))?;
    }
    let mean = |&[ref sum @ .., count]: &[f64; 7]| (count > 0.0).then(|| sum.map(|x| x / count));
    Ok(map_parts(sums, |sums| sums.as_chunks().0.iter().map(mean).collect()))
}

/// The mean by logarithms, at each vertex, of the metrics in which its cells have unit edges.
pub(super) fn implied<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    domain: Domain,
    parts: &[Geometry],
) -> Result<Vec<Vec<Metric>>> {
    let log = |cells: &Cells, cell: usize| {
        let (squares, vectors) = eigen_descending(spread(cells, cell), domain.axes);
        let (shape, id) = (cells.shape(cell), cells.ids[cell]);
        let solid = squares[domain.dimension - 1] > f64::EPSILON * squares[0];
        ensure!(solid, Invalid, "{shape} {id} is flat, so it implies no metric");
        let square = |k: usize| if k < domain.dimension { squares[k] } else { squares[0] };
        Ok(compose(from_fn(|k| if k < domain.axes { -Float::ln(square(k)) } else { 0.0 }), vectors))
    };
    let logs = means(mesh, map_parts(parts, |part| part.sums(&log)))?;
    let metric =
        |log: Option<_>| log.map_or(domain.coarsest(), |log| LogMetric(log).exp(domain.axes));
    Ok(map_parts(logs, |logs| logs.into_iter().map(metric).collect()))
}

/// The inverse of the metric in which a simplex or a parallelepiped has unit edges.
pub(super) fn spread(cells: &Cells, cell: usize) -> Symmetric {
    let (corners, edges) = (cells.points_of(cell), cells.shape(cell).entities(1));
    let share = cells.dimension as f64 / edges.len() as f64;
    edges.iter().fold([0.0; 6], |sum, ends| {
        let edge = sub(corners[usize::from(ends[0])], corners[usize::from(ends[1])]);
        from_fn(|k| sum[k] + share * edge[PLACES[k][0]] * edge[PLACES[k][1]])
    })
}

/// Onto the line or plane of a cell.
fn projector(cells: &Cells, cell: usize) -> Result<Symmetric> {
    let vectors = eigen_descending(spread(cells, cell), 3).1;
    Ok(compose(from_fn(|k| f64::from(k < cells.dimension)), vectors))
}
