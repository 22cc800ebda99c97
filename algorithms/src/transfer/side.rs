//! What is remembered of the source or the target, to check the fields that come later.

use alloc::vec::Vec;

use meshloom_core::{Result, Shape, attached::ColumnId, ensure};
use meshloom_parallel::Stamp;

use super::{
    host::{Host, Vectors},
    nodes::Nodes,
    polynomials::Functions,
    space::{Coding, Space},
};
use crate::supermesh::cells::Cells;

/// Its methods are collective.
pub(super) struct Side {
    pub space: Space,
    /// "source" or "target".
    role: &'static str,
    pub stamp: Stamp,
}

/// A field's numbers on each local part.
pub(super) struct Values {
    /// How many each node has.
    pub width: usize,
    pub parts: Vectors,
}

impl Values {
    pub fn component(&self, k: usize) -> Vectors {
        let pick = |values: &Vec<f64>| values.iter().skip(k).step_by(self.width).copied().collect();
        self.parts.iter().map(pick).collect()
    }

    pub fn set_component(&mut self, k: usize, values: Vectors) {
        for (all, values) in self.parts.iter_mut().zip(values) {
            all.iter_mut().skip(k).step_by(self.width).zip(values).for_each(|(to, x)| *to = x);
        }
    }
}

/// The space of a field, which must be the same on all ranks.
pub(super) fn describe(mesh: &dyn Host, field: ColumnId, role: &str) -> Result<Space> {
    let described = mesh
        .schema(field)
        .and_then(|(schema, basis)| Ok((Space::of(schema, basis, mesh.dimension())?, schema)));
    let (space, schema) = mesh.network().agree(described.map_err(|error| error.at(role)))?;
    mesh.network().same(&(space.basis, schema.layout, space.is_label), "the field to transfer")?;
    Ok(space)
}

impl Side {
    pub fn new(mesh: &dyn Host, field: ColumnId, role: &'static str) -> Result<Self> {
        let space = describe(mesh, field, role)?;
        Ok(Self { space, role, stamp: mesh.stamp(space.layout) })
    }

    /// The functions of `field` on the mesh's shapes, and the nodes of each part's `cells`.
    pub fn nodes(
        &self,
        mesh: &dyn Host,
        field: ColumnId,
        cells: &[&Cells],
    ) -> Result<(Functions, Vec<Nodes>)> {
        let (bits, dimension, (schema, _)) =
            (mesh.shape_bits()?, mesh.dimension(), mesh.schema(field)?);
        let is_there =
            |shape: &&Shape| bits >> **shape as u8 & 1 == 1 && shape.dimension() == dimension;
        let all = Shape::ALL
            .iter()
            .filter(is_there)
            .map(|&shape| schema.functions(self.space.basis, shape, dimension));
        let found = all.collect::<Result<_>>().and_then(Functions::new).and_then(|functions| {
            let nodes =
                mesh.nodes(&self.space, &functions, cells).into_iter().collect::<Result<_>>()?;
            Ok((functions, nodes))
        });
        mesh.network().agree(found.map_err(|error| error.at(self.role)))
    }

    /// Refuses a mesh whose nodes may no longer be the same.
    pub fn check_mesh(&self, mesh: &dyn Host) -> Result<()> {
        let role = self.role;
        ensure!(
            !mesh.is_stale(&self.stamp)?,
            Stale,
            "the {role} is not the mesh that the transfer was prepared for, or has changed since"
        );
        Ok(())
    }

    /// The values of a field of the kind prepared for, and whether it is a label.
    pub fn read(&self, mesh: &dyn Host, field: ColumnId, coding: Coding) -> Result<(Values, bool)> {
        let (given, role) = (describe(mesh, field, self.role)?, self.role);
        ensure!(
            given.is_like(&self.space),
            Argument,
            "the {role} field is {}, but the transfer was prepared for {}",
            given.basis,
            self.space.basis
        );
        self.check_mesh(mesh)?;
        let columns = mesh.network().agree(mesh.columns(field))?;
        let parts = columns.into_iter().map(|column| coding.read(column)).collect();
        Ok((Values { width: coding.width(mesh.schema(field)?.0), parts }, given.is_label))
    }
}
