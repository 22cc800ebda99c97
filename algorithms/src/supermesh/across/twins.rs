//! Joins the two shards of a pair of curved simplices, one for each mesh, along their outlines.
//!
//! The twins are nearly the same polygon, and each point must be joined to one close by: whatever
//! stretches one against the other bunches a conserved density up. Their corners need not be close,
//! though. Where an edge of the source runs along one of the target, as on a seam that both meshes
//! follow, the two cross in a flat corner that slides far along the side, or that one twin lacks.

use arrayvec::ArrayVec;
use meshloom_core::Bounds;
use meshloom_core::vector::{add, dot, mean, norm, scale, sub};

use super::rays::image;
use super::shard::{Shard, Weights};

/// The squared cosine of the least turn of a corner that stays in place: 30 degrees.
const FLAT: f64 = 0.75;

/// Points in turn, each by its coordinates in the target and then in the source. They include all
/// corners of both polygons.
pub(super) type Outline = ArrayVec<[Weights; 2], 16>;

/// Fills `outline`. A shard that has no twin is joined to its own centre.
#[inline(always)]
pub(super) fn join(on_target: Option<&Shard>, on_source: Option<&Shard>, outline: &mut Outline) {
    outline.clear();
    match (on_target, on_source) {
        (Some(a), Some(b)) if corners_correspond(a, b) => {
            for (&at, there) in a.corners().iter().zip(b.corners()) {
                outline.push([at, image(b, there)]);
            }
        }
        (Some(a), Some(b)) => join_by_length(a, b, outline),
        (Some(a), None) => {
            outline.extend(a.corners().iter().map(|&at| [at, image(a, &a.centre())]))
        }
        (None, Some(b)) => outline.extend(b.corners().iter().map(|at| [b.centre(), image(b, at)])),
        (None, None) => {}
    }
}

/// A sharp corner can slide too, but then the whole polygon is a sliver.
#[inline(always)]
fn corners_correspond(a: &Shard, b: &Shard) -> bool {
    let corners = a.corners();
    let mut from = corners[a.count - 1];
    let (mut before, mut is_flat) = (sub(from, corners[a.count - 2]), false);
    for &to in corners {
        let side = sub(to, from);
        let along = dot(before, side);
        is_flat |= along * along.abs() > FLAT * dot(before, before) * dot(side, side);
        (from, before) = (to, side);
    }
    a.pattern == b.pattern && a.count == b.count && !is_flat
}

/// Goes round both from their closest corners, by equal shares of their perimeters, and stops at
/// each corner of either.
#[inline(never)]
fn join_by_length(a: &Shard, b: &Shard, outline: &mut Outline) {
    let first = closest_corners(a, b);
    let mut walks = [Walk::new(a, first[0]), Walk::new(b, first[1])];
    outline.push([walks[0].corners[0], image(b, &walks[1].corners[0])]);
    while let Some(share) = walks.iter().filter_map(Walk::next_stop).reduce(f64::min) {
        let [at, there] = walks.each_mut().map(|walk| walk.go_to(share));
        outline.push([at, image(b, &there)]);
    }
}

fn closest_corners(a: &Shard, b: &Shard) -> [usize; 2] {
    let shift = sub(middle(a), middle(b));
    let miss = |&[i, j]: &[usize; 2]| {
        let offset = sub(sub(a.points[i], b.points[j]), shift);
        dot(offset, offset).to_bits()
    };
    let pairs = (0..a.count).flat_map(|i| (0..b.count).map(move |j| [i, j]));
    pairs.min_by_key(miss).unwrap_or([0; 2])
}

/// Unlike the mean of the corners, this does not move when one of them splits in two.
fn middle(shard: &Shard) -> Weights {
    let Bounds { low, high } = Bounds::around(shard.corners().iter().copied());
    mean([low, high])
}

/// A way round a polygon.
struct Walk {
    /// The first comes again at the end.
    corners: [Weights; 9],
    /// Of the perimeter, up to each corner.
    shares: [f64; 9],
    count: usize,
    /// The last corner that was reached.
    last: usize,
}

impl Walk {
    fn new(shard: &Shard, first: usize) -> Self {
        let (count, mut corners, mut shares) = (shard.count, [shard.points[first]; 9], [0.0; 9]);
        for i in 1..=count {
            corners[i] = shard.points[(first + i) % count];
            shares[i] = shares[i - 1] + norm(sub(corners[i], corners[i - 1]));
        }
        Self { corners, shares: shares.map(|length| length / shares[count]), count, last: 0 }
    }

    fn next_stop(&self) -> Option<f64> {
        (self.last + 1 < self.count).then(|| self.shares[self.last + 1])
    }

    /// The point at that `share`, which is not beyond the next stop.
    fn go_to(&mut self, share: f64) -> Weights {
        let (from, to) = (self.last, self.last + 1);
        if share < self.shares[to] {
            let part = (share - self.shares[from]) / (self.shares[to] - self.shares[from]);
            return add(self.corners[from], scale(sub(self.corners[to], self.corners[from]), part));
        }
        self.last = to.min(self.count - 1);
        self.corners[to]
    }
}
