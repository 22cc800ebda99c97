//! What is remembered of the source or the target, to check the fields that come later.

use alloc::vec::Vec;

use meshloom_core::{Field, Layout, Result, Scalar, ensure};
use meshloom_parallel::{Communicator, Distributed, Network, Part, map_parts};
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
fn describe(
    net: Network,
    layout: Result<Layout>,
    dimension: usize,
    role: &str,
) -> Result<(Element, usize)> {
    let described = layout.and_then(|layout| Element::of(layout, dimension));
    let (element, components) = net.agree(described.map_err(|error| error.at(role)))?;
    net.same(&(element as u8, components), "the field to transfer")?;
    Ok((element, components))
}

/// Collective. The nodes of each of `count` local parts.
fn nodes_of_all(
    net: Network,
    count: usize,
    role: &str,
    nodes_of: &(dyn Fn(usize) -> Result<Nodes> + Sync),
) -> Result<Vec<Nodes>> {
    let nodes: Result<_> = map_parts(0..count, nodes_of).into_iter().collect();
    net.agree(nodes.map_err(|error| error.at(role)))
}

impl Side {
    /// Collective, as are all its methods. Also returns the nodes of each part's `cells`.
    pub fn new<T: Topology, C: Communicator, V>(
        mesh: &Distributed<T, C>,
        field: Field<V>,
        cells: &[&Cells],
        role: &'static str,
    ) -> Result<(Self, Vec<Nodes>)> {
        let (net, parts) = (mesh.network(), mesh.parts());
        let (element, _) = describe(net, mesh.layout(field), T::DIMENSION, role)?;
        let nodes = nodes_of_all(net, parts.len(), role, &|i| element.nodes(&parts[i], cells[i]))?;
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
        let Self { element, role, .. } = self;
        let (given, components) = describe(mesh.network(), mesh.layout(field), T::DIMENSION, role)?;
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
