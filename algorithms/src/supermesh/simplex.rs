//! Simplices ready to be intersected, and their intersection.
//!
//! All tests are made on barycentric coordinates, computed from differences of corners. They do
//! not change when both meshes are moved, scaled or flattened, and so neither do the results.

use core::hint::select_unpredictable;

use meshloom_core::vector::{Vector, add, cross, dot, scale, sub};

use super::{
    Piece,
    clip::{CORNERS, Point, Polytope, Sink, fraction},
    lanes::Lanes,
};

/// A positively oriented interval, triangle or tetrahedron in the first `D` axes.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(super) struct Simplex {
    /// A row per axis and a lane per corner. Spare lanes repeat the first corner.
    pub rows: [[f64; 4]; 3],
    /// Of the barycentric coordinates of all corners but the first.
    gradients: [Vector; 3],
    pub measure: f64,
    /// The rounding error of a barycentric coordinate nearby.
    tolerance: f64,
    /// Whether its first two corners were exchanged, to make it positive.
    is_turned: bool,
}

/// The least and the greatest of four numbers, without the cost of `f64::min` minding NaN.
#[inline(always)]
pub(super) fn range(row: &[f64; 4]) -> (f64, f64) {
    let least = |a: f64, b: f64| if a < b { a } else { b };
    let most = |a: f64, b: f64| if a > b { a } else { b };
    (
        least(least(row[0], row[2]), least(row[1], row[3])),
        most(most(row[0], row[2]), most(row[1], row[3])),
    )
}

/// The determinant of three edges, and the rows of their inverse times it.
#[inline(always)]
pub(crate) fn adjugate(dimension: usize, [a, b, c]: [Vector; 3]) -> (f64, [Vector; 3]) {
    match dimension {
        1 => (a[0], [[1.0, 0.0, 0.0], [0.0; 3], [0.0; 3]]),
        2 => (a[0] * b[1] - a[1] * b[0], [[b[1], -b[0], 0.0], [-a[1], a[0], 0.0], [0.0; 3]]),
        _ => (dot(a, cross(b, c)), [cross(b, c), cross(c, a), cross(a, b)]),
    }
}

impl Simplex {
    /// `None` if rounding could account for all of its measure.
    #[inline(always)]
    pub fn new<const D: usize>(corners: [&Vector; 4]) -> Option<Self> {
        let [o, a, b, c] = corners;
        // Either orientation is as likely, so a branch would be mispredicted.
        let is_inverted = adjugate(D, [sub(*a, *o), sub(*b, *o), sub(*c, *o)]).0 < 0.0;
        let (o, a) = select_unpredictable(is_inverted, (a, o), (o, a));
        let (b, c) = (if D > 1 { b } else { o }, if D > 2 { c } else { o });
        let (determinant, [u, v, w]) = adjugate(D, [sub(*a, *o), sub(*b, *o), sub(*c, *o)]);
        let row = |axis: usize| [o[axis], a[axis], b[axis], c[axis]];
        let rows = [row(0), row(1), row(2)];
        let mut noise = 8.0 * f64::EPSILON;
        for row in &rows[..D] {
            let (low, high) = range(row);
            noise *= high - low;
        }
        let inverse = 1.0 / determinant;
        (determinant > 4.0 * noise).then_some(Self {
            rows,
            gradients: [scale(u, inverse), scale(v, inverse), scale(w, inverse)],
            measure: determinant * [1.0, 0.5, 1.0 / 6.0][D - 1],
            tolerance: noise * inverse,
            is_turned: is_inverted,
        })
    }

    #[inline(always)]
    pub fn corner(&self, i: usize) -> Vector {
        [self.rows[0][i], self.rows[1][i], self.rows[2][i]]
    }

    /// Where a corner of the simplex as it was given stands among those of this one.
    #[inline(always)]
    pub fn place_of(&self, corner: usize) -> usize {
        corner ^ usize::from(self.is_turned & (corner < 2))
    }

    /// Whether rounding could account for that `fraction` of it.
    #[inline(always)]
    pub fn is_noise(&self, fraction: f64) -> bool {
        fraction <= self.tolerance
    }

