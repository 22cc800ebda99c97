//! Making the links between vertices symmetric and transitive.

use alloc::vec::Vec;

use meshloom_core::{Key, Map, Result, Transform, ensure, error};
use meshloom_parallel::{Network, link};
use meshloom_topology::Match;

use super::{Link, vertex_key};

/// The most vertices that can be matched with each other. Each lists all the others.
const LARGEST_CLASS: usize = 1000;

/// The records of the vertices in this rank's share of the classes.
pub(super) fn close(net: Network, links: &[Link]) -> Result<Vec<(Key, Vec<Match>)>> {
    let names = name_classes(net, links)?;
    let named = links.iter().map(|link| (names[&link.from], *link));
    let mut arrived = link::meet(net, named.map(|named| (vertex_key(named.0), named)))?;
    arrived.sort_unstable_by_key(|(name, _)| *name);
    let mut records = Vec::new();
    net.agree(arrived.chunk_by(|a, b| a.0 == b.0).try_for_each(|class| {
        let links = both_ways(class.iter().map(|(_, link)| *link));
        let members = || links.chunk_by(|a, b| a.from == b.from).map(|links| links[0].from);
        let fits = members().count() <= LARGEST_CLASS;
        ensure!(fits, Overflow, "vertex {} would have {LARGEST_CLASS} matches or more", class[0].0);
        records.extend(members().map(|member| (vertex_key(member), reach(member, &links))));
        Ok(())
    }))?;
    Ok(records)
}

/// For each vertex in `links`, the lowest that the links of all ranks connect it with.
fn name_classes(net: Network, links: &[Link]) -> Result<Map<u64, u64>> {
    let ends = links.iter().flat_map(|link| [link.from, link.to]);
    let mut names: Map<u64, u64> = ends.map(|id| (id, id)).collect();
    let ids: Vec<_> = names.keys().copied().collect();
    // A round takes a name across one link or more, and on to the other ranks.
    for _ in 0..=LARGEST_CLASS {
        let mut changed = false;
        let mut lower = |names: &mut Map<u64, u64>, id, name| {
            if name < names[&id] {
                names.insert(id, name);
                changed = true;
            }
        };
        for link in links {
            let name = names[&link.from].min(names[&link.to]);
            [link.from, link.to].into_iter().for_each(|id| lower(&mut names, id, name));
        }
        let offers = ids.iter().map(|id| (vertex_key(*id), names[id]));
        let heard = link::look_up(net, offers, ids.iter().map(|&id| vertex_key(id)))?;
        heard.into_iter().for_each(|(at, name)| lower(&mut names, ids[at], name));
        if !net.any(changed)? {
            return Ok(names);
        }
    }
    Err(error!(Overflow, "a vertex would have {LARGEST_CLASS} matches or more"))
}

/// The links and their inverses, ascending and each once. One that was given is kept before one
/// that was computed, so that adding nothing changes no bit.
fn both_ways(given: impl Iterator<Item = Link>) -> Vec<Link> {
    let back = |l: Link| Link { from: l.to, to: l.from, transform: l.transform.inverse() };
    let mut all: Vec<_> = given.flat_map(|link| [(false, link), (true, back(link))]).collect();
    all.sort_by_cached_key(|(computed, l)| (l.from, l.to, *computed, l.transform.to_bits()));
    let mut links: Vec<Link> = Vec::new();
    for (_, link) in all {
        let parallel = links.iter().rev().take_while(|l| (l.from, l.to) == (link.from, link.to));
        if !parallel.into_iter().any(|other| other.transform.turns_like(&link.transform)) {
            links.push(link);
        }
    }
    links
}

/// The records of `start`, by the shortest ways. Two ways to the same vertex that turn differently
/// make a rotation about `start`.
fn reach(start: u64, links: &[Link]) -> Vec<Match> {
    let (mut reached, mut next) = (alloc::vec![(start, Transform::IDENTITY)], 0);
    let mut turns: Vec<(u64, Transform)> = Vec::new();
    while let Some(&(at, so_far)) = reached.get(next) {
        next += 1;
        let first = links.partition_point(|link| link.from < at);
        for link in links[first..].iter().take_while(|link| link.from == at) {
            let way = so_far.then(&link.transform);
            match reached.iter().find(|(id, _)| *id == link.to) {
                None => reached.push((link.to, way)),
                Some((_, earlier)) if !earlier.turns_like(&way) => {
                    let turn = way.then(&earlier.inverse());
                    if !turns.iter().any(|(_, other)| other.turns_like(&turn)) {
                        turns.push((start, turn));
                    }
                }
                Some(_) => {}
            }
        }
    }
    let records = reached.into_iter().skip(1).chain(turns);
    let mut records: Vec<_> =
        records.map(|(id, way)| Match::new([id].into_iter().collect(), way)).collect();
    records.sort_by_key(|record| (record.key, record.transform.to_bits()));
    records
}
