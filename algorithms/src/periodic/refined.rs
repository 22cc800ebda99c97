//! Carrying matches through refinement.

use alloc::vec::Vec;

use meshloom_core::{Entity, Key, Result, Transform, error};
use meshloom_parallel::{Communicator, Distributed, Network, Part, link};
use meshloom_topology::Topology;

use super::{Change, Link, Periodic};

/// The links between the vertices of a refined mesh that this rank knows of.
pub struct RefinedMatches(Vec<Link>);

/// Collective, before refinement. `vertex_of` gives the id that a vertex will have, or that of the
/// new vertex in an edge or face. Matched entities must be split alike.
pub fn refined_matches<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    vertex_of: &dyn Fn(&Part<T>, Entity) -> Option<u64>,
) -> Result<RefinedMatches> {
    let (mut offers, mut wanted) = (Vec::new(), Vec::new());
    for part in parts {
        for dimension in 0..T::DIMENSION {
            for entity in part.with_match_records(dimension).filter(|&e| part.is_owned(e)) {
                let Some(id) = vertex_of(part, entity) else { continue };
                offers.push((part.key(entity), id));
                part.match_records(entity).for_each(|m| wanted.push((id, m.key, m.transform)));
            }
        }
    }
    find_partners(net, offers, &wanted)
}

/// Links each `wanted` vertex with the one that some rank offers under the key beside it.
fn find_partners(
    net: Network,
    offers: Vec<(Key, u64)>,
    wanted: &[(u64, Key, Transform)],
) -> Result<RefinedMatches> {
    let found = link::look_up(net, offers, wanted.iter().map(|wanted| wanted.1))?;
    let links = wanted.iter().enumerate().map(|(position, &(from, partner, transform))| {
        let answer = found.get(position).filter(|answer| answer.0 == position);
        let whole = || error!(Argument, "{partner} is not split, but its periodic match is");
        answer.map(|&(_, to)| Link { from, to, transform }).ok_or_else(whole)
    });
    net.agree(links.collect()).map(RefinedMatches)
}

/// Collective, after refinement. It discards whatever matches the mesh has.
pub fn replace_matches<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    matches: RefinedMatches,
) -> Result<()> {
    mesh.change_matches(Change::Replace(&matches.0))
}
