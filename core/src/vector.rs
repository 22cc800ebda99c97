//! Arithmetic on points in space. Square roots are correctly rounded everywhere, so results
//! agree to the bit with and without `std`.

use num_traits::Float;

/// A point or direction. Coordinates beyond a mesh's space are zero.
pub type Vector = [f64; 3];

/// `a + b`.
#[inline]
pub fn add(a: Vector, b: Vector) -> Vector {
    [a[0] + b[0], a[1] + b[1], a[2] + b[2]]
}

/// `a - b`.
#[inline]
pub fn sub(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// `a * factor`.
#[inline]
pub fn scale(a: Vector, factor: f64) -> Vector {
    [a[0] * factor, a[1] * factor, a[2] * factor]
}

/// The scalar product.
#[inline]
pub fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The vector product.
#[inline]
pub fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The Euclidean length.
#[inline]
pub fn norm(a: Vector) -> f64 {
    Float::sqrt(dot(a, a))
}

/// The average of one or more points.
#[inline]
pub fn mean(points: impl IntoIterator<Item = Vector>) -> Vector {
    let (sum, count) = points.into_iter().fold(([0.0; 3], 0.0), |(s, n), p| (add(s, p), n + 1.0));
    [sum[0] / count, sum[1] / count, sum[2] / count]
}