    /// The barycentric coordinates of the corners of `other`: a row per side, a lane per corner.
    #[inline(always)]
    fn depths<L: Lanes, const D: usize>(&self, other: &Self) -> [L; 4] {
        let (mut offsets, mut depths) = ([L::splat(0.0); 3], [L::splat(1.0); 4]);
        for (axis, offset) in offsets[..D].iter_mut().enumerate() {
            *offset = L::load(&other.rows[axis]).sub(L::splat(self.rows[axis][0]));
        }
        for (side, gradient) in self.gradients[..D].iter().enumerate() {
            depths[side] = L::splat(gradient[0]).mul(offsets[0]);
            for axis in 1..D {
                depths[side] = depths[side].add(L::splat(gradient[axis]).mul(offsets[axis]));
            }
            depths[D] = depths[D].sub(depths[side]);
        }
        depths
    }

    /// Whether one of its sides has all of `other` outside or on it.
    #[inline(always)]
    pub fn excludes<L: Lanes, const D: usize>(&self, other: &Self) -> bool {
        // Only an empty set of corners inside wraps around to set the top bit.
        let mut wrapped = 0;
        for row in &self.depths::<L, D>(other)[..=D] {
            wrapped |= row.above(L::splat(self.tolerance)).wrapping_sub(1);
        }
        wrapped >> 31 == 1
    }

    /// Makes `polytope` the intersection, once clipped, of two simplices of which neither excludes
    /// the other. Returns the one that is clipped: the smaller, to keep the error relative to it.
    #[inline(always)]
    pub fn begin<'a, L: Lanes, const D: usize>(
        pair: [&'a Self; 2],
        polytope: &mut Polytope,
    ) -> &'a Self {
        let is_less = pair[1].measure < pair[0].measure;
        let small = select_unpredictable(is_less, pair[1], pair[0]);
        let large = select_unpredictable(is_less, pair[0], pair[1]);
        let (mut depths, mut planes) = (large.depths::<L, D>(small), 0);
        for (side, row) in depths[..=D].iter_mut().enumerate() {
            *row = row.snapped(L::splat(large.tolerance));
            planes |= u32::from(L::splat(0.0).above(*row) != 0) << side;
        }
        let (depths, mut corners) = (L::transpose(depths), [Point::default(); 4]);
        for i in 0..4 {
            corners[i] = Point { depth: depths[i].values(), weight: CORNERS[i] };
        }
        polytope.start::<D>(&corners, planes);
        small
    }

    /// The measure of what clipping has left of it, or zero if rounding could account for that.
    /// `emit` gets the simplices, unless it is zero.
    #[inline(always)]
    pub fn end<const D: usize>(
        &self,
        polytope: &Polytope,
        emit: Option<&mut dyn FnMut(Piece)>,
    ) -> f64 {
        let mut pieces = Pieces::<D> { of: self, fraction: 0.0, emit: None };
        polytope.finish::<D>(&mut pieces);
        if self.is_noise(pieces.fraction) {
            return 0.0;
        }
        if emit.is_some() {
            polytope.finish::<D>(&mut Pieces::<D> { of: self, fraction: 0.0, emit });
        }
        pieces.fraction * self.measure
    }
}

/// Adds up what is left of a simplex, and puts it back in space.
pub(super) struct Pieces<'a, 'b, const D: usize> {
    pub of: &'a Simplex,
    pub fraction: f64,
    pub emit: Option<&'b mut dyn FnMut(Piece)>,
}

impl<const D: usize> Sink for Pieces<'_, '_, D> {
    #[inline(always)]
    fn simplex(&mut self, corners: [&Point; 4]) {
        let fraction = fraction::<D>(corners);
        self.fraction += fraction;
        if let Some(emit) = &mut self.emit
            && fraction.abs() > f64::EPSILON
        {
            let origin = self.of.corner(0);
            let mut offsets = [[0.0; 3]; 4];
            for (offset, corner) in offsets[..=D].iter_mut().zip(corners) {
                for i in 0..D {
                    let step = scale(sub(self.of.corner(i + 1), origin), corner.weight[i]);
                    *offset = add(*offset, step);
                }
            }
            emit(Piece::new(D, origin, offsets, fraction * self.of.measure));
        }
    }
}
