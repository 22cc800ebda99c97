//! Changing who is in the sets of a distributed mesh, on every copy and ghost.

use alloc::{format, vec::Vec};

use meshloom_core::sets::SETS;
use meshloom_core::{Cell, Entity, Key, Pack, PartSet, Result, Set, Slot, ensure};
use meshloom_parallel::{Communicator, Distributed, Network, Outbox, Part, link, map_parts};
use meshloom_topology::{Mesh, Topology};

use crate::{ghost::without_ghosts, sealed::Sealed};

/// Filling the sets and making the part sets of a distributed mesh.
///
/// Each call is collective and asks a closure about each local part, which has no ghosts at the
/// time. A refused call changes nothing.
pub trait Membership<T: Topology>: Sealed {
    /// Appends the entities that `choose` picks to `set`, on all their copies. In an ordered set
    /// they follow the order of the parts, and an entity is there as often as it was picked.
    ///
    /// ```
    /// # use meshloom_algorithms::Membership;
    /// # use meshloom_core::{Cube, Order, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[4, 4]).build::<Full<Cube<U2>>>()?)?;
    /// let left = mesh.add_set("left", Order::Unordered)?;
    /// mesh.add_members(left, |part| part.owned(2).filter(|&c| part.center(c)[0] < 0.5).collect())?;
    /// assert_eq!(mesh.parts()[0].members(left)?.len(), 8);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn add_members(&mut self, set: Set, choose: impl FnMut(&Part<T>) -> Vec<Entity>) -> Result<()>;

    /// Takes the last copy of an entity out of `set` each time that `choose` picks it.
    fn remove_members(
        &mut self,
        set: Set,
        choose: impl FnMut(&Part<T>) -> Vec<Entity>,
    ) -> Result<()>;

    /// Makes a part set of each list of cells that `choose` gives, and returns their handles for
    /// each local part. See [`Mesh::add_part_set`].
    fn add_part_sets(
        &mut self,
        choose: impl FnMut(&Part<T>) -> Vec<Vec<Cell>>,
    ) -> Result<Vec<Vec<PartSet>>>;

    /// Removes the part sets that `choose` picks, and leaves their cells free.
    fn remove_part_sets(&mut self, choose: impl FnMut(&Part<T>) -> Vec<PartSet>) -> Result<()>;
}

impl<T: Topology, C: Communicator> Membership<T> for Distributed<T, C> {
    fn add_members(&mut self, set: Set, choose: impl FnMut(&Part<T>) -> Vec<Entity>) -> Result<()> {
        without_ghosts(self, |mesh| {
            let chosen = mesh.parts().iter().map(choose).collect();
            change_members(mesh, set, chosen, true)
        })
    }

    fn remove_members(
        &mut self,
        set: Set,
        choose: impl FnMut(&Part<T>) -> Vec<Entity>,
    ) -> Result<()> {
        without_ghosts(self, |mesh| {
            let chosen = mesh.parts().iter().map(choose).collect();
            change_members(mesh, set, chosen, false)
        })
    }

    fn add_part_sets(
        &mut self,
        choose: impl FnMut(&Part<T>) -> Vec<Vec<Cell>>,
    ) -> Result<Vec<Vec<PartSet>>> {
        without_ghosts(self, |mesh| {
            let chosen = mesh.parts().iter().map(choose).collect();
            make_part_sets(mesh, chosen)
        })
    }

    fn remove_part_sets(&mut self, mut choose: impl FnMut(&Part<T>) -> Vec<PartSet>) -> Result<()> {
        without_ghosts(self, |mesh| {
            let cells = mesh
                .parts()
                .iter()
                .map(|part| choose(part).into_iter().map(|set| part.part_set_cells(set)).collect());
            let cells: Vec<Vec<Vec<Cell>>> = mesh.network().agree(cells.collect())?;
            mesh.parts_mut().zip(cells).try_for_each(|(part, cells)| {
                cells.concat().into_iter().try_for_each(|c| part.mesh_mut().leave_part_set(c))
            })
        })
    }
}

