//! Adding and removing entities on the parts of a distributed mesh.
//!
//! Copies of the parts are edited, linked anew and checked, and only then kept.

use alloc::{format, vec::Vec};

use meshloom_core::{Entity, Key, Map, Pack, Reader, Result, Slot, ensure};
use meshloom_parallel::{
    Communicator, Distributed, Network, Outbox, Ownership, Part, link, map_parts,
};
use meshloom_topology::{Mesh, Topology};

use crate::{Periodic, sealed::Sealed};

/// Editing a distributed mesh.
pub trait Edit<T: Topology>: Sealed {
    /// Calls `change` with each local part as it was and with its mesh to edit, which has the same
    /// handles. Then it finds out again what the parts share and match. It takes time proportional
    /// to the parts, so make many changes in one call.
    ///
    /// New vertices and cells have unique global ids from the start, though not consecutive ones. A
    /// new vertex is on one part only: to split a shared side, first migrate its cells to one part.
    ///
    /// It is refused while there are ghosts. If `change` fails on any part, alters what all parts
    /// replicate or leaves the mesh invalid, the mesh stays as it was.
    ///
    /// ```
    /// # use meshloom_algorithms::Edit;
    /// # use meshloom_core::{Cube, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[3, 3]).build::<Full<Cube<U2>>>()?)?;
    /// mesh.edit(|part, mesh| {
    ///     let mut corner = part.cells().filter(|&cell| part.center(cell).iter().all(|&x| x < 0.3));
    ///     corner.try_for_each(|cell| mesh.remove_with_closure(cell))
    /// })?;
    /// assert_eq!([mesh.count(0)?, mesh.count(2)?], [15, 8]);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn edit(&mut self, change: impl FnMut(&Part<T>, &mut Mesh<T>) -> Result<()>) -> Result<()>;
}

type Change<'a, T> = &'a mut dyn FnMut(&Part<T>, &mut Mesh<T>) -> Result<()>;

impl<T: Topology, C: Communicator> Edit<T> for Distributed<T, C> {
    fn edit(&mut self, mut change: impl FnMut(&Part<T>, &mut Mesh<T>) -> Result<()>) -> Result<()> {
        edit(self, &mut change)
    }
}

fn edit<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    change: Change<T>,
) -> Result<()> {
    mesh.refuse_ghosts("edit the mesh")?;
    let (net, rule) = (mesh.network(), mesh.ownership());
    let mut parts = relink(net, edit_copies(net, mesh.parts(), change)?, rule)?;
    if shed_leftovers(net, &mut parts)? {
        parts = relink(net, parts, rule)?;
    }
    align_copies(net, mesh.parts(), &mut parts)?;
    let mut template = mesh.template().clone();
    swap(mesh, &mut template, &mut parts);
    if let Err(error) = rematch(mesh, &parts).and_then(|()| mesh.validate()) {
        swap(mesh, &mut template, &mut parts);
        return Err(error.at("the edit would leave the mesh invalid"));
    }
    mesh.advance_epoch();
    Ok(())
}

fn swap<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    template: &mut Mesh<T>,
    parts: &mut [Part<T>],
) {
    mesh.meshes_mut().take(1).for_each(|own| core::mem::swap(own, template));
    mesh.split_mut().1.swap_with_slice(parts);
}

/// Derives the matches again from those that the remaining vertices had. A part that lost its copy
/// of a vertex has made the partners forget it, though another copy may be left.
fn rematch<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    old: &[Part<T>],
) -> Result<()> {
    if !mesh.template().has_matches() {
        return Ok(());
    }
    let restored = mesh.parts_mut().zip(old).try_for_each(|(part, old)| {
        let kept = |was| Some((part.resolve(old.key(was))?, old.match_records(was).collect()));
        let matched: Vec<_> = old.with_match_records(0).filter_map(kept).collect();
        part.mesh_mut().set_matches(&matched)
    });
    mesh.network().agree(restored)?;
    mesh.match_vertices(&[])
}

/// Each part draws ids from a lane of its own, so keys that `change` stores stay good.
fn edit_copies<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    change: Change<T>,
) -> Result<Vec<Part<T>>> {
    let highest = |a: [u64; 2], b: [u64; 2]| [a[0].max(b[0]), a[1].max(b[1])];
    let first =
        net.reduce(parts.iter().map(|part| part.next_ids()).fold([0; 2], highest), highest)?;
    let edited = parts.iter().map(|part| {
        let mut mesh = Mesh::clone(part);
        mesh.set_id_lane(first, part.id() as u64, net.placement().part_count() as u64);
        let changed = change(part, &mut mesh).and_then(|()| check_replicated(part, &mesh));
        changed.map_err(|error| error.at(format!("the edit of part {}", part.id())))?;
        mesh.set_id_lane(first, 0, 1);
        Ok(Part::new(part.id(), mesh))
    });
    net.agree(edited.collect())
}

