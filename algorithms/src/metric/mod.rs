//! Metric tensors, which say how long edges should be in each direction.

mod constraints;
mod domain;
mod field;
mod geometry;
mod grade;
mod hessian;
mod options;
pub(crate) mod symmetric;
pub(crate) mod tensor;

use alloc::{string::String, vec, vec::Vec};

use meshloom_core::attached::Attached;
use meshloom_core::{Field, Layout, Result, ensure};
use meshloom_parallel::{Communicator, Distributed, map_parts};
use meshloom_topology::Topology;
use num_traits::Float;

use crate::sealed::Sealed;
use constraints::{ByVertex, Constraints};
use domain::Domain;
pub(crate) use field::at_vertices;
use geometry::Geometry;
use grade::Links;
pub use options::Sizing;
use options::Source;
pub use tensor::Metric;

/// Making the metric that a mesh is adapted to.
pub trait Metrics: Sealed {
    /// Adds a field on the vertices with the [components](Metric::components) of a metric or, in a
    /// space of one axis, with sizes. A field of that name is overwritten if its layout fits.
    /// Matched vertices get the same metric, turned as they are.
    ///
    /// ```
    /// # use meshloom_algorithms::metric::{Metrics, Sizing};
    /// # use meshloom_core::{Layout, Simplex, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[20, 20]).build::<Full<Simplex<U2>>>()?)?;
    /// let heat = mesh.add_field::<f64>("heat", Layout::vertices())?;
    /// mesh.interpolate(heat, |[x, y, _], value| value[0] = (10.0 * (x - y)).tanh())?;
    ///
    /// let sizing = Sizing::hessian(heat, 2000).max_size(0.2).gradation(1.5);
    /// let metric = mesh.add_metric("metric", sizing)?;
    /// assert!((mesh.predicted_cells(metric)? - 2000.0).abs() < 20.0);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn add_metric(&mut self, name: &str, sizing: Sizing) -> Result<Field<f64>>;

    /// About how many cells the mesh would have if it were adapted to a
    /// [field of sizes or tensors](Sizing::field).
    fn predicted_cells(&self, metric: Field<f64>) -> Result<f64>;
}

impl<T: Topology, C: Communicator> Metrics for Distributed<T, C> {
    fn add_metric(&mut self, name: &str, sizing: Sizing) -> Result<Field<f64>> {
        let (net, axes) = (self.network(), T::SPACE_DIMENSION);
        let layout = Layout::vertices().vector(axes * (axes + 1) / 2);
        net.agree(check(self.template().attached(), name, layout, T::DIMENSION, &sizing))?;
        net.same(&(String::from(name), sizing.summary()), "the metric to make")?;
        let metrics = compute(self, &sizing)?;
        let values: Vec<_> = net.agree(map_parts(metrics, flatten(axes)).into_iter().collect())?;
        let field = self.field(name).or_else(|_| self.add_field(name, layout))?;
        self.set_from_slices(field, &values)?;
        self.synchronize(field).map(|()| field)
    }

    fn predicted_cells(&self, metric: Field<f64>) -> Result<f64> {
        let metrics = at_vertices(self, metric)?;
        geometry::count_cells(self.network(), Domain::of(self)?, &Geometry::of(self)?, &metrics)
    }
}

fn compute<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    sizing: &Sizing,
) -> Result<ByVertex> {
    let (net, domain, parts) = (mesh.network(), Domain::of(mesh)?, &Geometry::of(mesh)?[..]);
    let others =
        sizing.others.iter().map(|&other| at_vertices(mesh, other)).collect::<Result<_>>()?;
    let links = map_parts(mesh.parts(), Links::of);
    let constraints = Constraints { net, domain, parts, links, others, sizing };
    match sizing.source {
        Source::Uniform(size) => {
            let metric = domain.metric(&[size])?;
            constraints
                .apply(parts.iter().map(|part| vec![metric; part.cells.points.len()]).collect())
        }
        Source::Field(field) => constraints.apply(at_vertices(mesh, field)?),
        Source::Implied => constraints.apply(geometry::implied(mesh, domain, parts)?),
        Source::Hessian(field, cells) => {
            constraints.scale(&hessian::curvatures(mesh, field, domain, parts)?, cells as f64)
        }
    }
}

fn check(
    columns: &Attached,
    name: &str,
    layout: Layout,
    dimension: usize,
    sizing: &Sizing,
) -> Result<()> {
    sizing.check()?;
    let Some((id, there)) = columns.named(name, false) else { return Ok(()) };
    columns.typed_dense::<f64>(name)?;
    let is_source = matches!(sizing.source, Source::Hessian(field, _) if field.column() == id);
    ensure!(!is_source, Argument, "the metric would overwrite {name:?} itself");
    let form = |layout: Layout| (layout.pattern(dimension), layout.components());
    let fits = form(there.schema().layout) == form(layout);
    ensure!(fits, Argument, "there is a field {name:?} already, with another layout");
    Ok(())
}

/// The values of a field. Limits that are out of all proportion can have overflowed.
fn flatten(axes: usize) -> impl Fn(Vec<Metric>) -> Result<Vec<f64>> {
    move |metrics| {
        let mut values = Vec::with_capacity(metrics.len() * axes * (axes + 1) / 2);
        for metric in metrics {
            match metric.checked(axes)?.components() {
                &[only] => values.push(1.0 / Float::sqrt(only)),
                components => values.extend_from_slice(components),
            }
        }
        Ok(values)
    }
}
