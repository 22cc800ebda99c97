//! Global ids for the result. What has not changed keeps its own, and the rest follow the highest
//! of the input without a gap.

use alloc::{vec, vec::Vec};

use meshloom_core::{Key, Result};
use meshloom_parallel::{Network, link, map_parts};

use super::ask::{Questions, Respond, ask};
use super::piece::{Node, Origin, Piece};

/// Collective. Numbers the vertices that are new or have moved, from `first` on.
pub(super) fn number_vertices(net: Network, pieces: &mut [Piece], first: u64) -> Result<()> {
    let (parts, mut shared) = (net.local_parts(), Vec::new());
    for (local, piece) in pieces.iter().enumerate() {
        let is_wanted =
            |(_, node): &(_, &Node)| node.origin == Origin::NONE && node.is(Node::SHARED);
        let wanted = piece.nodes.iter().enumerate().filter(is_wanted);
        shared.extend(wanted.map(|(vertex, node)| (Key::of_vertices([node.id]), local, vertex)));
    }
    let keys = || shared.iter().map(|copy| copy.0);
    let is_new =
        |piece: &Piece| piece.nodes.iter().map(|node| node.origin == Origin::NONE).collect();
    let mut numbers: Vec<Vec<bool>> = pieces.iter().map(is_new).collect();
    let holders = shared.iter().map(|&(key, local, _)| (key, parts[local] as u64));
    for (place, holder) in link::look_up(net, holders, keys())? {
        let (_, local, vertex) = shared[place];
        numbers[local][vertex] &= holder >= parts[local] as u64;
    }

    let counts: Vec<_> =
        numbers.iter().map(|own| own.iter().filter(|&&own| own).count() as u64).collect();
    for ((piece, own), offset) in pieces.iter_mut().zip(&numbers).zip(net.offsets(&counts)?.0) {
        let nodes = piece.nodes.iter_mut().zip(own).filter(|(_, own)| **own);
        nodes.zip(first + offset..).for_each(|((node, _), id)| node.id = id);
    }
    let owned = shared.iter().filter(|&&(_, local, vertex)| numbers[local][vertex]);
    let offers = owned.map(|&(key, local, vertex)| (key, pieces[local].nodes[vertex].id));
    for (place, id) in link::look_up(net, offers, keys())? {
        let (_, local, vertex) = shared[place];
        pieces[local].nodes[vertex].id = id;
    }
    Ok(())
}

/// Collective. Marks the origin of each cell with a vertex that has moved as altered, and returns
/// the ids of all cells. `old_ids` answers slots with their ids.
pub(super) fn number_cells(
    net: Network,
    pieces: &mut [Piece],
    first: u64,
    old_ids: Respond,
) -> Result<Vec<Vec<u64>>> {
    let sorted = map_parts(&mut *pieces, |piece| {
        let (mut questions, mut count) = (Questions::default(), 0);
        for cell in 0..piece.cells().len() {
            let has_moved =
                piece.cell(cell).iter().any(|&v| piece.nodes[v as usize].origin == Origin::NONE);
            let origin = &mut piece.simplices[piece.dimension].lineages[cell].origin;
            if has_moved || origin.is_altered() {
                (*origin, count) = (origin.altered(), count + 1);
            } else {
                questions.put(origin.part(), origin.slot, cell);
            }
        }
        (questions, count)
    });
    let (questions, counts): (Vec<_>, Vec<u64>) = sorted.into_iter().unzip();
    let each = pieces.iter().zip(ask(net, questions, old_ids)?).zip(net.offsets(&counts)?.0);
    Ok(map_parts(each, |((piece, answers), offset)| {
        let mut ids = vec![u64::MAX; piece.cells().len()];
        answers.iter().flat_map(|answers| answers.each()).for_each(|(cell, id)| ids[cell] = id);
        ids.iter_mut()
            .filter(|id| **id == u64::MAX)
            .zip(first + offset..)
            .for_each(|(id, new)| *id = new);
        ids
    }))
}
