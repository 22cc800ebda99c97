//! What a plan remembers of a distributed mesh, to refuse any other.

use alloc::{sync::Arc, vec::Vec};

use meshloom_core::{Field, Layout, Result, attached::Schema};
use meshloom_topology::Topology;

use super::Distributed;
use crate::{Communicator, Part};

/// A mesh between two changes. Comparing two gives the same answer on every rank, with no message.
#[derive(Clone, Debug, Default)]
pub(crate) struct Version {
    /// How many changes came before.
    pub epoch: u64,
    /// Only clones share it. Its address cannot be used again while a plan holds it.
    identity: Arc<()>,
}

impl Version {
    pub fn next(&self) -> Self {
        Self { epoch: self.epoch + 1, identity: Arc::default() }
    }

    #[inline]
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.identity, &other.identity)
    }
}

/// The state of a mesh, for a plan whose calls are collective.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Stamp {
    layout: Layout,
    epoch: u64,
    /// The fingerprints of the local parts.
    slots: Vec<usize>,
    geometry: Vec<usize>,
}

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// The schema of a field that every rank has and has named, or else an error on all of them.
    #[doc(hidden)]
    pub fn schema_of<V>(&self, field: Field<V>, what: &str) -> Result<&Schema> {
        self.agreed_schema(field.column(), what)
    }

    /// For a plan that keeps slots of vertices, cells and the entities with nodes of `layout`. Not
    /// collective.
    #[doc(hidden)]
    pub fn stamp(&self, layout: Layout) -> Stamp {
        Stamp {
            layout,
            epoch: self.epoch(),
            slots: self.parts.iter().map(|part| part.fingerprint(layout)).collect(),
            geometry: self.parts.iter().map(Part::geometry_fingerprint).collect(),
        }
    }
}

impl Stamp {
    /// Whether `mesh` is another one, or has changed in more than positions and values. Collective.
    pub fn is_stale<T: Topology, C: Communicator>(&self, mesh: &Distributed<T, C>) -> Result<bool> {
        let slots = mesh.parts.iter().map(|part| part.fingerprint(self.layout));
        mesh.network().any(mesh.epoch() != self.epoch || slots.ne(self.slots.iter().copied()))
    }

    /// Whether any position differs. Collective.
    pub fn has_moved<T: Topology, C: Communicator>(
        &self,
        mesh: &Distributed<T, C>,
    ) -> Result<bool> {
        let geometry = mesh.parts.iter().map(Part::geometry_fingerprint);
        mesh.network().any(geometry.ne(self.geometry.iter().copied()))
    }
}
