//! The value and gradient of a field at any point of a cell.

use alloc::{vec, vec::Vec};

use meshloom_core::attached::Column;
use meshloom_core::basis::{Basis, ByShape, Jacobian, Places, ShapeFunctions};
use meshloom_core::vector::{Vector, add, scale};
use meshloom_core::{Entity, Field, Kind, Result, Scalar, Shape, ensure};

use super::{CellMaps, fields::no_basis};
use crate::{Mesh, Topology};

/// A field as a function on each cell, with the orientation of edges and faces resolved. It keeps
/// the values of the last cell, so take the points of one cell in turn. [`Mesh::evaluator`] makes
/// it.
///
/// Points are in the coordinates of the reference cell. A continuous field can be evaluated on an
/// edge or face too.
#[derive(Clone)]
pub struct Evaluator<'a, T: Topology> {
    maps: CellMaps<'a, T>,
    mesh: &'a Mesh<T>,
    loaded: Option<Entity>,
    local: Local<'a>,
}

/// The field on one entity.
#[derive(Clone)]
struct Local<'a> {
    column: &'a Column,
    basis: Basis,
    cell_dimension: usize,
    /// Whether the column holds `f32`.
    single: bool,
    functions: ByShape<ShapeFunctions>,
    nodal: Vec<f64>,
    value: Vec<f64>,
    gradient: Vec<Vector>,
}

impl<T: Topology> Mesh<T> {
    /// Evaluates `field`, which must have a [`basis`](Self::basis).
    pub fn evaluator<V: Scalar>(&self, field: Field<V>) -> Result<Evaluator<'_, T>> {
        let column = self.attached.column(field.column())?;
        let schema = column.schema();
        let components = schema.layout.components() * schema.value.1;
        let local = Local {
            column,
            basis: Self::basis_of(schema).ok_or_else(|| no_basis(&schema.name))?,
            cell_dimension: T::DIMENSION,
            single: size_of::<V>() == size_of::<f32>(),
            functions: ByShape::default(),
            nodal: Vec::new(),
            value: vec![0.0; components],
            gradient: vec![[0.0; 3]; components],
        };
        Ok(Evaluator { maps: self.cell_maps(), mesh: self, loaded: None, local })
    }
}

impl<T: Topology> Evaluator<'_, T> {
    /// The components at each node of `cell`, in the order of its [`ShapeFunctions`].
    pub fn nodal_values(&mut self, cell: impl Into<Entity>) -> Result<&[f64]> {
        self.load(cell.into())?;
        Ok(&self.local.nodal)
    }

    /// The components at `point`.
    pub fn value(&mut self, cell: impl Into<Entity>, point: Vector) -> Result<&[f64]> {
        let shape = self.load(cell.into())?;
        self.local.value(shape, point)
    }

    /// The gradient in space of each component at `point`.
    pub fn gradient(&mut self, cell: impl Into<Entity>, point: Vector) -> Result<&[Vector]> {
        let cell = cell.into();
        let shape = self.load(cell)?;
        self.local.gradient(shape, point, &self.maps.of(cell)?.jacobian(point))
    }

    fn load(&mut self, entity: Entity) -> Result<Shape> {
        let mesh = self.mesh;
        if self.loaded != Some(entity) {
            mesh.check(entity)?;
            self.loaded = None;
            self.local
                .gather(mesh.shape(entity), &|functions| mesh.node_places(entity, functions))?;
            self.loaded = Some(entity);
        }
        Ok(mesh.shape(entity))
    }
}

impl Local<'_> {
    fn gather<'s>(
        &'s mut self,
        shape: Shape,
        places: &dyn Fn(&'s ShapeFunctions) -> Places<'s>,
    ) -> Result<()> {
        let (schema, basis) = (self.column.schema(), self.basis);
        ensure!(
            basis.is_continuous() || Kind::of(shape.dimension(), self.cell_dimension) == Kind::Cell,
            Argument,
            "{:?} is discontinuous, so it has values in cells and none on a {shape}",
            schema.name
        );
        let make = || schema.functions(basis, shape, self.cell_dimension);
        let size = schema.layout.components() * schema.initial.len();
        self.nodal.clear();
        for (slot, rank) in places(self.functions.get_or_make(shape, make)?) {
            let bytes = &self.column.get(slot).unwrap_or_default()[rank * size..][..size];
            match self.single {
                true => self
                    .nodal
                    .extend(bytemuck::cast_slice(bytes).iter().map(|&v: &f32| f64::from(v))),
                false => self.nodal.extend_from_slice(bytemuck::cast_slice(bytes)),
            }
        }
        Ok(())
    }

    fn value(&mut self, shape: Shape, point: Vector) -> Result<&[f64]> {
        let functions =
            self.functions.get_or_make(shape, || ShapeFunctions::new(self.basis, shape))?;
        let components = self.value.len();
        self.value.fill(0.0);
        functions.for_each_value(point, |node, weight| {
            let own = &self.nodal[node * components..];
            self.value.iter_mut().zip(own).for_each(|(sum, value)| *sum += weight * value);
        });
        Ok(&self.value)
    }

    fn gradient(&mut self, shape: Shape, point: Vector, jacobian: &Jacobian) -> Result<&[Vector]> {
        let functions =
            self.functions.get_or_make(shape, || ShapeFunctions::new(self.basis, shape))?;
        let components = self.gradient.len();
        self.gradient.fill([0.0; 3]);
        // Differences from the first node give a constant the gradient 0 exactly.
        functions.for_each_gradient(point, |node, slope| {
            let rises =
                self.nodal[node * components..].iter().zip(&self.nodal).map(|(v, first)| v - first);
            self.gradient
                .iter_mut()
                .zip(rises)
                .for_each(|(sum, rise)| *sum = add(*sum, scale(slope, rise)));
        });
        self.gradient.iter_mut().for_each(|gradient| *gradient = jacobian.gradient(*gradient));
        Ok(&self.gradient)
    }
}
