//! The simplices of cells, and what linear functions leave of an interval or triangle.

use meshloom_core::vector::{Vector, add, cross, norm, scale, sub};
use smallvec::SmallVec;

/// Barycentric coordinates in an interval or triangle, or a linear function's values at its corners.
pub(super) type Weights = [f64; 3];

/// One of the simplices of a cell.
#[derive(Clone, Copy)]
pub(super) struct Member {
    /// Those beyond the dimension repeat the last.
    pub corners: [Vector; 4],
    /// Which vertices they are, on a surface or curve.
    pub vertices: [u32; 3],
    /// As `Chart::reach` gives it.
    pub reach: f64,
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

    /// The length of an interval, or the area of a triangle.
    #[inline(always)]
    pub fn measure(&self, dimension: usize) -> f64 {
        let [o, a, b, _] = self.corners;
        if dimension == 1 { norm(sub(a, o)) } else { 0.5 * norm(cross(sub(a, o), sub(b, o))) }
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
    /// The part of the interval or triangle that it fills.
    pub share: f64,
    /// -1 if the simplices of two curved meshes run opposite ways.
    pub sign: f64,
    /// Between the two meshes there.
    pub distance: f64,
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

impl Shard {
    /// `None` if no more is left than rounding could account for.
    #[inline(always)]
    pub fn cut(dimension: usize, depths: [Weights; 4], source: usize) -> Option<Self> {
        let mut points = [[0.0; 3]; 8];
        (0..3).for_each(|corner| points[corner][corner] = 1.0);
        let count = dimension + 1;
        let (sign, distance, is_hidden) = (1.0, 0.0, false);
        let mut shard =
            Self { source, depths, points, count, share: 0.0, sign, distance, is_hidden };
        for depth in depths.iter().filter(|depth| depth.iter().any(|&d| d < 0.0)) {
            shard.keep(dimension, depth);
            if shard.count <= dimension {
                return None;
            }
        }
        shard.share = shard.simplices(dimension).map(|corners| share(dimension, &corners)).sum();
        (shard.share > 8.0 * f64::EPSILON).then_some(shard)
    }

    #[inline(always)]
    fn keep(&mut self, dimension: usize, depth: &Weights) {
        let (old, count) = (self.points, core::mem::take(&mut self.count));
        let (mut before, mut was) = (old[count - 1], value(depth, &old[count - 1]));
        for (i, &point) in old[..count].iter().enumerate() {
            let is = value(depth, &point);
            // An interval does not close up.
            if (dimension == 2 || i > 0) && (was < 0.0 && is > 0.0 || was > 0.0 && is < 0.0) {
                self.push(add(before, scale(sub(point, before), was / (was - is))));
            }
            if is >= 0.0 {
                self.push(point);
            }
            (before, was) = (point, is);
        }
    }

    /// Only rounding can make an eighth corner, which then lies on another.
    #[inline(always)]
    fn push(&mut self, point: Weights) {
        self.points[self.count] = point;
        self.count = (self.count + 1).min(7);
    }

    /// The positions among `points` of the corners of each of its simplices.
    #[inline(always)]
    pub fn fan(&self, dimension: usize) -> impl Iterator<Item = [usize; 3]> + use<> {
        (1..self.count + 1 - dimension).map(move |i| [0, i, i + dimension - 1])
    }

    #[inline(always)]
    pub fn simplices(&self, dimension: usize) -> impl Iterator<Item = [Weights; 3]> {
        self.fan(dimension).map(|corners| corners.map(|corner| self.points[corner]))
    }

    #[inline(always)]
    pub fn centre(&self) -> Weights {
        let sum = self.points[..self.count].iter().fold([0.0; 3], |sum, &point| add(sum, point));
        scale(sum, 1.0 / self.count as f64)
    }
}

/// Hides each shard of one interval or triangle whose centre lies in another, if that one stays
/// and has a lower `rank`.
pub(super) fn hide_repeats(shards: &mut [Shard], rank: &dyn Fn(&Shard) -> (u64, u64)) {
    let mut order: SmallVec<[usize; 32]> = (0..shards.len()).collect();
    order.sort_unstable_by_key(|&i| (rank(&shards[i]), i));
    for (place, &i) in order.iter().enumerate() {
        let centre = shards[i].centre();
        let covers = |other: &Shard| other.depths.iter().all(|depth| value(depth, &centre) >= 0.0);
        shards[i].is_hidden =
            order[..place].iter().any(|&j| !shards[j].is_hidden && covers(&shards[j]));
    }
}
