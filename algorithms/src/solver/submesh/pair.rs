//! Pairing each node that a part of a submesh owns with the parent's, on the part that owns that.

use alloc::{vec, vec::Vec};

use meshloom_core::vector::{Vector, norm, sub};
use meshloom_core::{Entity, Key, Kind, Pack, Result, Slot, ensure, error};
use meshloom_parallel::link::{look_up, records};
use meshloom_parallel::{Inbox, Network, Outbox, Part, map_parts};
use meshloom_topology::{Corners, Topology};

use super::trace::Trace;

/// For one part: each part of the other mesh, ascending, with the nodes that the two have in
/// common, in the same order at both ends. A node is given by its position among those of its kind.
pub(super) type Links = Vec<(usize, Vec<(Kind, usize)>)>;

/// The parts of one mesh, and how many nodes its field has room for on each kind.
pub(super) struct End<'a, T: Topology> {
    pub net: Network<'a>,
    pub parts: &'a [Part<T>],
    pub rooms: [usize; 4],
}

/// The position of an entity among those asked about, its dimension, and the ids of its corners.
type Question = (usize, usize, Vec<u64>);

/// Collective. Returns the links of the parent's parts, and those of the submesh's.
pub(super) fn pair<T: Topology, S: Topology>(
    parent: End<T>,
    submesh: End<S>,
    trace: &Trace,
) -> Result<[Vec<Links>; 2]> {
    let holders = holders(parent.net, vertices(parent.parts), vertices(submesh.parts))?;
    let (asked, questions): (Vec<_>, _) =
        map_parts(submesh.parts.iter().zip(holders), |(part, holders)| {
            ask(part, &holders, submesh.rooms)
        })
        .into_iter()
        .unzip();
    let questions = submesh.net.exchange_into(questions, parent.net.placement())?;
    let wanted = [0, 1, 2, 3].map(|d| submesh.rooms[Kind::of(d, S::DIMENSION) as usize]);
    let answered = map_parts(parent.parts.iter().zip(questions), |(part, inbox)| {
        answer(part, &inbox, parent.rooms, (wanted, S::DIMENSION), trace.clone())
    });
    let (originals, answers) = parent.net.agree(answered.into_iter().collect())?;
    let answers = parent.net.exchange_into(answers, submesh.net.placement())?;
    let heard = asked.iter().zip(answers).map(|(asked, inbox)| hear(asked, &inbox, submesh.rooms));
    Ok([originals, parent.net.agree(heard.collect())?])
}

/// A part's number, and the slot, key and position of each of its vertices other than ghosts.
type Vertices = (usize, Vec<(usize, Key, Vector)>);

fn vertices<T: Topology>(parts: &[Part<T>]) -> Vec<Vertices> {
    map_parts(parts, |part| {
        let resident = part.vertices().filter(|&vertex| !part.is_ghost(vertex));
        (part.id(), resident.map(|v| (v.index(), part.key(v), part.position(v))).collect())
    })
}

/// For each part of the submesh and each slot of a vertex: the parent's parts that have it.
fn holders(
    net: Network,
    parent: Vec<Vertices>,
    submesh: Vec<Vertices>,
) -> Result<Vec<Vec<Vec<usize>>>> {
    let offers = parent.iter().flat_map(|(id, all)| all.iter().map(|v| (v.1, (*id, v.2))));
    let each = submesh
        .iter()
        .enumerate()
        .flat_map(|(local, (_, all))| all.iter().map(move |v| (local, v)));
    let each: Vec<_> = each.collect();
    let slots = |(_, all): &Vertices| vec![Vec::new(); all.last().map_or(0, |last| last.0 + 1)];
    let (mut holders, mut outcome): (Vec<_>, _) = (submesh.iter().map(slots).collect(), Ok(()));
    for (question, (holder, there)) in look_up(net, offers, each.iter().map(|(_, v)| v.1))? {
        let (local, &(slot, key, here)) = each[question];
        holders[local][slot].push(holder);
        // Either mesh may have coordinates in single precision.
        if norm(sub(here, there)) > 1e-6 * norm(there) {
            outcome =
                Err(error!(Argument, "{key} lies at {here:?}, but at {there:?} in the parent"));
        }
    }
    net.agree(outcome).map(|()| holders)
}

