//! What is remembered of the source or the target, to check the fields that come later.

use alloc::vec::Vec;

use meshloom_core::{Field, Result, Scalar, ensure};
use meshloom_parallel::{Communicator, Distributed, Part, map_parts};
use meshloom_topology::Topology;

use super::{Element, nodes::Nodes};
use crate::supermesh::cells::Cells;

pub(super) struct Side {
    pub element: Element,
    /// "source" or "target".
    role: &'static str,
    epoch: u64,
    stamps: Vec<Stamp>,
}

/// A part's number, and how many cells and nodes it has.
type Stamp = [usize; 3];

fn stamp<T: Topology>(element: Element, part: &Part<T>) -> Stamp {
    [part.id(), part.count(T::DIMENSION), element.node_count(part)]
}

/// The element and the number of components, which must be the same on all ranks.
fn describe<T: Topology, C: Communicator, V>(
    mesh: &Distributed<T, C>,
    field: Field<V>,
    role: &str,
) -> Result<(Element, usize)> {
    let described = mesh.layout(field).and_then(|layout| Element::of(layout, T::DIMENSION));
    let (element, components) = mesh.network().agree(described.map_err(|error| error.at(role)))?;
    mesh.network().same(&(element as u8, components), "the field to transfer")?;
    Ok((element, components))
}

impl Side {
    /// Collective, as are all its methods. Also returns the nodes of each part's `cells`.
    pub fn new<T: Topology, C: Communicator, V>(
        mesh: &Distributed<T, C>,
        field: Field<V>,
        cells: &[&Cells],
        role: &'static str,
    ) -> Result<(Self, Vec<Nodes>)> {
        let (element, _) = describe(mesh, field, role)?;
        let nodes =
            map_parts(mesh.parts().iter().zip(cells), |(part, cells)| element.nodes(part, cells));
        let nodes = mesh
            .network()
            .agree(nodes.into_iter().collect::<Result<_>>().map_err(|e| e.at(role)))?;
        let stamps = mesh.parts().iter().map(|part| stamp(element, part)).collect();
        Ok((Self { element, role, epoch: mesh.epoch(), stamps }, nodes))
    }

    /// Refuses a mesh whose nodes may no longer be the same.
    pub fn check_mesh<T: Topology, C: Communicator>(&self, mesh: &Distributed<T, C>) -> Result<()> {
        let stamps = mesh.parts().iter().map(|part| stamp(self.element, part));
        let is_same = mesh.epoch() == self.epoch && stamps.eq(self.stamps.iter().copied());
        let role = self.role;
        ensure!(
            !mesh.network().any(!is_same)?,
            Stale,
            "the {role} is not the mesh that the transfer was prepared for, or has changed since"
        );
        Ok(())
    }

    /// The number of components, if the field is of the element prepared for.
    pub fn check<T: Topology, C: Communicator, V>(
        &self,
        mesh: &Distributed<T, C>,
        field: Field<V>,
    ) -> Result<usize> {
        let ((given, components), Self { element, role, .. }) =
            (describe(mesh, field, self.role)?, self);
        ensure!(
            given == *element,
            Argument,
            "the {role} field is {given}, but the transfer was prepared for {element}"
        );
        self.check_mesh(mesh).map(|()| components)
    }

    /// The number of components, and the values of each part.
    pub fn read<T: Topology, C: Communicator, V: Scalar>(
        &self,
        mesh: &Distributed<T, C>,
        field: Field<V>,
    ) -> Result<(usize, Vec<Vec<f64>>)> {
        let components = self.check(mesh, field)?;
        let values = mesh.parts().iter().map(|part| self.element.read(part, field)).collect();
        Ok((components, mesh.network().agree(values)?))
    }
}
