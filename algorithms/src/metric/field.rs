//! A field of sizes or tensors, as the metric at each vertex.

use alloc::{vec, vec::Vec};

use meshloom_core::{Field, Kind, Layout, Result, ensure};
use meshloom_parallel::{Communicator, Distributed, Part, map_parts};
use meshloom_topology::Topology;

use super::domain::Domain;
use super::geometry::means;
use super::tensor::Metric;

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
    let metric = |mean: Option<_>| mean.map_or(domain.coarsest(), Metric);
    Ok(map_parts(means(mesh, sums)?, |means| means.into_iter().map(metric).collect()))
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
