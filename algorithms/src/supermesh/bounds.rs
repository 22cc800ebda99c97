//! Closed boxes with integer corners, on the grid of a [`Chart`](super::Chart).
//!
//! Rounding to the grid keeps the order of coordinates, so boxes that meet still meet after it.

/// The low and the high corner.
pub type Bounds = [[i32; 3]; 2];

/// Meets nothing.
pub(crate) const EMPTY: Bounds = [[i32::MAX; 3], [i32::MIN; 3]];

#[inline]
pub(crate) fn meet(a: &Bounds, b: &Bounds) -> bool {
    let along = |k: usize| (a[0][k] <= b[1][k]) & (b[0][k] <= a[1][k]);
    along(0) & along(1) & along(2)
}

#[inline]
pub(crate) fn around(boxes: impl IntoIterator<Item = Bounds>) -> Bounds {
    boxes.into_iter().fold(EMPTY, |[a, b], [c, d]| {
        let low = [a[0].min(c[0]), a[1].min(c[1]), a[2].min(c[2])];
        [low, [b[0].max(d[0]), b[1].max(d[1]), b[2].max(d[2])]]
    })
}

#[inline]
pub(super) fn centre([low, high]: &Bounds) -> [i32; 3] {
    [low[0].midpoint(high[0]), low[1].midpoint(high[1]), low[2].midpoint(high[2])]
}

#[inline]
pub(super) fn extent([low, high]: &Bounds, axis: usize) -> u32 {
    high[axis].abs_diff(low[axis])
}
