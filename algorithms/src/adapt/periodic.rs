//! The periodic transforms of the input, and the matches of the result.

use alloc::vec::Vec;

use meshloom_core::vector::Vector;
use meshloom_core::{Key, Result, Transform};
use meshloom_parallel::{Network, Part, link};
use meshloom_topology::Topology;

use super::piece::{NO_ORBIT, Piece};
use super::rules::Rules;
use crate::VertexPairs;

/// Collective. Every transform that takes a vertex to a match of it, in an order of their own.
pub(super) fn transforms<T: Topology>(net: Network, parts: &[Part<T>]) -> Result<Vec<Transform>> {
    let records = parts
        .iter()
        .flat_map(|part| part.with_match_records(0).flat_map(|v| part.match_records(v)));
    let distinct = |mut all: Vec<Transform>| {
        all.sort_unstable_by_key(Transform::to_bits);
        all.dedup();
        all
    };
    net.reduce(distinct(records.map(|record| record.transform).collect()), |a, b| {
        distinct([a, b].concat())
    })
}

/// Collective. How far a transform may put a vertex from its match.
pub(super) fn tolerance<T: Topology>(net: Network, parts: &[Part<T>]) -> Result<f64> {
    let usual = link::match_tolerance(net, parts.iter().map(|part| &**part))?;
    net.reduce(
        parts.iter().map(|part| part.wider_match_tolerance()).fold(usual, f64::max),
        f64::max,
    )
}

/// Collective. The pairs of matched vertices that this rank is to name.
pub(super) fn pairs(net: Network, pieces: &[Piece], rules: &Rules) -> Result<Vec<VertexPairs>> {
    let vertices = pieces.iter().flat_map(|piece| piece.nodes.iter().zip(&piece.points));
    let matched = vertices.filter(|(node, _)| node.orbit != NO_ORBIT);
    let matched = matched
        .map(|(node, at)| (Key::of_vertices([node.orbit]), (node.orbit, node.id, at.position)));
    let mut members: Vec<(u64, u64, Vector)> = link::meet(net, matched)?;
    members.sort_unstable_by_key(|&(orbit, id, _)| (orbit, id));
    members.dedup_by_key(|member| member.1);

    let mut all: Vec<_> =
        rules.transforms.iter().map(|&t| VertexPairs::new(Vec::new(), Some(t))).collect();
    for orbit in members.chunk_by(|a, b| a.0 == b.0) {
        for (from, to) in orbit.iter().flat_map(|from| orbit.iter().map(move |to| (from, to))) {
            let fitting = rules.transforms.iter().zip(&mut all);
            let fitting = fitting
                .filter(|(transform, _)| transform.miss(from.2, to.2) <= rules.match_tolerance);
            fitting.for_each(|(_, pairs)| pairs.ids.push([from.1, to.1]));
        }
    }
    Ok(all)
}
