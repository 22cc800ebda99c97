//! The whole mesh on one rank, for those who ask for it.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Kind, Pack, Reader, Result, Vertex};
use meshloom_topology::{Mesh, Topology};

use super::Distributed;
use crate::{Communicator, Inbox, Outbox, Part, Placement, map_parts};

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// A copy of the whole mesh without ghosts on the first rank, and none on the others. Vertices
    /// and cells are in the order of their global ids. A shared entity has the data of its lowest
    /// part.
    pub fn gather(&self) -> Result<Option<Mesh<T>>> {
        let net = self.network();
        let parcels = map_parts(&self.parts, |part| {
            let mut out = Outbox::default();
            part.part_tags().pack(out.to(0));
            part.pack(&part.resident_objects(), &[], out.to(0)).map(|_| out)
        });
        let parcels = net.agree(parcels.into_iter().collect())?;
        let inbox = net.exchange_into(parcels, &Placement::blocks(1, self.comm.size()))?.pop();
        net.agree(inbox.map(|inbox| merge(self.template.clone(), &inbox)).transpose())
    }
}

fn merge<T: Topology>(mut mesh: Mesh<T>, inbox: &Inbox) -> Result<Mesh<T>> {
    let mut parcels: Vec<_> = inbox.iter().map(|(_, bytes)| Reader::new(bytes)).collect();
    for input in &mut parcels {
        mesh.part_tags_mut().merge(input.read()?);
    }
    mesh.unpack(&mut parcels, false)?;
    let mut orders = Kind::ALL.map(|kind| mesh.live_slots(kind).collect::<Vec<_>>());
    orders[Kind::Vertex as usize].sort_by_cached_key(|&slot| mesh.vertex_id(Vertex::new(slot)));
    orders[Kind::Cell as usize].sort_by_cached_key(|&slot| mesh.cell_id(Cell::new(slot)));
    mesh.renumber(orders).map(|_| mesh)
}

impl<T: Topology> Part<T> {
    /// The entities other than ghosts that bound nothing, cells first.
    #[doc(hidden)]
    pub fn resident_objects(&self) -> Vec<Entity> {
        let mut objects: Vec<Entity> = self.owned_cells().map(Entity::from).collect();
        objects.extend(self.loose_objects().filter(|&object| !self.is_ghost(object)));
        objects
    }
}
