//! The weights of entities, from fields.

use alloc::string::String;

use meshloom_core::{Entity, Field, Kind, Result, Shape, attached::Attached, ensure, error};
use meshloom_parallel::Network;
use meshloom_topology::{Mesh, Topology};

use super::Options;

pub(crate) fn name_of<T: Topology>(mesh: &Mesh<T>, field: Field<f64>) -> Result<String> {
    name_in(mesh.attached(), field)
}

pub(crate) fn name_in(columns: &Attached, field: Field<f64>) -> Result<String> {
    Ok(columns.column(field.column())?.schema().name.clone())
}

/// Whether `field` has exactly one value on each entity of `kind`.
pub(crate) fn is_scalar_on<T: Topology>(
    mesh: &Mesh<T>,
    field: Field<f64>,
    kind: Kind,
) -> Result<bool> {
    let layout = mesh.layout(field)?;
    Ok(layout.components() == 1 && layout.nodes(kind, T::DIMENSION) == 1)
}

/// Where `field` has the values for the entities of `kind`, and how many components they have.
/// Cells, of `dimension`, can make do with values on vertices.
pub(crate) fn sampled_kind(
    columns: &Attached,
    dimension: usize,
    field: Field<f64>,
    kind: Kind,
) -> Result<(Kind, usize)> {
    let schema = columns.column(field.column())?.schema();
    let (instead, or) = match kind {
        Kind::Cell => (Kind::Vertex, " or on each vertex"),
        _ => (kind, ""),
    };
    let found = [kind, instead].into_iter().find(|&on| schema.layout.nodes(on, dimension) == 1);
    found.map(|on| (on, schema.layout.components())).ok_or_else(|| {
        error!(Argument, "the field {:?} must have one value on each {kind}{or}", schema.name)
    })
}

/// Refuses a weight that is negative or not finite.
#[inline]
pub(crate) fn check<T: Topology>(mesh: &Mesh<T>, entity: Entity, weight: f64) -> Result<f64> {
    ensure!(
        weight >= 0.0 && weight.is_finite(),
        Argument,
        "{} has the weight {weight}, but weights must be finite and not negative",
        mesh.key(entity)
    );
    Ok(weight)
}

/// The values of a field, and the kind of entity that they lie on.
pub(crate) struct Samples<'a> {
    values: &'a [f64],
    kind: Kind,
    components: usize,
}

impl<'a> Samples<'a> {
    /// For the entities of `kind`.
    pub fn new<T: Topology>(mesh: &'a Mesh<T>, field: Field<f64>, kind: Kind) -> Result<Self> {
        let (kind, components) = sampled_kind(mesh.attached(), T::DIMENSION, field, kind)?;
        Ok(Self { values: mesh.values(field, kind.dimension(T::DIMENSION))?, kind, components })
    }

    /// A component at `entity`, if the field reaches it. `check` sees every value that goes into it.
    #[inline]
    pub fn at<T: Topology>(
        &self,
        mesh: &Mesh<T>,
        entity: Entity,
        component: usize,
        check: impl Fn(&Mesh<T>, Entity, f64) -> Result<f64>,
    ) -> Result<Option<f64>> {
        let value = |index: usize| self.values[index * self.components + component];
        if self.kind != Kind::Vertex {
            let index = mesh.index(entity).filter(|_| entity.kind() == self.kind);
            return index.map(|index| check(mesh, entity, value(index))).transpose();
        }
        let (corners, mut sum) = (mesh.corners(entity), 0.0);
        for &vertex in corners.iter() {
            sum += check(mesh, vertex.into(), value(vertex.index()))?;
        }
        Ok(Some(sum / corners.len() as f64))
    }
}

/// Weighs the entities of one part as the options say.
pub(super) struct Scale<'a> {
    weights: Option<Samples<'a>>,
    sizes: Option<Samples<'a>>,
}

impl<'a> Scale<'a> {
    pub fn new<T: Topology>(mesh: &'a Mesh<T>, options: &Options) -> Result<Self> {
        let samples =
            |field: Option<_>| field.map(|field| Samples::new(mesh, field, Kind::Cell)).transpose();
        Ok(Self { weights: samples(options.weights)?, sizes: samples(options.sizes)? })
    }

    /// How many weights an entity has.
    pub fn components(&self) -> usize {
        self.weights.as_ref().map_or(1, |weights| weights.components)
    }

    #[inline]
    pub fn weigh<T: Topology>(
        &self,
        mesh: &Mesh<T>,
        entity: Entity,
        component: usize,
    ) -> Result<f64> {
        let weight = match &self.weights {
            Some(weights) => weights.at(mesh, entity, component, check)?.unwrap_or(0.0),
            None => 1.0,
        };
        let Some(sizes) = &self.sizes else { return Ok(weight) };
        let Some(size) = sizes.at(mesh, entity, 0, check_size)? else { return Ok(weight) };
        let shape = mesh.shape(entity);
        let regular = (0..shape.dimension()).fold(unit_measure(shape), |measure, _| measure * size);
        check(mesh, entity, weight * (mesh.measure(entity) / regular).max(1.0))
    }
}

pub(crate) fn check_size<T: Topology>(mesh: &Mesh<T>, entity: Entity, size: f64) -> Result<f64> {
    ensure!(
        size > 0.0,
        Argument,
        "{} has the size {size}, which is not positive",
        mesh.key(entity)
    );
    Ok(size)
}

/// The measure of `shape` when all its edges have length 1.
pub(crate) fn unit_measure(shape: Shape) -> f64 {
    const ROOT_3: f64 = 1.732_050_807_568_877_2;
    match shape {
        Shape::Triangle | Shape::Prism => ROOT_3 / 4.0,
        Shape::Tetrahedron => core::f64::consts::SQRT_2 / 12.0,
        Shape::Pyramid => core::f64::consts::SQRT_2 / 6.0,
        _ => 1.0,
    }
}

impl Options {
    /// Collective. `columns` are those of a mesh whose cells have `dimension`. Returns how many
    /// weights a cell has.
    pub(super) fn check(
        &self,
        net: Network,
        columns: &Attached,
        dimension: usize,
        needs_graph: bool,
    ) -> Result<usize> {
        let name = |field: Option<_>| field.map(|f| name_in(columns, f)).transpose();
        let names = net.agree(name(self.weights).and_then(|a| Ok((a, name(self.sizes)?))))?;
        let flags = [self.local, self.least_movement, needs_graph];
        net.same(&(flags, names), "the method and options of the partition")?;
        let components = |field: Option<_>| {
            let sampled = field.map(|f| sampled_kind(columns, dimension, f, Kind::Cell));
            sampled.transpose().map(|sampled| sampled.map_or(1, |sampled| sampled.1))
        };
        let scalar = components(self.sizes)? == 1;
        ensure!(
            scalar,
            Argument,
            "the field of sizes must have one value on each cell or on each vertex"
        );
        components(self.weights)
    }
}
