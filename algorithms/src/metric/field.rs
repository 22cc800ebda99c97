//! A field of sizes or tensors, as the metric at each vertex.

use alloc::{vec, vec::Vec};

use meshloom_core::vector::norm;
use meshloom_core::{Bounds, Field, Kind, Layout, Result, ensure};
use meshloom_parallel::{Communicator, Distributed, Part, map_parts};
use meshloom_topology::Topology;
use num_traits::Float;

use super::tensor::Metric;

/// A size of more diagonals than this is as good as any larger, which might not be computed with.
const FARTHEST: f64 = 1e6;

/// What is known of the space that a mesh fills.
#[derive(Clone, Copy)]
pub(super) struct Domain {
    pub axes: usize,
    /// Of the box around the mesh.
    pub diagonal: f64,
    /// Whether the space has a z axis, and the mesh no extent along it.
    is_level: bool,
}

impl Domain {
    /// Collective.
    pub fn of<T: Topology, C: Communicator>(mesh: &Distributed<T, C>) -> Result<Self> {
        let points = mesh.parts().iter().flat_map(|part| part.vertices().map(|v| part.position(v)));
        let size = mesh.network().reduce(Bounds::around(points), Bounds::join)?.size();
        let diagonal = Some(norm(size)).filter(|length| length.is_normal()).unwrap_or(1.0);
        let is_level = T::SPACE_DIMENSION == 3 && T::DIMENSION < 3 && size[2] <= 1e-12 * diagonal;
        Ok(Self { axes: T::SPACE_DIMENSION, diagonal, is_level })
    }

    /// The metric that asks for nothing.
    pub fn coarsest(&self) -> Metric {
        Metric::isotropic(self.axes, self.diagonal)
    }

    /// As [`Metric::from_components`], but a size may be infinite, and a level mesh in space may
    /// have the tensors of a plane.
    pub fn metric(&self, components: &[f64]) -> Result<Metric> {
        match *components {
            [f64::INFINITY] => Ok(self.coarsest()),
            [size] if size > FARTHEST * self.diagonal => Ok(self.coarsest().scaled(FARTHEST)),
            _ if self.is_level && matches!(components.len(), 3 | 4 | 9) => {
                let mut metric = Metric::from_components(2, components)?;
                metric.0[5] = Float::sqrt(metric.determinant());
                metric.checked(3)
            }
            _ => Metric::from_components(self.axes, components),
        }
    }
}

/// The metric in each vertex slot of each local part, from a field on vertices or on cells. All
/// copies get the same bits. Collective.
///
/// A vertex takes the mean of the tensors of its cells. The smallest sizes weigh most in it, so a
/// cell that asks for nothing does not undo its neighbours' requests.
pub(crate) fn at_vertices<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    field: Field<f64>,
) -> Result<Vec<Vec<Metric>>> {
    let (net, domain) = (mesh.network(), Domain::of(mesh)?);
    let schema = net.agree(mesh.template().attached().column(field.column()))?.schema();
    let (name, layout) = (&schema.name, schema.layout);
    net.same(name, "the field that has the metric")?;
    let lies_on = |other: Layout| layout.pattern(T::DIMENSION) == other.pattern(T::DIMENSION);
    let on_cells = lies_on(Layout::cells());
    let fits = (on_cells || lies_on(Layout::vertices())) && layout.components() > 0;
    ensure!(fits, Argument, "{name:?} is no metric: it must lie on vertices, or on cells");

    let sums = map_parts(mesh.parts(), |part| {
        sums(part, field, on_cells, domain).map_err(|error| error.at(format_args!("{name:?}")))
    });
    let mut sums: Vec<_> = net.agree(sums.into_iter().collect())?;
    if mesh.part_count() > 1 || mesh.ghost_rule().is_some() {
        let mut halo = mesh.halo::<f64>(Layout::vertices().vector(7))?;
        net.agree(halo.accumulate(mesh, &mut sums))?;
    }
    Ok(map_parts(sums, |sums| means(&sums, domain)))
}

/// For each vertex slot, the sum of the owned tensors at it and then their number.
fn sums<T: Topology>(
    part: &Part<T>,
    field: Field<f64>,
    on_cells: bool,
    domain: Domain,
) -> Result<Vec<f64>> {
    let mut sums = vec![0.0; 7 * part.slot_count(Kind::Vertex)];
    for entity in part.owned(if on_cells { T::DIMENSION } else { 0 }) {
        let metric = domain.metric(part.values_at(field, entity)?);
        let metric = metric.map_err(|error| error.at(part.key(entity)))?;
        for vertex in part.corners(entity) {
            let terms = metric.0.into_iter().chain([1.0]);
            sums[7 * vertex.index()..].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
    }
    Ok(sums)
}

fn means(sums: &[f64], domain: Domain) -> Vec<Metric> {
    let mean = |&[ref sum @ .., count]: &[f64; 7]| match count > 0.0 {
        true => Metric(sum.map(|entry| entry / count)),
        false => domain.coarsest(),
    };
    sums.as_chunks().0.iter().map(mean).collect()
}
