//! Cuts a triangle by up to four lines.
//!
//! The corners that a cut keeps are a run, and two new ones follow them. No branch could foresee
//! which they are, so there is none: what lies beyond the count is computed too, and ignored.

use core::hint::select_unpredictable;

use crate::supermesh::lanes::Lanes;

/// A convex part of a triangle, in barycentric coordinates.
#[derive(Clone, Default)]
pub(super) struct Polygon {
    /// The triangle's corners, then two for each cut. Nothing is ever moved.
    points: [[f64; 4]; 16],
    /// The place of each corner among the points, in four bits each.
    places: u64,
    pub count: usize,
    /// Which corners each cut kept.
    pub pattern: u32,
}

impl Polygon {
    /// Makes it the whole triangle.
    #[inline(always)]
    pub fn start(&mut self) {
        self.points[..3].copy_from_slice(&[[1., 0., 0., 0.], [0., 1., 0., 0.], [0., 0., 1., 0.]]);
        (self.places, self.count, self.pattern) = (0x210, 3, 0);
    }

    #[inline(always)]
    fn point(&self, corner: usize) -> &[f64; 4] {
        &self.points[(self.places >> (4 * corner)) as usize & 15]
    }

    #[inline(always)]
    pub fn corner(&self, corner: usize) -> [f64; 3] {
        let &[a, b, c, _] = self.point(corner);
        [a, b, c]
    }

    /// Keeps what is positive in the linear function with these values at the triangle's corners.
    /// It has been cut `DONE` times.
    #[inline(always)]
    pub fn clip<L: Lanes, const DONE: usize>(&mut self, &[a, b, c]: &[f64; 3]) {
        let (count, mut values) = (self.count, [0.0; 8]);
        let (all, mut inside, mut outside) = ((1_u32 << count) - 1, 0, 0);
        for (corner, value) in values[..3 + DONE].iter_mut().enumerate() {
            let at = self.point(corner);
            *value = if DONE == 0 { [a, b, c][corner] } else { a * at[0] + b * at[1] + c * at[2] };
            inside |= u32::from(*value > 0.0) << corner;
            outside |= u32::from(*value < 0.0) << corner;
        }
        let is_cut = outside & all != 0;
        let mut kept = select_unpredictable(is_cut, inside & all, all);
        let starts = |kept: u32| kept & !(kept << 1 | kept << 1 >> count);
        if starts(kept) & starts(kept).wrapping_sub(1) != 0 {
            kept = one_run(&values[..count]);
        }
        let first = (starts(kept).trailing_zeros() & 7) as usize;
        let (length, new) = (kept.count_ones() as usize, 3 + 2 * DONE);
        let wrap = |corner: usize| corner.min(corner.wrapping_sub(count)) & 7;
        let leaving = [wrap((first + length).wrapping_sub(1)), wrap(first + length)];
        let entering = [first, wrap((first + count).wrapping_sub(1))];
        for (place, [from, to]) in [(new, leaving), (new + 1, entering)] {
            let share = L::splat(values[from] / (values[from] - values[to]));
            let (from, to) = (L::load(self.point(from)), L::load(self.point(to)));
            self.points[place] = from.add(share.mul(to.sub(from))).values();
        }
        let lowest = |places: u64, count: usize| places & ((1 << (4 * count)) - 1);
        let twice = lowest(self.places, count) | self.places << (4 * count);
        let added = (new | (new + 1) << 4) as u64;
        self.places = lowest(twice >> (4 * first), length) | added << (4 * length);
        self.count = length + 2 * usize::from(is_cut & (length > 0));
        self.pattern = self.pattern << 8 | kept;
    }

    /// The part of the triangle that it fills.
    #[inline(always)]
    pub fn share(&self) -> f64 {
        let (origin, mut sum) = (self.point(0), 0.0);
        for corner in 2..7 {
            let (a, b) = (self.point(corner - 1), self.point(corner));
            let area =
                (a[1] - origin[1]) * (b[2] - origin[2]) - (a[2] - origin[2]) * (b[1] - origin[1]);
            sum += f64::from_bits(area.to_bits() & u64::from(corner < self.count).wrapping_neg());
        }
        sum
    }
}

/// The corners to keep of a polygon that rounding has left with these `values` on both sides of a
/// line more than once: all but the run that is farthest outside.
#[cold]
fn one_run(values: &[f64]) -> u32 {
    let count = values.len();
    let lowest = (1..count).fold(0, |low, k| if values[k] < values[low] { k } else { low });
    let run = |step: usize| {
        let corners = (0..count).map(move |k| (lowest + k * step) % count);
        corners.take_while(|&corner| values[corner] <= 0.0)
    };
    run(1).chain(run(count - 1)).fold((1 << count) - 1, |kept, corner| kept & !(1 << corner))
}
