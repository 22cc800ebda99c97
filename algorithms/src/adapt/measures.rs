//! Lengths and shapes in the metric.
//!
//! The *quality* of a cell is its mean ratio in the metric of its finest corner: 1 if it is regular
//! there, and 0 if it is flat. The kernel uses the *distortion*, one over the cube of the quality,
//! which needs no root. It is infinite for a cell that is inverted or flat.

use core::hint::select_unpredictable;

use meshloom_core::vector::{Vector, add, cross, dot, sub};
use num_traits::Float;

use super::piece::{Corners, Point};

/// Beyond this distortion, the sign of a measure may be that of its rounding error.
const SUSPECT: f64 = 1e6;
/// The share of the product of its edges below which a measure is not trusted.
const ROUNDING: f64 = 1e-13;

/// An interpolated metric cannot tell which corner is finest if their densities are within this ratio.
/// Where the metric turns, they judge a tetrahedron very differently, so it must satisfy them all.
pub(super) const TIE: f64 = 0.8;

/// The distortion of a cell of that `quality`.
pub(super) const fn distortion_at(quality: f64) -> f64 {
    1.0 / (quality * quality * quality)
}

/// The length of an edge. Carlson's blend of the geometric and arithmetic means of the lengths at
/// its ends stands in for their logarithmic mean, to 1% up to a ratio of ten.
#[inline(always)]
pub(super) fn length(a: &Point, b: &Point) -> f64 {
    let along = sub(b.position, a.position);
    let (one, other) = (a.metric().length(along), b.metric().length(along));
    (4.0 * Float::sqrt(one * other) + one + other) * (1.0 / 6.0)
}

#[inline(always)]
pub(super) fn finer<'a>(a: &'a Point, b: &'a Point) -> &'a Point {
    select_unpredictable(b.density > a.density, b, a)
}

/// Six times the signed volume of the tetrahedron with these edges from one corner.
#[inline(always)]
pub(super) fn triple(u: Vector, v: Vector, w: Vector) -> f64 {
    dot(cross(u, v), w)
}

/// The sum of the outer products of a simplex's edges with themselves, doubled off the diagonal.
#[derive(Clone, Copy)]
pub(super) struct Moments([f64; 6]);

/// Of the simplex with that many `corners`, and these edges from one of them.
#[inline(always)]
pub(super) fn moments(u: Vector, v: Vector, w: Vector, corners: f64) -> Moments {
    let sum = add(add(u, v), w);
    let at =
        |i: usize, j: usize| corners * (u[i] * u[j] + v[i] * v[j] + w[i] * w[j]) - sum[i] * sum[j];
    Moments([at(0, 0), 2.0 * at(0, 1), at(1, 1), 2.0 * at(0, 2), 2.0 * at(1, 2), at(2, 2)])
}

impl Moments {
    /// The sum of the squared lengths of the edges, in the metric at `at`.
    #[inline(always)]
    pub fn squares(&self, at: &Point) -> f64 {
        let (m, t) = (&self.0, &at.tensor);
        (m[0] * t[0] + m[2] * t[2] + m[4] * t[4]) + (m[1] * t[1] + m[3] * t[3] + m[5] * t[5])
    }
}

/// The corner of a tetrahedron whose metric counts, and the sum of squared lengths in it. That is
/// the finest, or the one that finds it worst among those with over a share `tie` of its density.
#[inline(always)]
pub(super) fn strictest(
    corners @ [a, b, c, d]: [&Point; 4],
    moments: Moments,
    tie: f64,
) -> (&Point, f64) {
    let least = tie * finer(finer(a, b), finer(c, d)).density;
    let (mut strictest, mut most) = (a, 0.0);
    for corner in corners {
        let squares = select_unpredictable(corner.density >= least, moments.squares(corner), 0.0);
        (strictest, most) =
            select_unpredictable(squares > most, (corner, squares), (strictest, most));
    }
    (strictest, most)
}

#[inline(always)]
pub(super) fn tetrahedron(corners @ [a, b, c, d]: [&Point; 4], tie: f64) -> f64 {
    let (u, v, w) =
        (sub(b.position, a.position), sub(c.position, a.position), sub(d.position, a.position));
    let volume = triple(u, v, w);
    if volume <= 0.0 {
        return f64::INFINITY;
    }
    let (finest, squares) = strictest(corners, moments(u, v, w, 4.0), tie);
    let distortion = squares * squares * squares / (432.0 * finest.density * volume * volume);
    let sound = || volume * volume > ROUNDING * ROUNDING * dot(u, u) * dot(v, v) * dot(w, w);
    if distortion < SUSPECT || (sound() && !distortion.is_nan()) {
        distortion
    } else {
        f64::INFINITY
    }
}

/// The square of the area, in the metric at `at`, of the parallelogram with this `normal`.
#[inline(always)]
pub(super) fn area_squared(at: &Point, [x, y, z]: Vector) -> f64 {
    let [xx, xy, yy, xz, yz, zz] = at.tensor;
    let own =
        x * x * (yy * zz - yz * yz) + y * y * (xx * zz - xz * xz) + z * z * (xx * yy - xy * xy);
    let across =
        x * y * (xz * yz - xy * zz) + x * z * (xy * yz - xz * yy) + y * z * (xy * xz - xx * yz);
    own + 2.0 * across
}

/// A triangle has no sign of its own: compare its normal with that of the one it replaces.
#[inline(always)]
pub(super) fn triangle(a: &Point, b: &Point, c: &Point) -> f64 {
    let (u, v) = (sub(b.position, a.position), sub(c.position, a.position));
    let (normal, finest) = (cross(u, v), finer(finer(a, b), c));
    let ratio = moments(u, v, [0.0; 3], 3.0).squares(finest)
        / Float::sqrt(12.0 * area_squared(finest, normal));
    let sound = dot(normal, normal) > ROUNDING * ROUNDING * dot(u, u) * dot(v, v);
    if sound && !ratio.is_nan() { ratio * ratio * ratio } else { f64::INFINITY }
}

/// Of the cell of `dimension` with these `corners`, each at its `point`. A `tie` of one is exact.
#[inline(always)]
pub(super) fn distortion<'a>(
    dimension: usize,
    [a, b, c, d]: Corners,
    tie: f64,
    point: impl Fn(u32) -> &'a Point,
) -> f64 {
    match dimension {
        3 => tetrahedron([point(a), point(b), point(c), point(d)], tie),
        2 => triangle(point(a), point(b), point(c)),
        _ if point(a).position == point(b).position => f64::INFINITY,
        _ => 1.0,
    }
}

/// How many regular cells with unit edges fill the cell with these corners, by the geometric mean
/// of what each corner asks for.
pub(super) fn filling(points: &[Point], corners: &[u32]) -> f64 {
    let point = |corner: usize| &points[corners[corner] as usize];
    let edge = |corner: usize| sub(point(corner).position, point(0).position);
    let root = |corner: usize| Float::sqrt(point(corner).density);
    match corners.len() {
        4 => {
            let mean = Float::sqrt(Float::sqrt(root(0) * root(1)) * Float::sqrt(root(2) * root(3)));
            triple(edge(1), edge(2), edge(3)).abs() * mean * core::f64::consts::SQRT_2
        }
        3 => {
            let area =
                |corner| Float::sqrt(area_squared(point(corner), cross(edge(1), edge(2))) / 0.75);
            Float::cbrt(area(0) * area(1) * area(2))
        }
        _ => length(point(0), point(1)),
    }
}
