//! The weights of entities, from fields.

use alloc::string::String;

use meshloom_core::{Entity, Field, Kind, Result, Shape, ensure, error};
use meshloom_topology::{Mesh, Topology};

use super::Options;

pub(crate) fn name_of<T: Topology>(mesh: &Mesh<T>, field: Field<f64>) -> Result<String> {
    Ok(mesh.attached().column(field.column())?.schema().name.clone())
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

/// The values of a scalar field, and the kind of entity that they lie on.
pub(crate) struct Samples<'a> {
    values: &'a [f64],
    kind: Kind,
}

impl<'a> Samples<'a> {
    /// For the entities of `kind`. Cells can make do with values on vertices.
    pub fn new<T: Topology>(mesh: &'a Mesh<T>, field: Field<f64>, kind: Kind) -> Result<Self> {
        let fits = |kind: &Kind| is_scalar_on(mesh, field, *kind) == Ok(true);
        let (instead, or) = match kind {
            Kind::Cell => (Some(Kind::Vertex), " or on each vertex"),
            _ => (None, ""),
        };
        let Some(kind) = Some(kind).filter(fits).or(instead.filter(fits)) else {
            let name = name_of(mesh, field)?;
            return Err(error!(
                Argument,
                "the field {name:?} must have one value on each {kind}{or}"
            ));
        };
        Ok(Self { values: mesh.values(field, kind.dimension(T::DIMENSION))?, kind })
    }

    /// The value at `entity`, if the field reaches it. `check` sees every value that goes into it.
    #[inline]
    pub fn at<T: Topology>(
        &self,
        mesh: &Mesh<T>,
        entity: Entity,
        check: impl Fn(&Mesh<T>, Entity, f64) -> Result<f64>,
    ) -> Result<Option<f64>> {
        if self.kind != Kind::Vertex {
            let index = mesh.index(entity).filter(|_| entity.kind() == self.kind);
            return index.map(|index| check(mesh, entity, self.values[index])).transpose();
        }
        let corners = mesh.corners(entity);
        let values = corners.iter().map(|&v| check(mesh, v.into(), self.values[v.index()]));
        Ok(Some(values.sum::<Result<f64>>()? / corners.len() as f64))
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

    #[inline]
    pub fn weigh<T: Topology>(&self, mesh: &Mesh<T>, entity: Entity) -> Result<f64> {
        let weight = match &self.weights {
            Some(weights) => weights.at(mesh, entity, check)?.unwrap_or(0.0),
            None => 1.0,
        };
        let Some(sizes) = &self.sizes else { return Ok(weight) };
        let Some(size) = sizes.at(mesh, entity, check_size)? else { return Ok(weight) };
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
