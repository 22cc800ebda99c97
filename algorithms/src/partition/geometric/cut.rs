//! Where to cut a line of points. One rank and a team find the same place.

use alloc::{vec, vec::Vec};

use meshloom_core::Result;

use super::{Point, Spread, Team};

/// How many ways each round divides the points that are still in question.
const BUCKETS: usize = 64;

/// A number of points and their weight.
type Load = (u64, u64);

/// What the lower side is to get: its share of the weight, and a point for each part on either
/// side as far as there are points.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    weight: u64,
    fewest: u64,
    most: u64,
}

impl Goal {
    pub fn new(spread: &Spread, parts: usize) -> Self {
        let (parts, lower) = (parts as u64, parts as u64 / 2);
        let weight = (u128::from(spread.weight) * u128::from(lower) / u128::from(parts)) as u64;
        let spare = spread.count.saturating_sub(parts - lower);
        Self { weight, fewest: lower.min(spare), most: lower.max(spare) }
    }

    /// Whether a point of this `weight` goes to the lower side, given all that comes `before` it.
    fn admits(self, before: Load, weight: u64) -> bool {
        before.0 < self.fewest || (before.0 < self.most && before.1 + weight / 2 < self.weight)
    }
}

/// Moves the points of the lower side to the front, and returns how many they are.
pub(super) fn alone(points: &mut [Point], goal: Goal) -> usize {
    let weigh = |points: &[Point]| points.iter().map(|point| u64::from(point.weight)).sum::<u64>();
    let (mut start, mut end, mut before) = (0, points.len(), 0);
    // Even weights put the cut at the first guess, and then two more settle it.
    let (mut within, mut guesses) = (weigh(points), 4u32);
    while start < end {
        let (rest, wanted) = (&mut points[start..end], goal.weight.saturating_sub(before));
        let guess = (u128::from(wanted) * rest.len() as u128 / u128::from(within)) as usize;
        let at = if guesses > 0 { guess.min(rest.len() - 1) } else { rest.len() / 2 };
        let (lower, point, _) = rest.select_nth_unstable_by_key(at, Point::rank);
        let (lower, own) = (weigh(lower), u64::from(point.weight));
        if goal.admits(((start + at) as u64, before + lower), own) {
            (start, before, within) = (start + at + 1, before + lower + own, within - lower - own);
        } else {
            (end, within) = (start + at, lower);
        }
        guesses = guesses.saturating_sub(1);
        if !goal.admits((start as u64, before), 0) {
            break;
        }
    }
    start
}

/// The load in a range of ranks, and the least and greatest rank in it.
type Bucket = (Load, u128, u128);
const EMPTY: Bucket = ((0, 0), u128::MAX, 0);

fn merge(a: Bucket, b: Bucket) -> Bucket {
    ((a.0.0 + b.0.0, a.0.1 + b.0.1), a.1.min(b.1), a.2.max(b.2))
}

/// The [`rank`](Point::rank) below which points go to the lower side. Every rank calls it.
pub(super) fn together(team: &Team, points: &[Point], goal: Goal) -> Result<u128> {
    let points = if team.is_working() { points } else { &[] };
    let bucket_of = |point: &Point| ((1, point.weight.into()), point.rank(), point.rank());
    let mut open = team.reduce(points.iter().map(bucket_of).fold(EMPTY, merge), merge)?;
    let mut before = (0, 0);
    while team.any(open.1 < open.2)? {
        let (_, low, high) = open;
        let shift = (high.saturating_sub(low) | 1).ilog2().saturating_sub(BUCKETS.ilog2() - 1);
        let mut buckets = vec![EMPTY; BUCKETS];
        for point in points.iter().filter(|point| (low..=high).contains(&point.rank())) {
            let bucket = &mut buckets[((point.rank() - low) >> shift) as usize];
            *bucket = merge(*bucket, bucket_of(point));
        }
        let merge_all =
            |a: Vec<_>, b: Vec<_>| a.into_iter().zip(b).map(|(a, b)| merge(a, b)).collect();
        let mut passed = before;
        for bucket in team.reduce(buckets, merge_all)?.into_iter().filter(|b| b.0.0 > 0) {
            if bucket.1 == low || goal.admits(passed, 0) {
                (open, before) = (bucket, passed);
            }
            passed = (passed.0 + bucket.0.0, passed.1 + bucket.0.1);
        }
    }
    Ok(open.1.saturating_add(goal.admits(before, open.0.1).into()))
}
