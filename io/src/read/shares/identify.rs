//! Which points of pieces on different ranks are the same, where the file gives no ids.
//!
//! Space is cut into boxes, each with a home rank, and a point visits the homes of all boxes that it
//! reaches. A home thus sees every point that can be at the place of one in its boxes. If the homes of
//! each point agree on the first at its place, that is the first among all points.

use std::hash::BuildHasher;

use bytemuck::{Pod, Zeroable};
use meshloom_core::{Hasher, Result, ensure};
use meshloom_parallel::Network;

use super::directory::{Directory, letters, to_ranks};
use crate::{
    contents::Contents,
    read::{coincide, identify::has_ids},
};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Visit {
    position: [f64; 3],
    reach: f64,
    /// Its place among the points of all pieces.
    number: u64,
}

/// [`identify_points`](crate::read::identify::identify_points) for the pieces of the local parts of
/// `net`. It refuses those in which points coincide. Collective.
pub(crate) fn identify_points(net: Network, pieces: &mut [Contents]) -> Result<()> {
    if !net.any(!pieces.iter().all(has_ids))? {
        return Ok(());
    }
    pieces.iter_mut().for_each(Contents::drop_unused_points);
    let counts: Vec<_> = pieces.iter().map(|piece| piece.points.len() as u64).collect();
    let start = net.offsets(&counts)?.0.first().copied().unwrap_or(0);
    let points = pieces.iter().flat_map(|piece| piece.points.iter().zip(coincide::reaches(piece)));
    let visits =
        points.zip(start..).map(|((&position, reach), number)| Visit { position, reach, number });
    let firsts = firsts(net, &visits.collect::<Vec<_>>(), start)?;
    let (mut rest, mut numbers) = (&firsts[..], start as usize..);
    let (mut is_crowded, mut new) = (false, Vec::new());
    for &count in &counts {
        let mut own = rest.split_off(..count as usize).unwrap_or_default().to_vec();
        new.push(own.iter().zip(&mut numbers).filter(|(first, own)| *first == own).count() as u64);
        own.sort_unstable();
        is_crowded |= !own.is_sorted_by(|a, b| a < b);
    }
    ensure!(!net.any(is_crowded)?, Unsupported, "points within a piece coincide");
    let next = net.offsets(&new)?.0.first().copied().unwrap_or(0);
    let mut ids = number(net, &firsts, start as usize, next)?.into_iter();
    for piece in pieces {
        piece.point_ids = ids.by_ref().take(piece.points.len()).collect();
    }
    Ok(())
}

/// For each point of this rank, the number of the first at its place. Theirs begin at `start`.
fn firsts(net: Network, visits: &[Visit], start: u64) -> Result<Vec<usize>> {
    let widest = visits.iter().map(|own| own.reach).fold(f64::MIN_POSITIVE, f64::max);
    let (width, mut out) = (64.0 * net.reduce(widest, f64::max)?, letters(net));
    let mut homes = Vec::new();
    for visit in visits {
        homes.clear();
        let home = |own: [i64; 3]| (Hasher::default().hash_one(own) >> 8) as usize % out.len();
        homes.extend(coincide::boxes(visit.position, visit.reach, width).map(home));
        homes.sort_unstable();
        homes.dedup();
        homes.iter().for_each(|&home| out[home].extend_from_slice(bytemuck::bytes_of(visit)));
    }
    let (mut guests, mut ranks) = (Vec::<Visit>::new(), Vec::new());
    for (rank, bytes) in to_ranks(net, out)? {
        guests.extend(bytemuck::pod_collect_to_vec::<_, Visit>(&bytes));
        ranks.resize(guests.len(), rank);
    }
    let (positions, reaches): (Vec<_>, Vec<_>) =
        guests.iter().map(|own| (own.position, own.reach)).unzip();
    let mut answers = letters(net);
    for (guest, first) in coincide::firsts(&positions, &reaches).into_iter().enumerate() {
        let pair = [guest, first].map(|own| guests[own].number);
        answers[ranks[guest]].extend_from_slice(bytemuck::bytes_of(&pair));
    }
    let (mut firsts, mut is_unclear) = (vec![None; visits.len()], false);
    for (_, bytes) in to_ranks(net, answers)? {
        for [own, first] in bytemuck::pod_collect_to_vec::<_, [u64; 2]>(&bytes) {
            is_unclear |= *firsts[(own - start) as usize].get_or_insert(first) != first;
        }
    }
    ensure!(!net.any(is_unclear)?, Unsupported, "it is unclear which of its points coincide");
    Ok(firsts.into_iter().flatten().map(|first| first as usize).collect())
}

/// Counts from `next` on the points that are the first at their place, and gives each point the
/// count of its first.
fn number(net: Network, firsts: &[usize], start: usize, next: u64) -> Result<Vec<u64>> {
    let new = firsts.iter().zip(start..).filter(|(first, own)| *first == own).map(|own| own.1);
    let new: Vec<_> = new.collect();
    let (directory, route) = Directory::new(net, &new)?;
    let (ids, mut table): (Vec<_>, _) =
        ((next..).take(new.len()).collect(), vec![0; directory.len()]);
    route.put(net, (bytemuck::cast_slice(&ids), 8), &mut |place, row| {
        table[place] = bytemuck::pod_read_unaligned::<u64>(row);
    })?;
    directory.route(net, firsts)?.get(net, &table)
}
