//! Finding out which parts share what. These are collective, over parts without ghosts.

use alloc::vec::Vec;

use meshloom_core::{Entity, Key, Kind, Map, Pack, Reader, Result, Slot, Vertex, error};
use meshloom_topology::Topology;
use smallvec::SmallVec;

pub use super::directory::{look_up, meet};
pub use super::partners::{locate_matches, match_tolerance};
pub use crate::comm::records;
use crate::{Inbox, Network, Outbox, Ownership, Part, map_parts};

/// The neighbours of each part.
pub fn neighborhoods<T: Topology>(parts: &[Part<T>]) -> Vec<Vec<usize>> {
    parts.iter().map(|part| part.neighbor_parts().to_vec()).collect()
}

/// Gives every global id below a bound a part to meet at, in equal blocks.
#[derive(Clone, Copy)]
pub struct Homes(u64);

impl Homes {
    /// For ids up to the highest that any rank passes.
    pub fn new(net: Network, highest: u64) -> Result<Self> {
        let parts = net.placement().part_count().max(1) as u64;
        Ok(Self((net.reduce(highest, u64::max)? / parts).saturating_add(1)))
    }

    #[inline]
    pub fn of(self, id: u64) -> usize {
        (id / self.0) as usize
    }
}

/// Sets the residence of the vertices of parts that share nothing yet, from their global ids.
pub fn link_vertices<T: Topology>(net: Network, parts: &mut [Part<T>]) -> Result<()> {
    let ids = parts.iter().flat_map(|part| part.vertices().map(|vertex| part.vertex_id(vertex)));
    let homes = Homes::new(net, ids.max().unwrap_or(0))?;
    let claims = net.exchange(map_parts(&*parts, |part| {
        let mut out = Outbox::default();
        part.vertices().map(|v| part.vertex_id(v)).for_each(|id| id.pack(out.to(homes.of(id))));
        out
    }))?;
    let answers = map_parts(claims, |inbox| tell_residences(&inbox));
    let answers = net.exchange(answers.into_iter().collect::<Result<_>>()?)?;
    let set = map_parts(parts.iter_mut().zip(answers), |(part, inbox)| {
        for (_, (id, residence)) in records::<(u64, Vec<usize>)>(&inbox)? {
            if let Some(vertex) = part.vertex_with_id(id) {
                part.set_residence(Slot::new(Kind::Vertex, vertex.index()), &residence);
            }
        }
        Ok(())
    });
    set.into_iter().collect()
}

fn tell_residences(inbox: &Inbox) -> Result<Outbox> {
    let (mut claims, mut out) = (records::<u64>(inbox)?, Outbox::default());
    claims.sort_unstable_by_key(|&(part, id)| (id, part));
    for copies in claims.chunk_by(|a, b| a.1 == b.1).filter(|copies| copies.len() > 1) {
        let answer = (copies[0].1, copies.iter().map(|copy| copy.0).collect::<Vec<_>>());
        copies.iter().for_each(|copy| answer.pack(out.to(copy.0)));
    }
    Ok(out)
}

/// Sets the residence of all edges and faces from that of the vertices, and picks owners.
pub fn link_all<T: Topology>(net: Network, parts: &mut [Part<T>], rule: Ownership) -> Result<()> {
    let candidates = map_parts(&mut *parts, |part| {
        let vertices: Vec<Vertex> = part.shared(0).filter_map(Entity::as_vertex).collect();
        let entities = part.entities_among(&vertices, &|vertex| part.is_shared(vertex));
        entities.into_iter().map(|entity| part.mesh_mut().store(entity)).collect()
    });
    let candidates: Vec<Vec<Slot>> = net.agree(candidates.into_iter().collect())?;
    link_entities(net, parts, &candidates)?;
    choose_owners(net, parts, rule)
}

/// Sets the residence of the `candidates` of each part: stored edges and faces, faces first, whose
/// vertices know theirs. An entity that is a candidate on one part is one wherever it is.
pub fn link_entities<T: Topology>(
    net: Network,
    parts: &mut [Part<T>],
    candidates: &[Vec<Slot>],
) -> Result<()> {
    let offers = map_parts(parts.iter_mut().zip(candidates), |(part, candidates)| {
        part.find_neighbors(candidates);
        let mut out = Outbox::default();
        for entity in candidates.iter().map(|&slot| part.entity(slot)) {
            let corners = part.corners(entity);
            let residences: SmallVec<[_; 4]> = corners.iter().map(|&v| part.residence(v)).collect();
            let others = residences[0].iter().filter(|&&other| other != part.id());
            for &other in others.filter(|other| residences[1..].iter().all(|r| r.contains(other))) {
                part.key(entity).pack(out.to(other));
            }
        }
        out
    });
    let offers = net.exchange_neighbors(offers, &neighborhoods(parts))?;
    let set =
        map_parts(parts.iter_mut().zip(candidates).zip(offers), |((part, candidates), inbox)| {
            let keys = candidates.iter().map(|&slot| part.key(part.entity(slot))).collect();
            settle_offers(keys, part.id(), &inbox, &mut |place, residence| {
                part.set_residence(candidates[place], residence)
            })
        });
    set.into_iter().collect()
}

/// Tells `set` the place of each of the `keys` of part `own`, in turn, and the parts that have it.
fn settle_offers(
    keys: Vec<Key>,
    own: usize,
    offers: &Inbox,
    set: &mut dyn FnMut(usize, &[usize]),
) -> Result<()> {
    let places: Map<&Key, usize> = keys.iter().zip(0..).collect();
    let mut residences = alloc::vec![SmallVec::<[usize; 2]>::from_slice(&[own]); keys.len()];
    for (source, bytes) in offers {
        let mut input = Reader::new(bytes);
        while !input.is_empty() {
            places.get(&input.read::<Key>()?).inspect(|&&place| residences[place].push(*source));
        }
    }
    for (place, residence) in residences.iter_mut().enumerate() {
        residence.sort_unstable();
        set(place, residence);
    }
    Ok(())
}

/// Picks the owner of every entity of the partition model.
pub fn choose_owners<T: Topology>(
    net: Network,
    parts: &mut [Part<T>],
    rule: Ownership,
) -> Result<()> {
    if matches!(rule, Ownership::LowestPart) {
        parts.iter_mut().for_each(|part| part.choose_owners(&mut |residence| residence[0]));
        return Ok(());
    }
    let load = |part: &Part<T>| part.stored_count(Kind::Cell) as u64;
    let told = parts.iter().map(|part| {
        let mut out = Outbox::default();
        part.neighbor_parts().iter().for_each(|&other| load(part).pack(out.to(other)));
        out
    });
    let told = net.exchange_neighbors(told.collect(), &neighborhoods(parts))?;
    let mut stray = None;
    for (part, inbox) in parts.iter_mut().zip(told) {
        let mut loads = records::<u64>(&inbox)?;
        loads.push((part.id(), load(part)));
        loads.sort_unstable();
        part.choose_owners(&mut |residence| {
            let at = |part: &usize| loads[loads.partition_point(|load| load.0 < *part)];
            let owner = rule.choose(&residence.iter().map(at).collect::<Vec<_>>());
            if residence.contains(&owner) {
                return owner;
            }
            stray.get_or_insert((owner, residence.to_vec()));
            residence[0]
        });
    }
    net.agree(stray.map_or(Ok(()), |(owner, residence)| {
        Err(error!(Argument, "the ownership rule picked part {owner} out of {residence:?}"))
    }))
}
