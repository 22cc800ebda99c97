//! Holding back the shifts that would crush a child or turn it inside out.

use alloc::{vec, vec::Vec};

use meshloom_core::vector::{Vector, add, mean, scale};
use meshloom_core::{Cell, Result};
use meshloom_parallel::{Network, map_parts};
use meshloom_topology::{Corners, Topology};

use super::border::Border;
use crate::refine::{divided::Divided, inverted::turns_over, piece::corners_of};

/// A child keeps at least this share of the quality that it would have unshifted.
const LEAST_QUALITY: f64 = 0.1;
/// A shift is halved this many times before it is dropped.
const HALVINGS: u8 = 2;

/// Shortens the shifts at the corners of every crushed child, all at once and until there is none.
/// Returns how many centers of the whole mesh that held back.
pub(super) fn restrain<T: Topology>(
    net: Network,
    all: &[Divided<T>],
    border: &Border,
    shifts: &mut [Vec<Vector>],
) -> Result<u64> {
    let mut times: Vec<Vec<u8>> = shifts.iter().map(|shifts| vec![0; shifts.len()]).collect();
    let mut moved = map_parts(all, |divided| divided.part.cells().collect::<Vec<_>>());
    loop {
        let work = all.iter().zip(&*shifts).zip(&mut moved);
        let mut guilty = map_parts(work, |((divided, shifts), moved)| {
            let mut guilty = vec![false; shifts.len()];
            moved.retain(|&cell| accuse(divided, cell, shifts, &mut guilty));
            guilty
        });
        let tell = |(local, center): (usize, usize)| guilty[local][center].then_some(true);
        for ((local, center), _) in border.hear(net, true, tell)? {
            guilty[local][center] = true;
        }
        if !net.any(guilty.iter().any(|guilty| guilty.contains(&true)))? {
            break;
        }
        let each = shifts.iter_mut().flatten().zip(times.iter_mut().flatten());
        for ((shift, times), _) in each.zip(guilty.concat()).filter(|center| center.1) {
            *shift = if *times < HALVINGS { scale(*shift, 0.5) } else { [0.0; 3] };
            *times = times.saturating_add(1);
        }
    }
    let held = all.iter().zip(&times).map(|(Divided { part, division, .. }, times)| {
        let centers = division.centers().zip(times);
        centers.filter(|&(center, &times)| times > 0 && part.is_owned(center)).count() as u64
    });
    net.reduce(held.sum(), |a, b| a + b)
}

/// Finds the shifted corners of the crushed children of `cell`. Tells whether it has a shift at all.
fn accuse<T: Topology>(
    &Divided { part, division, patterns }: &Divided<T>,
    cell: Cell,
    shifts: &[Vector],
    guilty: &mut [bool],
) -> bool {
    let (pattern, corners) = (patterns.get(division.code(part, cell.into())), part.corners(cell));
    let shifted = |node: u8| {
        let center = division.node(&corners, node).checked_sub(division.first_center());
        center.filter(|&center| shifts[center] != [0.0; 3])
    };
    if pattern.nodes.iter().all(|&node| shifted(node).is_none()) {
        return false;
    }
    let points = part.positions(cell);
    for child in pattern.children() {
        let straight = |&node: &u8| mean(corners_of(node).map(|corner| points[corner]));
        let moved = |node: &u8| add(straight(node), shifted(*node).map_or([0.0; 3], |c| shifts[c]));
        let before: Corners<Vector> = child.nodes.iter().map(straight).collect();
        let after: Corners<Vector> = child.nodes.iter().map(moved).collect();
        let shape = child.shape;
        if turns_over((shape, &before), (shape, &after))
            || shape.quality(&after) < LEAST_QUALITY * shape.quality(&before)
        {
            child.nodes.iter().filter_map(|&node| shifted(node)).for_each(|c| guilty[c] = true);
        }
    }
    true
}
