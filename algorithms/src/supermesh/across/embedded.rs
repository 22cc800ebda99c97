//! What lies of an interval or triangle in a simplex of more dimensions.

use core::array::from_fn;

use meshloom_core::vector::{Vector, add, dot, norm, scale, sub};

use super::shard::{Member, Shard};
use crate::supermesh::simplex::adjugate;

/// However coarsely coordinates are rounded, nothing deeper in a simplex than this lies in its side.
const DEEPEST: f64 = 1e-3;

/// `inner` has `low` dimensions and `outer` has `high`. If `inner` lies in a side of `outer`, to
/// within the `rounding` of coordinates, that side cuts nothing off.
#[inline]
pub(super) fn cut(
    [low, high]: [usize; 2],
    [inner, outer]: [&Member; 2],
    rounding: f64,
    source: usize,
) -> Option<Shard> {
    let origin = outer.corners[0];
    let (determinant, rows) = adjugate(high, from_fn(|i| sub(outer.corners[i + 1], origin)));
    if determinant == 0.0 {
        return None;
    }
    let [a, b, c] = rows.map(|row| scale(row, 1.0 / determinant));
    let offsets: [Vector; 3] = from_fn(|corner| sub(inner.corners[corner], origin));
    let length = offsets.iter().fold(0.0, |most: f64, &offset| most.max(norm(offset)));
    let mut depths = [[0.0; 3]; 4];
    for (side, gradient) in [scale(add(add(a, b), c), -1.0), a, b, c][..=high].iter().enumerate() {
        let (slope, first) = (norm(*gradient), f64::from(side == 0));
        let noise = 16.0 * f64::EPSILON * (1.0 + slope * length);
        let depth = offsets.map(|offset| first + dot(*gradient, offset));
        if depth.iter().any(|d| d.abs() > noise + DEEPEST.min(2.0 * slope * rounding)) {
            if depth.iter().all(|&d| d <= noise) {
                return None;
            }
            depths[side] = depth.map(|d| if d.abs() <= noise { 0.0 } else { d });
        }
    }
    Shard::cut(low, depths, source)
}
