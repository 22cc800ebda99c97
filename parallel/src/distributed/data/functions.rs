//! Fields with a basis, and curved cells, on all parts at once.

use alloc::vec::Vec;

use meshloom_core::attached::Schema;
use meshloom_core::basis::Basis;
use meshloom_core::vector::Vector;
use meshloom_core::{Entity, Field, GeometricModel, Result, Scalar, Value};
use meshloom_topology::{Mesh, Topology};

use crate::{Communicator, Distributed, Part};

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// [`Mesh::add_function`], on every part.
    pub fn add_function<V: Scalar + Value>(
        &mut self,
        name: &str,
        basis: Basis,
        components: usize,
    ) -> Result<Field<V>> {
        self.network().same(&basis, "the basis of a new field")?;
        let layout = Mesh::<T>::layout_for(basis, self.shape_bits()?)?.vector(components);
        self.add_column(Schema::function::<V>(name, basis, layout)).map(Field::of)
    }

    /// [`Mesh::basis`]. Not collective.
    pub fn basis<V>(&self, field: Field<V>) -> Result<Option<Basis>> {
        self.template.basis(field)
    }

    /// [`Mesh::is_label`]. Not collective.
    pub fn is_label<V>(&self, field: Field<V>) -> Result<bool> {
        self.template.is_label(field)
    }

    /// [`Mesh::interpolate`], on every part and its ghosts. All copies of a node get the same
    /// position, to the bit.
    pub fn interpolate<V: Scalar>(
        &mut self,
        field: Field<V>,
        mut function: impl FnMut(Vector, &mut [V]),
    ) -> Result<()> {
        let meshes = [&self.template].into_iter().chain(self.parts.iter().map(|part| &**part));
        let values: Result<Vec<_>> =
            meshes.map(|mesh| mesh.interpolated(field, &mut function)).collect();
        let values = self.network().agree(values)?.into_iter().skip(1);
        let mut parts = self.parts.iter_mut().zip(values);
        parts.try_for_each(|(part, values)| part.mesh_mut().replace_values(field, values))
    }

    /// [`Mesh::curved_basis`]. Not collective.
    pub fn curved_basis(&self) -> Option<Basis> {
        self.template.curved_basis()
    }

    /// [`Mesh::curve`], on every part and its ghosts. `rule` must treat all copies alike.
    pub fn curve(
        &mut self,
        basis: Basis,
        mut rule: impl FnMut(&Part<T>, Entity, Vector) -> Vector,
    ) -> Result<()> {
        self.network().same(&basis, "the basis of the curved cells")?;
        let schema = Mesh::<T>::geometry_schema(basis, self.shape_bits()?)?;
        let nodes = self.parts.iter_mut().map(|part| {
            part.mesh_mut().prepare_geometry(&schema)?;
            part.curved_nodes(&schema, &mut |entity, point| rule(part, entity, point))
        });
        let nodes: Result<Vec<_>> = nodes.collect();
        let nodes = self.network().agree(nodes)?;
        self.straighten()?;
        self.add_column(schema)?;
        let mut parts = self.parts.iter_mut().zip(nodes);
        parts.try_for_each(|(part, nodes)| part.mesh_mut().set_curved_nodes(&nodes))
    }

    /// [`Mesh::curve_onto`], on every part and its ghosts.
    pub fn curve_onto(&mut self, basis: Basis, model: &dyn GeometricModel) -> Result<()> {
        self.curve(basis, |part, entity, point| part.point_on(model, entity, point))
    }

    /// [`Mesh::straighten`], on every part.
    pub fn straighten(&mut self) -> Result<()> {
        let column = self.template.geometry_column().map(|(id, _)| id);
        column.map_or(Ok(()), |id| self.remove_column(id))
    }

    /// [`Mesh::shape_bits`] of the whole mesh.
    #[doc(hidden)]
    pub fn shape_bits(&self) -> Result<u8> {
        let own = self.parts.iter().fold(0, |bits, part| bits | part.shape_bits());
        self.network().reduce(own, |a, b| a | b)
    }
}
