//! Moving partition objects between parts (Xie's thesis, section 6.3).
//!
//! Only vertices negotiate their new residence; edges and faces follow from them afterwards. All
//! that can fail happens while parts have only grown, so a failure is undone by cutting them back.

mod plan;
mod transit;

use alloc::vec::Vec;

use meshloom_core::Result;
use meshloom_parallel::{
    Communicator, Distributed, Network, Outbox, Ownership, Part, Placement, link, map_parts,
};
use meshloom_topology::{Mesh, Renumbering, Topology};

use crate::ghost::{drop_ghosts, restore_ghosts, without_ghosts};
use crate::sealed::Sealed;
use plan::Departures;
pub use plan::Plan;
use transit::Transit;

/// A migration compacts a part once gaps take this share of its slots, which keeps the amortised
/// cost proportional to what moved.
const GAPS: usize = 8;

/// Moving entities between parts.
pub trait Migrate: Sealed {
    /// Carries out `plan` in time proportional to what moves. Each entity takes its closure and all
    /// that is attached along, and ghosts are brought back afterwards. A refused plan leaves the
    /// mesh as it was.
    ///
    /// Handles change. A part that loses only a little keeps gaps in its slices until
    /// [`compact`](Self::compact).
    ///
    /// ```
    /// # use meshloom_algorithms::{Migrate, Plan};
    /// # use meshloom_core::{Simplex, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full, Mesh};
    /// let mesh: Mesh<Full<Simplex<U2>>> = BoxMesh::new(&[4, 4]).build()?;
    /// let mut plan = Plan::with_part_count(2);
    /// for cell in mesh.cells().filter(|&cell| mesh.center(cell)[0] > 0.5) {
    ///     plan.send(0, cell, 1);
    /// }
    /// let mut mesh = Distributed::new(Serial, mesh)?;
    /// mesh.migrate(&plan)?;
    /// assert_eq!(mesh.parts()[1].shared(0).count(), 5);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn migrate(&mut self, plan: &Plan) -> Result<()>;

    /// Closes the gaps in every part, so that entities are dense with ghosts last. Returns where
    /// the entities of each local part were before.
    fn compact(&mut self) -> Result<Vec<Renumbering>>;
}

impl<T: Topology, C: Communicator> Migrate for Distributed<T, C> {
    fn migrate(&mut self, plan: &Plan) -> Result<()> {
        let (count, departures) = check(self, plan)?;
        without_ghosts(self, |mesh| {
            let (before, rule) = (mesh.placement().clone(), mesh.ownership());
            let departures = add_parts(mesh, count, departures)?;
            let (net, parts) = mesh.split_mut();
            match move_objects(net, parts, departures, rule) {
                Ok(()) => remove_parts(mesh, before.part_count(), count),
                Err(error) => Err(error).inspect_err(|_| mesh.replace_placement(before)),
            }
        })
    }

    fn compact(&mut self) -> Result<Vec<Renumbering>> {
        without_ghosts(self, |mesh| {
            let (net, parts) = mesh.split_mut();
            net.agree(map_parts(parts, tidy).into_iter().collect())
        })
    }
}

/// [`migrate`](Migrate::migrate) and [`compact`](Migrate::compact) into parts of another topology.
/// The old parts are freed before the new ones are made, so an error loses the mesh.
///
/// A whole mesh that is only to be dealt out can be [`Reduced`](meshloom_topology::Reduced) this way,
/// and its edges and faces are then made once, part by part.
#[doc(hidden)]
pub fn migrate_into<T: Topology, U, C: Communicator>(
    mut mesh: Distributed<T, C>,
    plan: Plan,
) -> Result<Distributed<U, C>>
where
    U: Topology<Family = T::Family, Space = T::Space>,
{
    let ((count, departures), before) = (check(&mesh, &plan)?, mesh.part_count());
    drop(plan);
    let ghosts = drop_ghosts(&mut mesh)?;
    let departures = add_parts(&mut mesh, count, departures)?;
    let outboxes = send_everything(mesh.network(), mesh.parts(), departures)?;
    let mut mesh = mesh.emptied();
    let (rule, (net, parts)) = (mesh.ownership(), mesh.split_mut());
    receive_everything(net, parts, outboxes, rule)?;
    remove_parts(&mut mesh, before, count)?;
    mesh.compact()?;
    ghosts.map_or(Ok(()), |rule| restore_ghosts(&mut mesh, rule)).map(|()| mesh)
}

/// The number of parts to come, and what leaves each local part.
fn check<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    plan: &Plan,
) -> Result<(usize, Vec<Departures>)> {
    let count = plan.part_count().unwrap_or(mesh.part_count());
    mesh.check_part_count(count)?;
    Ok((count, plan.checked(mesh, count, |part, moves| plan::departures(part, moves, count))?))
}

