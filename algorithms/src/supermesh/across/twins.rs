//! Joins the two shards of a pair of curved simplices, one for each mesh, corner to corner.

use arrayvec::ArrayVec;
use meshloom_core::Bounds;
use meshloom_core::vector::{dot, mean, sub};

use super::rays::image;
use super::shard::{Shard, Weights};

/// Corners in turn, each by its coordinates in the target and then in the source. Where one polygon
/// has a side that the other lacks, the other's corner is repeated.
pub(super) type Outline = ArrayVec<[Weights; 2], 16>;

/// Fills `outline`. A shard that has no twin is joined to its own centre.
#[inline(always)]
pub(super) fn join(on_target: Option<&Shard>, on_source: Option<&Shard>, outline: &mut Outline) {
    outline.clear();
    match (on_target, on_source) {
        (Some(a), Some(b)) if a.pattern == b.pattern && a.count == b.count => {
            for (&at, there) in a.corners().iter().zip(b.corners()) {
                outline.push([at, image(b, there)]);
            }
        }
        (Some(a), Some(b)) => *outline = zipped(a, b),
        (Some(a), None) => {
            outline.extend(a.corners().iter().map(|&at| [at, image(a, &a.centre())]))
        }
        (None, Some(b)) => outline.extend(b.corners().iter().map(|at| [b.centre(), image(b, at)])),
        (None, None) => {}
    }
}

/// Goes round both from their closest corners, on one or on both at a time, whichever keeps closer.
#[cold]
fn zipped(a: &Shard, b: &Shard) -> Outline {
    let (shift, n, m) = (sub(middle(a), middle(b)), a.count, b.count);
    let corners = |[i, j]: [usize; 2]| [a.points[i % n], b.points[j % m]];
    let miss = |pair: &[usize; 2]| {
        let [at, there] = corners(*pair);
        let offset = sub(sub(at, there), shift);
        dot(offset, offset).to_bits()
    };
    let first = (0..n).flat_map(|i| (0..m).map(move |j| [i, j])).min_by_key(miss).unwrap_or([0; 2]);
    let (mut outline, mut pair, last) = (Outline::new(), first, [first[0] + n, first[1] + m]);
    while pair != last {
        let ([at, there], [i, j]) = (corners(pair), pair);
        outline.push([at, image(b, &there)]);
        let steps = [[i + 1, j + 1], [i + 1, j], [i, j + 1]].into_iter();
        pair =
            steps.filter(|&[i, j]| i <= last[0] && j <= last[1]).min_by_key(miss).unwrap_or(last);
    }
    outline
}

/// Unlike the mean of the corners, this does not move when one of them splits in two.
fn middle(shard: &Shard) -> Weights {
    let Bounds { low, high } = Bounds::around(shard.corners().iter().copied());
    mean([low, high])
}