/// Asks about each entity wherever all its vertices are.
fn ask<S: Topology>(
    part: &Part<S>,
    holders: &[Vec<usize>],
    rooms: [usize; 4],
) -> (Vec<(Slot, Key)>, Outbox) {
    let (mut asked, mut out) = (Vec::new(), Outbox::default());
    for kind in Kind::ALL.into_iter().filter(|&kind| rooms[kind as usize] > 0) {
        let slots = part.live_slots(kind).map(|index| Slot::new(kind, index));
        for (slot, entity) in slots.map(|slot| (slot, part.entity(slot))) {
            if !part.is_owned(entity) {
                continue;
            }
            let corners = part.corners(entity);
            let ids = corners.iter().map(|&vertex| part.vertex_id(vertex)).collect();
            let question: Question = (asked.len(), kind.dimension(S::DIMENSION), ids);
            for holder in &holders[corners[0].index()] {
                if corners.iter().all(|vertex| holders[vertex.index()].contains(holder)) {
                    question.pack(out.to(*holder));
                }
            }
            asked.push((slot, part.key(entity)));
        }
    }
    (asked, out)
}

/// Answers for the entities that `part` owns, with how many nodes they have in common. The submesh
/// has cells of dimension `top`, and has `wanted` nodes by dimension.
fn answer<T: Topology>(
    part: &Part<T>,
    inbox: &Inbox,
    rooms: [usize; 4],
    (wanted, top): ([usize; 4], usize),
    mut trace: Trace,
) -> Result<(Links, Outbox)> {
    let (mut links, mut out) = (Links::new(), Outbox::default());
    let in_order: Vec<_> = (0..rooms.into_iter().max().unwrap_or(0)).collect();
    for (source, (position, dimension, ids)) in records::<Question>(inbox)? {
        let corners: Corners = ids.iter().filter_map(|&id| part.vertex_with_id(id)).collect();
        let fits = |&it: &Entity| part.is_owned(it) && part.shape(it).dimension() == dimension;
        let Some(entity) = part.find(&corners).filter(fits) else { continue };
        let (slot, ranks) = match part.slot(entity) {
            Some(slot) if dimension < top => (slot, &in_order[..rooms[slot.kind as usize]]),
            _ => trace.nodes(part, entity, &corners)?,
        };
        let ranks = &ranks[..ranks.len().min(wanted[dimension])];
        (position, ranks.len()).pack(out.to(source));
        let first = slot.index * rooms[slot.kind as usize];
        nodes_with(&mut links, source).extend(ranks.iter().map(|rank| (slot.kind, first + rank)));
    }
    Ok((links, out))
}

fn hear(asked: &[(Slot, Key)], inbox: &Inbox, rooms: [usize; 4]) -> Result<Links> {
    let (mut links, mut found) = (Links::new(), vec![false; asked.len()]);
    for (source, (position, count)) in records::<(usize, usize)>(inbox)? {
        let Slot { kind, index } = asked[position].0;
        let first = index * rooms[kind as usize];
        nodes_with(&mut links, source).extend((first..first + count).map(|node| (kind, node)));
        found[position] = true;
    }
    for ((_, key), found) in asked.iter().zip(found) {
        ensure!(found, Argument, "{key} of the submesh is not in the parent");
    }
    Ok(links)
}

/// Parts are met in ascending order.
fn nodes_with(links: &mut Links, other: usize) -> &mut Vec<(Kind, usize)> {
    if links.last().is_none_or(|link| link.0 != other) {
        links.push((other, Vec::new()));
    }
    let last = links.len() - 1;
    &mut links[last].1
}
