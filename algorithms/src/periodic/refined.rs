//! Carrying matches through refinement.

use alloc::vec::Vec;

use meshloom_core::{Entity, Result, error};
use meshloom_parallel::{Communicator, Distributed, Network, Part, link};
use meshloom_topology::Topology;

use super::{Change, Link, Periodic};

/// The links between the vertices of a refined mesh that this rank knows of.
#[derive(Default)]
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
        let matched = (0..T::DIMENSION).flat_map(|dimension| part.with_match_records(dimension));
        for entity in matched.filter(|&entity| part.is_owned(entity)) {
            let Some(id) = vertex_of(part, entity) else { continue };
            offers.push((part.key(entity), id));
            wanted.extend(part.match_records(entity).map(|m| (id, m.key, m.transform)));
        }
    }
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
