//! The Hilbert curve, by Skilling's transposition.

use alloc::vec::Vec;

use meshloom_core::Bounds;
use meshloom_core::vector::{Vector, sub};

use super::BITS;

/// How far each of `points` lies along the curve through the box around them.
pub(crate) fn distances(points: &[Vector]) -> impl Iterator<Item = u64> {
    let bounds = Bounds::around(points.iter().copied());
    let (low, extents) = (bounds.low, bounds.size());
    let scale = f64::from((1 << BITS) - 1) / extents.into_iter().fold(0.0, f64::max);
    let axes: Vec<_> = (0..3).filter(|&axis| extents[axis] * scale >= 1.0).collect();
    points.iter().map(move |&point| distance(sub(point, low).map(|x| (x * scale) as u32), &axes))
}

/// How far along the curve through the space of `axes` a position lies.
pub(super) fn distance(position: [u32; 3], axes: &[usize]) -> u64 {
    match *axes {
        [] => 0,
        [a] => position[a].into(),
        [a, b] => along([position[a], position[b]], BITS),
        _ => along(position.map(|coordinate| coordinate >> (BITS - 21)), 21),
    }
}

fn along<const N: usize>(mut x: [u32; N], bits: u32) -> u64 {
    let mut code = 0;
    for level in (0..bits).rev() {
        let below = (1 << level) - 1;
        for axis in 0..N {
            // The bits are unpredictable, so reflect or swap without a branch.
            let bit = x[axis] >> level & 1;
            let swapped = (x[0] ^ x[axis]) & below & bit.wrapping_sub(1);
            x[0] ^= below & bit.wrapping_neg() | swapped;
            x[axis] ^= swapped;
            code = code << 1 | u64::from(bit);
        }
    }
    // The bits so far are the Gray code of the distance.
    [1, 2, 4, 8, 16, 32].into_iter().fold(code, |code, shift| code ^ code >> shift)
}
