//! The simplices of cells, and what linear functions leave of an interval or triangle.

use meshloom_core::vector::{Vector, add, scale, sub};
use smallvec::SmallVec;

use super::polygon::Polygon;
use crate::supermesh::lanes::Portable;

/// Barycentric coordinates in an interval or triangle, or a linear function's values at its corners.
pub(super) type Weights = [f64; 3];

/// One of the simplices of a cell.
#[derive(Clone, Copy)]
pub(super) struct Member {
    /// Those beyond the dimension repeat the last.
    pub corners: [Vector; 4],
    /// The same by axis.
    pub rows: [[f64; 4]; 3],
    /// Which vertices they are, on a surface or curve.
    pub vertices: [u32; 3],
    /// As `Chart::reach` gives it.
    pub reach: f64,
    /// The length of an interval, or the area of a triangle.
    pub measure: f64,
    /// As in `Cells::facing`.
    pub facing: i8,
    /// Which of its cell's it is.
    pub number: u8,
    /// A source's supply and position, or zero and a target's number.
    pub label: [u32; 2],
}

impl Member {
    /// From its first corner to the point with these coordinates.
    #[inline(always)]
    pub fn offset(&self, at: Weights) -> Vector {
        let [o, a, b, _] = self.corners;
        add(scale(sub(a, o), at[1]), scale(sub(b, o), at[2]))
    }
}

/// The convex part of an interval or triangle in which up to four linear functions are positive.
#[derive(Clone, Copy)]
pub(super) struct Shard {
    /// Which member of the source it was cut with.
    pub source: usize,
    /// The functions. Spare ones are zero.
    pub depths: [Weights; 4],
    pub points: [Weights; 8],
    pub count: usize,
    /// Which corners each cut left. Shards that agree in it have their corners in the same order.
    pub pattern: u32,
    /// The part of the interval or triangle that it fills.
    pub share: f64,
    /// -1 if the simplices of two curved meshes run opposite ways.
    pub sign: f64,
    /// Whether another shard stands for the same place.
    pub is_hidden: bool,
}

#[inline(always)]
pub(super) fn value(function: &Weights, at: &Weights) -> f64 {
    function[0] * at[0] + function[1] * at[1] + function[2] * at[2]
}

/// The part of an interval or triangle that these points span; negative if they turn backwards.
#[inline(always)]
pub(super) fn share(dimension: usize, [o, a, b]: &[Weights; 3]) -> f64 {
    match dimension {
        1 => a[1] - o[1],
        _ => (a[1] - o[1]) * (b[2] - o[2]) - (a[2] - o[2]) * (b[1] - o[1]),
    }
}

/// The corners of each simplex of an interval or convex polygon with that `count` of them.
#[inline(always)]
pub(super) fn fan(dimension: usize, count: usize) -> impl Iterator<Item = [usize; 3]> {
    (1..count + 1 - dimension).map(move |i| [0, i, i + dimension - 1])
}

impl Shard {
    /// What the `depths` have left of a triangle.
    #[inline(always)]
    pub fn of(polygon: &Polygon, depths: [Weights; 4], source: usize, sign: f64) -> Self {
        let (mut points, count, pattern) = ([[0.0; 3]; 8], polygon.count, polygon.pattern);
        for (corner, point) in points[..7].iter_mut().enumerate() {
            *point = polygon.corner(corner);
        }
        Self {
            source,
            depths,
            points,
            count,
            pattern,
            share: polygon.share(),
            sign,
            is_hidden: false,
        }
    }

    /// `None` if it is [empty](Self::is_empty).
    #[inline]
    pub fn cut(dimension: usize, depths: [Weights; 4], source: usize) -> Option<Self> {
        let mut polygon = Polygon::default();
        polygon.start();
        if dimension == 2 {
            polygon.clip::<Portable, 0>(&depths[0]);
            polygon.clip::<Portable, 1>(&depths[1]);
            polygon.clip::<Portable, 2>(&depths[2]);
            polygon.clip::<Portable, 3>(&depths[3]);
        }
        let mut shard = Self::of(&polygon, depths, source, 1.0);
        if dimension == 1 {
            shard.shorten();
        }
        (!shard.is_empty()).then_some(shard)
    }

    /// Makes it what its functions leave of an interval.
    fn shorten(&mut self) {
        let (mut low, mut high) = (0.0_f64, 1.0_f64);
        for &[from, to, _] in &self.depths {
            match (from < 0.0, to < 0.0) {
                (true, true) => high = 0.0,
                (true, false) => low = low.max(from / (from - to)),
                (false, true) => high = high.min(from / (from - to)),
                (false, false) => {}
            }
        }
        (self.points[0], self.points[1]) = ([1.0 - low, low, 0.0], [1.0 - high, high, 0.0]);
        (self.count, self.share) = (2, high - low);
    }

    /// Whether no more is left than rounding could account for.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.share <= 8.0 * f64::EPSILON
    }

    #[inline(always)]
    pub fn corners(&self) -> &[Weights] {
        &self.points[..self.count]
    }

    #[inline(always)]
    pub fn simplices(&self, dimension: usize) -> impl Iterator<Item = [Weights; 3]> {
        fan(dimension, self.count).map(|[a, b, c]| [self.points[a], self.points[b], self.points[c]])
    }

    #[inline(always)]
    pub fn centre(&self) -> Weights {
        let sum = self.corners().iter().fold([0.0; 3], |sum, &point| add(sum, point));
        scale(sum, 1.0 / self.count as f64)
    }
}

/// Hides each shard of one interval or triangle whose centre lies in another, if that one stays,
/// has a lower `rank` and is not known to lie `beside` it.
pub(super) fn hide_repeats(
    shards: &mut [Shard],
    rank: &dyn Fn(&Shard) -> (u64, u64),
    beside: &dyn Fn(&Shard, &Shard) -> bool,
) {
    let mut order: SmallVec<[_; 32]> = shards.iter().map(rank).zip(0..).collect();
    order.sort_unstable();
    for (place, &(_, i)) in order.iter().enumerate() {
        let centre = shards[i].centre();
        let covers = |other: &Shard| {
            other.depths.iter().all(|depth| value(depth, &centre) >= 0.0)
                && !beside(&shards[i], other)
        };
        shards[i].is_hidden =
            order[..place].iter().any(|&(_, j)| !shards[j].is_hidden && covers(&shards[j]));
    }
}
