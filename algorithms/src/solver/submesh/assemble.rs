//! From pieces to a distributed mesh.

use alloc::{format, string::String, vec::Vec};

use meshloom_core::attached::SKIP;
use meshloom_core::{Key, Kind, Reader, Result, Slot, error};
use meshloom_parallel::{
    Communicator, Distributed, Network, Ownership, Part, Placement, link, map_parts,
};
use meshloom_topology::{Corners, Mesh, Topology};

use super::piece::{Piece, Pieces};
use crate::{Groups, Periodic};

/// Collective.
pub(super) fn assemble<S: Topology, C: Communicator>(
    comm: C,
    placement: Placement,
    Pieces { model, catalog, ownership, columns, pieces }: Pieces,
) -> Result<Distributed<S, C>> {
    let (net, mut template) = (Network::new(&comm, &placement), Mesh::<S>::new());
    template.edit_model(|empty| Ok(core::mem::replace(empty, model)))?;
    template.set_catalog(catalog);
    let parts = map_parts(net.local_parts().into_iter().zip(&pieces), |(id, piece)| {
        let mut mesh = piece.builder.build_on(template.clone(), [None; 4], Some(0))?;
        columns.iter().try_for_each(|schema| mesh.add_column(schema.clone()).map(drop))?;
        attach(&mut mesh, piece).map(|()| Part::new(id, mesh))
    });
    let mut parts: Vec<_> = net.agree(parts.into_iter().collect())?;
    columns.into_iter().try_for_each(|schema| template.add_column(schema).map(drop))?;
    link::link_vertices(net, &mut parts)?;
    link::link_all(net, &mut parts, Ownership::default())?;

    let mut mesh = Distributed::from_linked(comm, placement, template, parts);
    if !matches!(ownership, Ownership::LowestPart) {
        mesh.set_ownership(ownership)?;
    }
    name_cut(&mut mesh, &pieces)?;
    if mesh.template().has_matches() {
        mesh.match_vertices(&[])?;
    }
    Ok(mesh)
}

/// The cut is the boundary of the submesh, but for that of the parent.
fn name_cut<S: Topology, C: Communicator>(
    mesh: &mut Distributed<S, C>,
    pieces: &[Piece],
) -> Result<()> {
    let mut cut = Vec::<Key>::new();
    for (part, piece) in mesh.parts().iter().zip(pieces) {
        let keys = part.boundary_sides().map(|side| part.key(side.entity));
        cut.extend(keys.filter(|key| piece.boundary.binary_search(key).is_err()));
    }
    if !mesh.network().any(!cut.is_empty())? {
        return Ok(());
    }
    cut.sort_unstable();
    let mut name = String::from("cut");
    for number in 2.. {
        if mesh.model().group(&name).is_err() {
            break;
        }
        name = format!("cut {number}");
    }
    let on_cut = |part: &Part<S>, side| cut.binary_search(&part.key(side)).is_ok();
    mesh.add_group(&name, S::DIMENSION - 1, on_cut).map(drop)
}

fn attach<S: Topology>(mesh: &mut Mesh<S>, piece: &Piece) -> Result<()> {
    *mesh.part_tags_mut() = piece.tags.clone();
    for kind in Kind::ALL {
        let stored = mesh.slot_count(kind);
        let slot = |(position, corners): (usize, &Corners)| {
            let entity =
                mesh.find(corners).ok_or_else(|| error!(Invalid, "a {kind} is missing"))?;
            match piece.values.has(Slot::new(kind, position)) {
                true => mesh.store(entity).map(|slot| slot.index),
                false => Ok(SKIP),
            }
        };
        let slots: Vec<_> = match kind {
            Kind::Vertex | Kind::Cell => (0..stored).collect(),
            _ => piece.listed[kind as usize].iter().enumerate().map(slot).collect::<Result<_>>()?,
        };
        let mut bytes = Vec::new();
        piece.values.pack_slots(kind, &(0..slots.len()).collect::<Vec<_>>(), &mut bytes);
        mesh.attached_mut().unpack_slots(kind, &slots, &mut Reader::new(&bytes))?;
    }
    Ok(())
}