fn change_members<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    set: Set,
    chosen: Vec<Vec<Entity>>,
    add: bool,
) -> Result<()> {
    mesh.network().same(&(set, add), "the set to change")?;
    mesh.sets().check(set.id(), false)?;
    let (net, parts) = mesh.split_mut();
    let (picks, total) = spread_picks(net, parts, &chosen)?;
    let count = if add { total } else { 0 };
    let first = mesh.replicate(&set, |mesh| mesh.sets_mut().take_places(set.id(), count))?;
    map_parts(mesh.parts_mut().zip(picks), |(part, picks)| {
        let Some(members) = part.mesh_mut().internal_mut(SETS) else { return };
        for (slot, pick) in picks {
            match add {
                true => members.join(slot, set.id(), first.map_or(0, |first| first + pick)),
                false => _ = members.leave(slot, set.id()),
            }
        }
    });
    Ok(())
}

type Picks = Vec<(Slot, u64)>;

/// Numbers all picks in the order of the parts, and tells each part those of the entities it has.
fn spread_picks<T: Topology>(
    net: Network,
    parts: &mut [Part<T>],
    chosen: &[Vec<Entity>],
) -> Result<(Vec<Picks>, u64)> {
    let counts: Vec<_> = chosen.iter().map(|chosen| chosen.len() as u64).collect();
    let (firsts, total) = net.offsets(&counts)?;
    let own = map_parts(parts.iter_mut().zip(chosen).zip(firsts), |((part, chosen), first)| {
        let (mut picks, mut out) = (Picks::new(), Outbox::default());
        for (&entity, pick) in chosen.iter().zip(first..) {
            part.check(entity).map_err(|error| error.at(format!("part {}", part.id())))?;
            picks.push((part.mesh_mut().store(entity)?, pick));
            part.other_copies(entity)
                .for_each(|other| (part.key(entity), pick).pack(out.to(other)));
        }
        Ok((picks, out))
    });
    let (mut picks, told): (Vec<_>, Vec<_>) = net.agree(own.into_iter().collect())?;
    let told = net.exchange_neighbors(told, &link::neighborhoods(parts))?;
    for ((part, picks), inbox) in parts.iter().zip(&mut picks).zip(told) {
        let found = |(_, (key, pick))| Some((part.slot(part.resolve(key)?)?, pick));
        picks.extend(link::records::<(Key, u64)>(&inbox)?.into_iter().filter_map(found));
    }
    Ok((picks, total))
}

fn make_part_sets<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    chosen: Vec<Vec<Vec<Cell>>>,
) -> Result<Vec<Vec<PartSet>>> {
    let checked = mesh.parts().iter().zip(&chosen).try_for_each(|(part, lists)| {
        ensure!(lists.iter().all(|cells| !cells.is_empty()), Argument, "a part set needs a cell");
        part.check_free(&lists.concat())
    });
    mesh.network().agree(checked)?;
    let counts: Vec<_> = chosen.iter().map(|lists| lists.len() as u64).collect();
    let (offsets, total) = mesh.network().offsets(&counts)?;
    let first = reserve_part_sets(mesh, total)?;
    Ok(map_parts(mesh.parts_mut().zip(chosen).zip(offsets), |((part, lists), offset)| {
        let fill = |(cells, id): (Vec<Cell>, u64)| {
            let set = PartSet::with_id(first + id);
            cells
                .into_iter()
                .zip(0..)
                .for_each(|(c, at)| part.mesh_mut().join_part_set(c, set, at));
            set
        };
        lists.into_iter().zip(offset..).map(fill).collect()
    }))
}

/// Adds the columns of part sets, and returns the first of `count` ids for new ones.
pub(crate) fn reserve_part_sets<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    count: u64,
) -> Result<u64> {
    for schema in Mesh::<T>::part_set_schemas() {
        mesh.require_column(schema)?;
    }
    mesh.replicate(&count, |mesh| mesh.sets_mut().take_part_sets(count))
}
