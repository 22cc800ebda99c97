//! Moving cells between pieces, and finding out which vertices the pieces then share.

use alloc::{vec, vec::Vec};

use bytemuck::{Pod, cast_slice};
use meshloom_core::{Key, Map, Pack, Reader, Result};
use meshloom_parallel::{Inbox, Network, Outbox, link, map_parts};

use super::ask::values;
use super::balls::Balls;
use super::piece::{NO_ORBIT, NONE, Node, Piece, Point, Simplices, has};

/// For each shared vertex of a piece, ascending: every part that has it or a match of it.
pub(super) type Sharers = Vec<(u32, usize)>;

/// Collective. Leaves the flag of being shared on those vertices that have it with reason, and makes
/// all copies and matches of a pending vertex pending.
pub(super) fn share(net: Network, pieces: &mut [Piece]) -> Result<Vec<Sharers>> {
    let (mut candidates, mut offers) = (Vec::new(), Vec::new());
    for ((local, piece), part) in pieces.iter_mut().enumerate().zip(net.local_parts()) {
        for (vertex, node) in (0..).zip(&mut piece.nodes) {
            if node.is(Node::SHARED) || node.orbit != NO_ORBIT {
                node.flags &= !Node::SHARED;
                candidates.push((local, vertex));
                offers.push((Key::of_vertices([node.name()]), (part, node.is(Node::PENDING))));
            }
        }
    }
    let answers = link::look_up(net, offers.iter().copied(), offers.iter().map(|offer| offer.0))?;
    let mut sharers = vec![Sharers::new(); pieces.len()];
    for holders in answers.chunk_by(|a, b| a.0 == b.0) {
        let (local, vertex) = candidates[holders[0].0];
        let (node, parts) =
            (&mut pieces[local].nodes[vertex as usize], holders.iter().map(|h| h.1.0));
        node.flags |= u32::from(holders.iter().any(|holder| holder.1.1)) * Node::PENDING;
        if parts.clone().any(|part| part != holders[0].1.0) {
            node.flags |= Node::SHARED;
            sharers[local].extend(parts.map(|part| (vertex, part)));
        }
    }
    Ok(sharers)
}

/// Collective. Sends each cell to its part among the `destinations`, with its vertices and features.
/// The pieces are tidy before and after, and must then be [shared](share) anew.
pub(super) fn migrate(
    net: Network,
    pieces: &mut [Piece],
    destinations: Vec<Vec<u32>>,
) -> Result<()> {
    let each = pieces.iter_mut().zip(destinations).zip(net.local_parts());
    let outboxes =
        map_parts(each, |((piece, destinations), own)| send(piece, &destinations, own as u32));
    let inboxes = net.exchange(outboxes)?;
    let received =
        map_parts(pieces.iter_mut().zip(inboxes), |(piece, inbox)| receive(piece, inbox));
    net.agree(received.into_iter().collect())
}

fn send(piece: &mut Piece, destinations: &[u32], own: u32) -> Outbox {
    let mut out = Outbox::default();
    if destinations.iter().all(|&to| to == own) {
        return out;
    }
    // What each destination gets: its vertices, and then its simplices by dimension.
    let mut loads = alloc::collections::BTreeMap::<u32, [Vec<u32>; 4]>::new();
    let balls = Balls::new(piece.points.len(), &piece.cells().corners, 0);
    let mut targets = Vec::new();
    for d in 0..piece.dimension {
        let count = if d == 0 { piece.points.len() } else { piece.simplices[d].len() };
        for entity in 0..count {
            let vertex = [entity as u32; 4];
            let corners = if d == 0 { vertex } else { piece.simplices[d].corners[entity] };
            let is_on = |&&cell: &&u32| {
                corners[1..=d].iter().all(|&v| has(&piece.cells().corners[cell as usize], v))
            };
            targets.clear();
            for to in
                balls.of(corners[0]).iter().filter(is_on).map(|&cell| destinations[cell as usize])
            {
                if !targets.contains(&to) {
                    targets.push(to);
                    loads.entry(to).or_default()[d].push(entity as u32);
                }
            }
            if d == 0 && targets.len() > 1 {
                piece.nodes[entity].flags |= Node::SHARED;
            }
        }
    }
    (0..)
        .zip(destinations)
        .for_each(|(cell, &to)| loads.entry(to).or_default()[piece.dimension].push(cell));
    let mut number = vec![NONE; piece.points.len()];
    let mut select =
        |mut load: [Vec<u32>; 4]| piece.select(&core::mem::take(&mut load[0]), &load, &mut number);
    let kept = select(loads.remove(&own).unwrap_or_default());
    loads.into_iter().for_each(|(to, load)| pack(&select(load), out.to(to as usize)));
    *piece = kept;
    out
}

fn pack(piece: &Piece, out: &mut Vec<u8>) {
    let mut put = |bytes: &[u8]| {
        bytes.len().pack(out);
        out.extend_from_slice(bytes);
    };
    put(cast_slice(&piece.points));
    put(cast_slice(&piece.nodes));
    for simplices in &piece.simplices[1..] {
        put(cast_slice(&simplices.corners));
        put(cast_slice(&simplices.lineages));
        put(cast_slice(&simplices.directions));
    }
}

fn array<V: Pod>(input: &mut Reader) -> Result<Vec<V>> {
    let length = input.read()?;
    Ok(values(input.take(length)?).collect())
}

/// Only shared vertices, and features among them, can arrive twice.
fn receive(piece: &mut Piece, inbox: Inbox) -> Result<()> {
    if inbox.is_empty() {
        return Ok(());
    }
    let shared = (0..).zip(&piece.nodes).filter(|(_, node)| node.is(Node::SHARED));
    let mut by_id: Map<u64, u32> = shared.map(|(vertex, node)| (node.id, vertex)).collect();
    let mut features = Map::default();
    let mut is_first = |nodes: &[Node], mut corners: [u32; 4]| {
        corners.sort_unstable();
        let mut vertices = corners.iter().filter_map(|&vertex| nodes.get(vertex as usize));
        !vertices.all(|node| node.is(Node::SHARED)) || features.insert(corners, ()).is_none()
    };
    for simplices in &piece.simplices[1..piece.dimension] {
        simplices.corners.iter().for_each(|&corners| _ = is_first(&piece.nodes, corners));
    }
    for (_, bytes) in inbox {
        let input = &mut Reader::new(&bytes);
        let mut number = Vec::new();
        for (point, node) in array::<Point>(input)?.into_iter().zip(array::<Node>(input)?) {
            let next = piece.nodes.len() as u32;
            let vertex =
                if node.is(Node::SHARED) { *by_id.entry(node.id).or_insert(next) } else { next };
            if vertex == next {
                piece.points.push(point);
                piece.nodes.push(node);
            }
            piece.nodes[vertex as usize].flags |= node.flags;
            number.push(vertex);
        }
        for d in 1..4 {
            let new = Simplices {
                corners: array(input)?,
                lineages: array(input)?,
                directions: array(input)?,
            };
            for (simplex, (corners, &lineage)) in (0..).zip(new.corners.iter().zip(&new.lineages)) {
                let corners =
                    corners.map(|vertex| number.get(vertex as usize).copied().unwrap_or(NONE));
                if d == piece.dimension || is_first(&piece.nodes, corners) {
                    piece.simplices[d].push(corners, lineage, new.directions(simplex));
                }
            }
        }
    }
    piece.tidy();
    Ok(())
}
