//! Pairing every copy with its owner: the copy sends a key, and the owner looks it up.

use alloc::{collections::BTreeMap, vec::Vec};

use meshloom_core::{Entity, Key, Kind, Pack, Reader, Result, Slot, error};
use meshloom_topology::Topology;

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
    unknowns: Unknowns,
) -> Result<Links> {
    let asked = map_parts(parts.iter().enumerate(), |(local, part)| ask(local, part, unknowns));
    let (outboxes, (extents, copies)): (_, (_, Vec<_>)) = asked.into_iter().unzip();
    let inboxes = net.exchange(outboxes)?;
    let found = map_parts(parts.iter().zip(inboxes).enumerate(), |(local, (part, inbox))| {
        look_up(local, part, &inbox)
    });
    let originals: Vec<_> = net.agree(found.into_iter().collect())?;
    let [originals, copies] = [originals, copies].map(|runs| runs.into_iter().flatten().collect());
    Ok(Links { extents, originals, copies })
}

fn ask<T: Topology>(
    local: usize,
    part: &Part<T>,
    unknowns: Unknowns,
) -> (Outbox, (Extent, Vec<Run>)) {
    let widths = unknowns.widths(T::DIMENSION);
    let (mut outbox, mut foreign, mut runs) = (Outbox::default(), Vec::new(), BTreeMap::new());
    for kind in Kind::ALL.into_iter().filter(|&kind| widths[kind as usize] > 0) {
        for (slot, entity) in stored_copies(part, kind) {
            foreign.push(slot);
            if unknowns.ghosts || !part.is_ghost(entity) {
                let owner = part.owner(entity);
                part.key(entity).pack(outbox.to(owner));
                let run = || Run::new(local, [owner, part.id()], kind);
                runs.entry((owner, kind)).or_insert_with(run).slots.push(slot.index);
            }
        }
    }
    (outbox, (Extent::new(part, widths, foreign), runs.into_values().collect()))
}

/// The stored entities of `kind` that `part` does not own, in time proportional to them.
fn stored_copies<T: Topology>(part: &Part<T>, kind: Kind) -> impl Iterator<Item = (Slot, Entity)> {
    let shared = part.shared(kind.dimension(T::DIMENSION)).filter(|&entity| !part.is_owned(entity));
    let late = (part.first_ghost(kind)..part.slot_count(kind)).map(move |at| Slot::new(kind, at));
    let late = late.filter(|&slot| part.is_live(slot)).map(|slot| (slot, part.entity(slot)));
    let shared = shared.filter_map(|entity| Some((part.slot(entity)?, entity)));
    shared.chain(late.filter(|&(_, entity)| part.is_ghost(entity)))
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
