//! Ghosts that the user names. Their destinations are attached to them, so the plan follows its
//! entities through every change.

use alloc::{collections::BTreeMap, vec::Vec};

use meshloom_core::attached::{ColumnId, Role, Schema};
use meshloom_core::{Entity, Kind, Pack, Reader, Result, Slot, ensure};
use meshloom_parallel::{Communicator, Distributed, Network, Part, map_parts};
use meshloom_topology::{Mesh, Topology};

use super::Shipment;
use crate::Plan;

/// Holds the destinations, each in eight bytes.
const COLUMN: &str = "ghost plan";

/// For each local part, its entities with their destinations, ascending.
type Wanted = Vec<Vec<(Entity, usize)>>;

pub(super) fn check<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    plan: &Plan,
) -> Result<Wanted> {
    plan.checked(mesh, mesh.part_count(), |part, moves| {
        ensure!(
            plan.part_count().is_none(),
            Argument,
            "ghosting cannot change the number of parts"
        );
        for &(entity, _) in moves {
            let fits = entity.kind() != Kind::Vertex;
            ensure!(
                fits,
                Argument,
                "{} can be a ghost only with an edge, face or cell",
                part.key(entity)
            );
        }
        Ok(moves.to_vec())
    })
}

fn column<T: Topology>(mesh: &Mesh<T>) -> Option<ColumnId> {
    mesh.attached().named(COLUMN, true).map(|(id, _)| id)
}

fn wanted<T: Topology>(part: &Part<T>) -> Vec<(Entity, usize)> {
    let (mut wanted, Some((_, column))) = (Vec::new(), part.attached().named(COLUMN, true)) else {
        return Vec::new();
    };
    for kind in Kind::ALL {
        for (index, bytes) in column.entries(kind) {
            let (entity, mut input) = (part.entity(Slot::new(kind, index)), Reader::new(bytes));
            wanted.extend(core::iter::from_fn(|| input.read().ok()).map(|to: usize| (entity, to)));
        }
    }
    wanted.retain(|&(entity, _)| !part.is_ghost(entity));
    wanted
}

/// Attaches the destinations, and returns those that they replace.
pub(super) fn remember<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    new: Wanted,
) -> Result<Wanted> {
    let id = match column(mesh.template()) {
        Some(id) => id,
        None => mesh.add_column(Schema::sparse::<Vec<u8>>(COLUMN, Role::Internal))?,
    };
    let (net, parts) = mesh.split_mut();
    let stored = parts.iter_mut().zip(&new).try_for_each(|(part, moves)| {
        moves.iter().try_for_each(|&(entity, _)| part.mesh_mut().store(entity).map(drop))
    });
    net.agree(stored)?;
    let earlier = parts.iter().map(wanted).collect();
    forget(mesh);
    for (part, moves) in mesh.parts_mut().zip(new) {
        for group in moves.chunk_by(|a, b| a.0 == b.0) {
            let bytes: Vec<u8> = group.iter().flat_map(|(_, to)| to.packed()).collect();
            part.mesh_mut().set_sparse_bytes(id, group[0].0, Some(&bytes))?;
        }
    }
    Ok(earlier)
}

pub(super) fn forget<T: Topology, C: Communicator>(mesh: &mut Distributed<T, C>) {
    let Some(id) = column(mesh.template()) else { return };
    for part in mesh.parts_mut() {
        part.mesh_mut()
            .attached_mut()
            .column_mut(id)
            .into_iter()
            .for_each(|column| column.unset_all());
    }
}

/// Destinations that have the entity by now, or no longer exist, get nothing.
pub(super) fn shipments<T: Topology>(
    net: Network,
    parts: &[Part<T>],
) -> Result<Vec<Vec<Shipment>>> {
    let count = net.placement().part_count();
    Ok(map_parts(parts, |part| {
        let mut shipments = BTreeMap::<usize, Vec<_>>::new();
        for (entity, to) in wanted(part) {
            if to < count && !part.residence(entity).contains(&to) {
                shipments.entry(to).or_default().push((1, entity));
            }
        }
        shipments.into_iter().map(|(to, objects)| Shipment { to, image: None, objects }).collect()
    }))
}