fn send_everything<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    departures: Vec<Departures>,
) -> Result<Vec<Outbox>> {
    let packed =
        map_parts(parts.iter().zip(departures), |(part, objects)| Transit::pack_all(part, objects));
    let mut transits: Vec<Transit> = net.agree(packed.into_iter().collect())?;
    settle_residences(net, parts, &mut transits)?;
    Ok(map_parts(&mut transits, Transit::post))
}

/// Fills empty `parts`.
fn receive_everything<T: Topology>(
    net: Network,
    parts: &mut [Part<T>],
    outboxes: Vec<Outbox>,
    rule: Ownership,
) -> Result<()> {
    let arrived = net.exchange(outboxes)?;
    let candidates = map_parts(parts.iter_mut().zip(arrived), |(part, mut inbox)| {
        // What a part had itself comes first, as if it had stayed.
        inbox.sort_by_key(|(source, _)| *source != part.id());
        let mut transit = Transit::default();
        transit.receive(part, &inbox).map(|()| transit.commit(part))
    });
    let candidates: Vec<_> = net.agree(candidates.into_iter().collect())?;
    link::link_entities(net, parts, &candidates)?;
    link::choose_owners(net, parts, rule)
}

fn move_objects<T: Topology>(
    net: Network,
    parts: &mut [Part<T>],
    departures: Vec<Departures>,
    rule: Ownership,
) -> Result<()> {
    let packed =
        map_parts(parts.iter().zip(departures), |(part, objects)| Transit::pack(part, objects));
    let mut transits: Vec<Transit> = net.agree(packed.into_iter().collect())?;
    settle_residences(net, parts, &mut transits)?;
    exchange_parcels(net, parts, &mut transits)?;
    let candidates =
        map_parts(parts.iter_mut().zip(transits), |(part, transit)| transit.commit(part));
    link::link_entities(net, parts, &candidates)?;
    let gappy = parts.iter_mut().filter(|part| part.has_gaps(GAPS));
    map_parts(gappy, |part| tidy(part).map(drop)).into_iter().collect::<Result<()>>()?;
    link::choose_owners(net, parts, rule)
}

/// Tells each copy of a vertex where the others send it, and whether they keep it.
fn settle_residences<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    transits: &mut [Transit],
) -> Result<()> {
    let told = map_parts(parts.iter().zip(&mut *transits), |(part, transit)| transit.tell(part));
    let told = net.exchange_neighbors(told, &link::neighborhoods(parts))?;
    let heard = map_parts(parts.iter().zip(transits).zip(told), |((part, transit), inbox)| {
        transit.hear(part, &inbox)
    });
    heard.into_iter().collect()
}

fn exchange_parcels<T: Topology>(
    net: Network,
    parts: &mut [Part<T>],
    transits: &mut [Transit],
) -> Result<()> {
    let arrived = net.exchange(map_parts(&mut *transits, Transit::post))?;
    let marks: Vec<_> = parts.iter().map(|part| part.mark()).collect();
    let taken =
        map_parts(parts.iter_mut().zip(transits).zip(arrived), |((part, transit), inbox)| {
            transit.receive(part, &inbox)
        });
    net.agree(taken.into_iter().collect()).or_else(|error| {
        parts.iter_mut().zip(marks).try_for_each(|(part, mark)| part.mesh_mut().roll_back(mark))?;
        Err(error)
    })
}

/// Closes the gaps, and gives back spare memory except what may soon be wanted for ghosts.
fn tidy<T: Topology>(part: &mut Part<T>) -> Result<Renumbering> {
    let (renumbering, roomy) =
        (part.renumber(Mesh::close_gaps)?, !part.neighbor_parts().is_empty());
    part.mesh_mut().shrink(roomy);
    Ok(renumbering)
}

/// Makes the parts that are to come, on the ranks where they will stay.
fn add_parts<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    count: usize,
    mut departures: Vec<Departures>,
) -> Result<Vec<Departures>> {
    let (old, ranks) = (mesh.placement(), mesh.placement().rank_count());
    if count > old.part_count() {
        let even = Placement::blocks(count, ranks);
        let rank_of =
            |part| if part < old.part_count() { old.rank_of(part) } else { even.rank_of(part) };
        mesh.replace_placement(Placement::from_ranks((0..count).map(rank_of).collect(), ranks)?);
    }
    departures.resize_with(mesh.parts().len(), Departures::new);
    Ok(departures)
}

/// Deletes the parts that are to go, and spreads those that remain evenly.
fn remove_parts<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    before: usize,
    count: usize,
) -> Result<()> {
    if count == before {
        return Ok(());
    }
    mesh.replace_placement(mesh.placement().resized(count));
    mesh.move_parts(Placement::blocks(count, mesh.placement().rank_count()))
}
