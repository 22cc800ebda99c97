//! Pairing every copy with its owner: the copy sends a key, and the owner looks it up.

use alloc::{collections::BTreeMap, vec::Vec};

use meshloom_core::{Entity, Key, Kind, Pack, Reader, Result, Slot, error};
use meshloom_topology::Topology;

use super::matches::{Leaders, Twist};
use super::routes::Run;
use super::unknowns::{Extent, Unknowns};
use crate::{Inbox, Network, Outbox, Part, map_parts};

/// What the local parts know of their links.
pub(super) struct Links {
    pub extents: Vec<Extent>,
    pub originals: Vec<Run>,
    pub copies: Vec<Run>,
}

pub(super) fn discover<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    leaders: Vec<Leaders>,
    unknowns: Unknowns,
) -> Result<Links> {
    let asked = map_parts(parts.iter().zip(leaders).enumerate(), |(local, (part, leaders))| {
        let mut outbox = Outbox::default();
        let asked = ask(local, part, &leaders, unknowns, &mut outbox);
        (outbox, asked)
    });
    let (outboxes, asked): (_, Vec<_>) = asked.into_iter().unzip();
    let inboxes = net.exchange(outboxes)?;
    let found = map_parts(
        parts.iter().zip(inboxes).zip(asked).enumerate(),
        |(local, ((part, inbox), asked))| Ok((asked?, look_up(local, part, &inbox)?)),
    );
    let ((extents, copies), originals): ((_, Vec<_>), Vec<_>) =
        net.agree(found.into_iter().collect())?;
    let [originals, copies] = [originals, copies].map(|runs| runs.into_iter().flatten().collect());
    Ok(Links { extents, originals, copies })
}

/// Tells owners which of their entities the part has copies of. Returns its ends of those links.
fn ask<T: Topology>(
    local: usize,
    part: &Part<T>,
    leaders: &Leaders,
    unknowns: Unknowns,
    outbox: &mut Outbox,
) -> Result<(Extent, Vec<Run>)> {
    let widths = unknowns.widths(T::DIMENSION);
    let kinds = Kind::ALL.into_iter().filter(|&kind| widths[kind as usize] > 0);
    let mut foreign: Vec<_> = kinds.flat_map(|kind| stored_copies(part, kind)).collect();
    foreign.extend(leaders.keys());
    foreign.sort_unstable();
    foreign.dedup();
    let mut runs = BTreeMap::new();
    for (slot, entity) in foreign.iter().map(|&slot| (slot, part.entity(slot))) {
        if !unknowns.ghosts && part.is_ghost(entity) {
            continue;
        }
        let (key, owner, twist) = match leaders.get(&slot) {
            Some((leader, owner)) => {
                (leader.key, *owner, Twist::new(entity, leader, unknowns, T::DIMENSION)?)
            }
            None => (part.key(entity), part.owner(entity), None),
        };
        key.pack(outbox.to(owner));
        let new = || Run::new(local, [owner, part.id()], slot.kind);
        let run = runs.entry((owner, slot.kind)).or_insert_with(new);
        run.twists.extend(twist.map(|twist| (run.slots.len(), twist)));
        run.slots.push(slot.index);
    }
    Ok((Extent::new(part, widths, foreign), runs.into_values().collect()))
}

/// The stored entities of `kind` that `part` does not own, in time proportional to them.
fn stored_copies<T: Topology>(part: &Part<T>, kind: Kind) -> impl Iterator<Item = Slot> {
    let shared = part.shared(kind.dimension(T::DIMENSION)).filter(|&entity| !part.is_owned(entity));
    let late = (part.first_ghost(kind)..part.slot_count(kind)).map(move |at| Slot::new(kind, at));
    let ghosts = late.filter(|&slot| part.is_live(slot) && part.is_ghost(part.entity(slot)));
    shared.filter_map(|entity| part.slot(entity)).chain(ghosts)
}

fn look_up<T: Topology>(local: usize, part: &Part<T>, inbox: &Inbox) -> Result<Vec<Run>> {
    let mut runs = Vec::<Run>::new();
    for (source, bytes) in inbox {
        let (mut input, ends) = (Reader::new(bytes), [part.id(), *source]);
        while !input.is_empty() {
            let key: Key = input.read()?;
            let slot = part.slot(original(part, key, *source)?);
            let slot = slot.ok_or_else(|| error!(Invalid, "{key} has no place for values"))?;
            if runs.last().is_none_or(|run| (run.ends, run.kind) != (ends, slot.kind)) {
                runs.push(Run::new(local, ends, slot.kind));
            }
            runs.last_mut().into_iter().for_each(|run| run.slots.push(slot.index));
        }
    }
    Ok(runs)
}

/// The entity that part `source` expects `part` to own.
pub(super) fn original<T: Topology>(part: &Part<T>, key: Key, source: usize) -> Result<Entity> {
    part.resolve(key).filter(|&entity| part.is_owned(entity)).ok_or_else(|| {
        error!(Invalid, "part {} does not own {key}, as part {source} has it", part.id())
    })
}
