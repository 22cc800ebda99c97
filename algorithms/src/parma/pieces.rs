//! Giving away the pieces of a part that no side joins to its largest.

use alloc::{vec, vec::Vec};
use core::cmp::Reverse;

use meshloom_core::Result;
use meshloom_parallel::{Inbox, map_parts};

use super::descent::gives;
use super::goal::{JOINTS, Loads};
use super::iteration::Work;
use super::transfer::Cavity;
use super::working_part::WorkingPart;
use crate::partition::classes::Classes;

/// How many pieces all parts have that they could give away.
pub(super) fn count(work: &mut Work) -> Result<u64> {
    Ok(find_all(work)?.1)
}

/// The pieces of each local part, and the number on all ranks.
fn find_all(work: &mut Work) -> Result<(Vec<Vec<Cavity>>, u64)> {
    let pieces = map_parts(&mut work.working_parts, |working| {
        let pieces = if working.is_whole { Vec::new() } else { find(working) };
        working.is_whole = pieces.is_empty();
        pieces
    });
    let own = pieces.iter().map(|own| own.len() as u64).sum();
    Ok((pieces, work.net.reduce(own, |a, b| a + b)?))
}

/// Gives each piece to the part that it shares most sides with. Returns how many there were.
///
/// A piece can land on one that leaves at the same time, so it may take several `rounds`.
pub(super) fn give_away(work: &mut Work, rounds: u64) -> Result<u64> {
    let (parts, mut first) = (work.net.local_parts(), None);
    for round in 0..rounds {
        let (pieces, count) = find_all(work)?;
        first.get_or_insert(count);
        if count == 0 {
            break;
        }
        let propose = |working: &mut WorkingPart, _: &Inbox| {
            let own = &pieces[parts.partition_point(|&part| part < working.part as usize)];
            // Two pieces that chose each other would change places for ever.
            let goes = |piece: &&Cavity| round == 0 || gives(working.part, piece.to, round);
            Ok((own.iter().filter(goes).cloned().collect(), [u64::MAX; JOINTS + 1]))
        };
        work.iterate(work.progress.most_missed(), &|_| Vec::new(), &propose, &|_, _| 0.0)?;
    }
    Ok(first.unwrap_or(0))
}

/// The detached pieces that have a side on another part.
fn find(working: &WorkingPart) -> Vec<Cavity> {
    let present = || (0..working.elements.len()).filter(|&e| working.elements[e].present);
    let mut classes = join_around_inner_joints(working);
    // Only the few elements outside the largest class need their sides looked at.
    let Some(core) = largest(working, &mut classes) else { return Vec::new() };
    let mut outside: Vec<usize> = present().filter(|&e| classes.root(e as u32) != core).collect();
    outside.iter().for_each(|&element| join_across_sides(working, element, &mut classes));
    let mut main = classes.root(core);
    if 2 * outside.len() > working.size {
        main = largest(working, &mut classes).unwrap_or(main);
        outside = present().collect();
    }
    let mut detached: Vec<_> = outside.into_iter().map(|e| (classes.root(e as u32), e)).collect();
    detached.retain(|&(root, _)| root != main);
    detached.sort_unstable();
    detached
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|piece| !is_needed(working, piece))
        .filter_map(|piece| address(working, piece))
        .collect()
}

/// The elements around a joint that no other part has are in one piece, as are those of an object.
fn join_around_inner_joints(working: &WorkingPart) -> Classes {
    let mut classes = Classes::new(working.elements.len());
    for (node, at) in working.nodes.iter().enumerate() {
        if at.others.is_empty() && working.joint(node as u32) == node as u32 {
            classes.join_all(&at.star);
        }
    }
    for (index, element) in working.elements.iter().enumerate().filter(|_| working.has_sets) {
        classes.join_all(&[element.object, index as u32]);
    }
    classes
}

fn join_across_sides(working: &WorkingPart, element: usize, classes: &mut Classes) {
    let own = &working.elements[element];
    for side in own.shape.sides() {
        let mut joints = own.select(side);
        joints.iter_mut().for_each(|node| *node = working.joint(*node));
        for &other in &working.node(joints[0]).star {
            let has = |joint: &u32| working.joints_of(other as usize).any(|at| at == *joint);
            if joints[1..].iter().all(has) {
                classes.join_all(&[element as u32, other]);
            }
        }
    }
}

/// The root of the class with most present elements.
fn largest(working: &WorkingPart, classes: &mut Classes) -> Option<u32> {
    let mut sizes = vec![0u32; working.elements.len()];
    for (index, element) in working.elements.iter().enumerate() {
        sizes[classes.root(index as u32) as usize] += u32::from(element.present);
    }
    (0..sizes.len() as u32).max_by_key(|&root| sizes[root as usize])
}

/// With several weights on cells a part may need a piece in the region of each: that with most of it.
fn is_needed(working: &WorkingPart, piece: &[(u32, usize)]) -> bool {
    let mut loads = Loads::default();
    for &(_, element) in piece {
        working.for_each_counted(element, |goal, _, weight| loads[goal] += weight);
    }
    let mut on_cells = (0..working.counted.len()).filter(|&goal| working.counted[goal].is_cell);
    on_cells.clone().count() > 1 && on_cells.any(|goal| 2 * loads[goal] > working.loads[goal])
}

/// A piece as a cavity for the part that has most of its sides.
fn address(working: &WorkingPart, piece: &[(u32, usize)]) -> Option<Cavity> {
    let mut sides = vec![0; working.neighbors.len()];
    for &(_, element) in piece {
        let own = &working.elements[element];
        for side in own.shape.sides() {
            let others = &working.node(working.joint(own.select(side)[0])).others;
            for &other in others.iter().filter(|&&other| working.shares_side(element, side, other))
            {
                sides[working.place_of(other)] += 1;
            }
        }
    }
    let place = (0..sides.len()).max_by_key(|&place| (sides[place], Reverse(place)))?;
    let firsts =
        piece.iter().map(|&(_, e)| e as u32).filter(|&e| working.elements[e as usize].object == e);
    let (to, objects) = (working.neighbors[place] as u32, firsts.collect());
    (sides[place] > 0).then_some(Cavity { to, objects, worth: f64::INFINITY })
}