fn check_replicated<T: Topology>(old: &Mesh<T>, new: &Mesh<T>) -> Result<()> {
    let columns = |mesh: &Mesh<T>| mesh.attached().blank().packed();
    let model = core::ptr::eq(old.model(), new.model()) || old.model() == new.model();
    let sets = core::ptr::eq(old.sets(), new.sets()) || old.sets().packed() == new.sets().packed();
    for (same, what) in [
        (model, "the model"),
        (sets, "which sets there are, their order or a shared tag"),
        (columns(old) == columns(new), "which tags and fields there are"),
    ] {
        ensure!(same, Argument, "only the distributed mesh can change {what}");
    }
    Ok(())
}

fn relink<T: Topology>(net: Network, parts: Vec<Part<T>>, rule: Ownership) -> Result<Vec<Part<T>>> {
    let mut parts = map_parts(parts, |part| Part::new(part.id(), part.into_mesh()));
    link::link_vertices(net, &mut parts)?;
    link::link_all(net, &mut parts, rule)?;
    map_parts(&mut parts, |part| {
        for &kind in Mesh::<T>::MIDDLE_KINDS {
            for slot in (0..part.slot_count(kind)).map(|index| Slot::new(kind, index)) {
                if part.is_live(slot) && !part.is_shared(part.entity(slot)) {
                    part.mesh_mut().set_pinned(slot, false);
                }
            }
        }
    });
    Ok(parts)
}

/// Drops the shared entities that bound nothing on a part any more, but not the last copy of any.
/// Tells whether there were some.
fn shed_leftovers<T: Topology>(net: Network, parts: &mut [Part<T>]) -> Result<bool> {
    let (loose, told): (Vec<_>, Vec<_>) = map_parts(&*parts, |part| {
        let shared = (0..T::DIMENSION).flat_map(|dimension| part.shared(dimension));
        let loose: Vec<_> = shared.filter(|&entity| part.bounds_nothing(entity)).collect();
        let mut out = Outbox::default();
        for &entity in &loose {
            part.other_copies(entity).for_each(|other| part.key(entity).pack(out.to(other)));
        }
        (loose, out)
    })
    .into_iter()
    .unzip();
    let told = net.exchange_neighbors(told, &link::neighborhoods(parts))?;
    let any = loose.iter().any(|loose| !loose.is_empty());
    for ((part, mut loose), inbox) in parts.iter_mut().zip(loose).zip(told) {
        let mut also_loose = Map::<Key, usize>::default();
        link::records(&inbox)?
            .into_iter()
            .for_each(|(_, k)| *also_loose.entry(k).or_default() += 1);
        loose.retain(|&entity| {
            let residence = part.residence(entity);
            let everywhere = also_loose.get(&part.key(entity)) == Some(&(residence.len() - 1));
            !(everywhere && residence[0] == part.id())
        });
        part.mesh_mut().discard(&loose);
    }
    net.any(any)
}

/// 0 for an edge or face that the edit left alone, 1 if it may have made it again, 2 if it is new.
fn novelty<T: Topology>(old: &Part<T>, new: &Part<T>, entity: Entity) -> u8 {
    old.resolve(new.key(entity)).map_or(2, |was| u8::from(old.slot(was) != new.slot(entity)))
}

/// Gives a shared edge or face that a part has just made the class and data of the oldest copy.
fn align_copies<T: Topology>(net: Network, old: &[Part<T>], new: &mut [Part<T>]) -> Result<()> {
    let told = map_parts(old.iter().zip(&*new), |(old, part)| {
        let mut out = Outbox::default();
        for entity in (1..T::DIMENSION).flat_map(|dimension| part.shared(dimension)) {
            let (Some(slot), mut data) = (part.slot(entity), Vec::new()) else { continue };
            part.attached().pack_slots(slot.kind, &[slot.index], &mut data);
            let look = (part.class(entity), part.is_reversed(entity));
            let record = (part.key(entity), novelty(old, part, entity), look, data);
            part.other_copies(entity).for_each(|other| record.pack(out.to(other)));
        }
        out
    });
    let told = net.exchange_neighbors(told, &link::neighborhoods(new))?;
    let aligned = map_parts(old.iter().zip(new).zip(told), |((old, part), inbox)| {
        let mut copies = link::records::<(Key, u8, (u32, bool), Vec<u8>)>(&inbox)?;
        copies.sort_by_cached_key(|(source, copy)| (copy.0, copy.1, *source));
        copies.dedup_by_key(|(_, copy)| copy.0);
        for (source, (key, theirs, (class, reversed), data)) in copies {
            let Some(entity) = part.resolve(key) else { continue };
            let ours = novelty(old, part, entity);
            if ours > 0 && (theirs, source) < (ours, part.id()) {
                adopt(part.mesh_mut(), entity, class, reversed, &data)?;
            }
        }
        Ok(())
    });
    net.agree(aligned.into_iter().collect())
}

fn adopt<T: Topology>(
    mesh: &mut Mesh<T>,
    entity: Entity,
    class: u32,
    reversed: bool,
    data: &[u8],
) -> Result<()> {
    let (slot, mut corners) = (mesh.store(entity)?, mesh.corners(entity));
    if reversed {
        corners.reverse();
    }
    mesh.set_direction(entity, &corners)?;
    mesh.set_class(entity, class)?;
    mesh.attached_mut().clear(slot);
    mesh.attached_mut().unpack_slots(slot.kind, &[slot.index], &mut Reader::new(data))
}
