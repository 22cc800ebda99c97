//! The metric at one point.

use core::array::from_fn;

use meshloom_core::vector::{Vector, dot, norm, scale};
use meshloom_core::{Pack, Reader, Result, ensure, error};
use num_traits::Float;

use super::symmetric::{PLACES, Symmetric, compose, congruent, eigen, rows};

/// The least eigenvalue, as a share of the greatest, that rounding has not swamped.
const RESOLVED: f64 = 4.0 * f64::EPSILON;

/// A symmetric positive definite tensor M in a space of one to three axes. A vector v has the
/// length √(vᵀMv) in it, and adaptation aims for edges of length one.
///
/// ```
/// # use meshloom_algorithms::metric::Metric;
/// let thin = Metric::from_components(2, &[1.0, 0.0, 400.0])?; // sizes 1 along x, 0.05 along y
/// assert_eq!(thin.length([0.0, 0.1, 0.0]), 2.0);
///
/// let both = thin.intersection(&Metric::from_size(2, 0.5)?);
/// assert_eq!(both.components(), [4.0, 0.0, 400.0]);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metric(pub(crate) Symmetric);

impl Metric {
    /// Asks for edges of length `size` in every direction of a space with that many `axes`.
    pub fn from_size(axes: usize, size: f64) -> Result<Self> {
        check_axes(axes)?;
        let positive = size > 0.0 && size.is_finite();
        ensure!(positive, Argument, "a size must be a positive number, not {size}");
        let metric = Self::isotropic(axes, size);
        ensure!(metric.determinant().is_normal(), Argument, "the size {size:e} is out of range");
        Ok(metric)
    }

    /// Asks for each size along its direction. There are as many as the space has axes, and the
    /// directions are at right angles, of any length.
    pub fn from_directions(sizes: &[(f64, Vector)]) -> Result<Self> {
        check_axes(sizes.len())?;
        let (mut values, mut vectors) = ([0.0; 3], [[0.0; 3]; 3]);
        for (k, &(size, direction)) in sizes.iter().enumerate() {
            values[k] = Self::from_size(1, size)?.0[0];
            vectors[k] = scale(direction, 1.0 / norm(direction));
            let square = vectors[..k].iter().all(|&other| dot(other, vectors[k]).abs() < 1e-6);
            let inside = vectors[k][sizes.len()..].iter().all(|&x| x == 0.0);
            ensure!(square && inside, Argument, "{sizes:?} are not at right angles in their space");
        }
        Self(compose(values, vectors)).checked(sizes.len())
    }

    /// From the components of a field, in a space with that many `axes`. They are one of:
    ///
    /// - a size;
    /// - the upper triangle by columns, as Medit has it: xx, xy, yy, and in 3D then xz, yz, zz;
    /// - the whole tensor. One of 3×3 in a space of fewer axes is cut down to those.
    pub fn from_components(axes: usize, components: &[f64]) -> Result<Self> {
        check_axes(axes)?;
        let (mut entries, count) = ([0.0; 6], axes * (axes + 1) / 2);
        match components.len() {
            1 => return Self::from_size(axes, components[0]),
            length @ (3 | 6) if length >= count => {
                entries[..count].copy_from_slice(&components[..count]);
            }
            length @ (4 | 9) if length >= axes * axes => {
                let at = |i: usize, j: usize| components[i * length.isqrt() + j];
                for (entry, [i, j]) in entries[..count].iter_mut().zip(PLACES) {
                    // Single precision may have rounded the two differently.
                    let slack = 1e-6 * Float::sqrt((at(i, i) * at(j, j)).abs());
                    let skew = (at(i, j) - at(j, i)).abs() > slack;
                    ensure!(!skew, Argument, "the metric {components:?} is not symmetric");
                    *entry = 0.5 * (at(i, j) + at(j, i));
                }
            }
            length => {
                let allowed = ["1 component", "1, 3 or 4 components", "1, 6 or 9 components"];
                let allowed = allowed[axes - 1];
                return Err(error!(Argument, "a metric in {axes}D has {allowed}, not {length}"));
            }
        }
        Self(entries).checked(axes)
    }

    /// [`from_size`](Self::from_size), for a size that is known to be good.
    #[inline]
    pub(crate) fn isotropic(axes: usize, size: f64) -> Self {
        let value = 1.0 / (size * size);
        Self(PLACES.map(|[i, j]| if i == j && i < axes { value } else { 0.0 }))
    }

    pub(crate) fn checked(self, axes: usize) -> Result<Self> {
        let shown = &self.0[..axes * (axes + 1) / 2];
        let finite = shown.iter().all(|entry| entry.is_finite());
        ensure!(finite, Argument, "the metric {shown:?} is not finite");
        ensure!(self.is_definite(axes), Argument, "the metric {shown:?} is not positive definite");
        ensure!(self.determinant().is_normal(), Argument, "the metric {shown:?} is out of range");
        Ok(self)
    }

    /// Whether it is positive definite by more than rounding, which any other method takes for granted.
    #[inline]
    pub(crate) fn is_definite(&self, axes: usize) -> bool {
        let pivots = self.pivots().into_iter().zip([self.0[0], self.0[2], self.0[5]]);
        pivots.take(axes).all(|(pivot, diagonal)| pivot > RESOLVED * diagonal.abs())
    }

    /// Of the space: 1, 2 or 3.
    #[inline]
    pub fn axes(&self) -> usize {
        1 + usize::from(self.0[2] != 0.0) + usize::from(self.0[5] != 0.0)
    }

    /// The upper triangle by columns: xx, then xy, yy, then xz, yz, zz, as far as there are axes.
    #[inline]
    pub fn components(&self) -> &[f64] {
        &self.0[..[1, 3, 6][self.axes() - 1]]
    }

    /// The product Mv.
    #[inline]
    pub fn apply(&self, vector: Vector) -> Vector {
        rows(self.0).map(|row| dot(row, vector))
    }

    /// vᵀMv.
    #[inline]
    pub fn length_squared(&self, [x, y, z]: Vector) -> f64 {
        let [xx, xy, yy, xz, yz, zz] = self.0;
        x * (xx * x + 2.0 * (xy * y + xz * z)) + y * (yy * y + 2.0 * yz * z) + zz * z * z
    }

    /// √(vᵀMv).
    #[inline]
    pub fn length(&self, vector: Vector) -> f64 {
        Float::sqrt(self.length_squared(vector).abs())
    }

    /// The length of the edge `along`, which has this metric at one end and `other` at the other,
    /// if the size changes geometrically between them.
    #[inline]
    pub fn edge_length(&self, other: &Self, along: Vector) -> f64 {
        let (a, b) = (self.length(along), other.length(along));
        let (long, short) = (a.max(b), a.min(b));
        let near = long - short <= 1e-5 * long;
        if near { 0.5 * (a + b) } else { (long - short) / Float::ln(long / short) }
    }

    /// Its square root turns a measure in space into one in the metric.
    #[inline]
    pub fn determinant(&self) -> f64 {
        self.pivots()[..self.axes()].iter().product()
    }

    /// Of Gaussian elimination, which loses less than cofactors do on a stretched metric.
    #[inline]
    fn pivots(&self) -> [f64; 3] {
        let [xx, xy, yy, xz, yz, zz] = self.0;
        let (second, mixed) = (yy - xy / xx * xy, yz - xy / xx * xz);
        [xx, second, zz - xz / xx * xz - mixed / second * mixed]
    }

    /// The size along each principal direction, smallest first, with that direction's unit vector.
    pub fn directions(&self) -> impl Iterator<Item = (f64, Vector)> + use<> {
        let (values, vectors) = self.eigen();
        let mut all: [_; 3] = from_fn(|k| (1.0 / Float::sqrt(values[k]), vectors[k]));
        all.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        all.into_iter().take(self.axes())
    }

    /// The eigenvalues are positive on the axes of the space, and zero past them.
    pub(crate) fn eigen(&self) -> ([f64; 3], [Vector; 3]) {
        let (mut values, vectors) = eigen(self.0);
        let greatest = values[0].max(values[1]).max(values[2]);
        for value in values[..self.axes()].iter_mut().filter(|value| **value <= 0.0) {
            *value = RESOLVED * greatest;
        }
        (values, vectors)
    }

    /// The metric whose sizes are all `factor` times these. The factor must be positive.
    #[must_use]
    #[inline]
    pub fn scaled(&self, factor: f64) -> Self {
        Self(self.0.map(|entry| entry / (factor * factor)))
    }

    /// The metric with the same directions whose sizes lie from `min_size` to `max_size`, and are
    /// at most `max_stretch` times the smallest. Zero and infinity set no limit.
    #[must_use]
    pub fn limited(&self, min_size: f64, max_size: f64, max_stretch: f64) -> Self {
        let ((given, vectors), axes) = (self.eigen(), self.axes());
        let (most, least) = (1.0 / (min_size * min_size), 1.0 / (max_size * max_size));
        let greatest = given[0].max(given[1]).max(given[2]).min(most);
        let least = least.max(greatest / (max_stretch * max_stretch));
        let values = from_fn(|k| if k < axes { given[k].max(least).min(most) } else { 0.0 });
        if values == given { *self } else { Self(compose(values, vectors)) }
    }

    /// The largest sizes that are within those of both metrics, by simultaneous reduction. Both
    /// have the same axes.
    #[must_use]
    pub fn intersection(&self, other: &Self) -> Self {
        let ((values, vectors), axes) = (self.eigen(), self.axes());
        let roots = values.map(Float::sqrt);
        // In these coordinates `self` is the identity.
        let units =
            from_fn(|k| if k < axes { scale(vectors[k], 1.0 / roots[k]) } else { [0.0; 3] });
        let (ratios, turned) = eigen(congruent(other.0, units));
        if ratios[..axes].iter().all(|&ratio| ratio <= 1.0) {
            return *self;
        } else if ratios[..axes].iter().all(|&ratio| ratio >= 1.0) {
            return *other;
        }
        let back = from_fn(|i| from_fn(|k| vectors[k][i] * roots[k]));
        Self(congruent(compose(ratios.map(|ratio| ratio.max(1.0)), turned), back))
    }

    /// The mean of metrics by their logarithms, with weights that add up to one. Sizes change
    /// geometrically, and stretching does not fade. There is none of no metrics.
    pub fn interpolate(weighted: impl IntoIterator<Item = (f64, Self)>) -> Option<Self> {
        let mut weighted = weighted.into_iter().peekable();
        let axes = weighted.peek()?.1.axes();
        Some(LogMetric::mix(weighted.map(|(weight, metric)| (weight, metric.log()))).exp(axes))
    }

    /// The matrix logarithm.
    pub(crate) fn log(&self) -> LogMetric {
        let (values, vectors) = self.eigen();
        LogMetric(compose(map_used(values, self.axes(), Float::ln), vectors))
    }
}

impl Pack for Metric {
    fn pack(&self, out: &mut alloc::vec::Vec<u8>) {
        self.0.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        input.read().map(Self)
    }
}

/// The logarithm of a [`Metric`]. Any weighted sum of these is the logarithm of a metric.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct LogMetric(pub Symmetric);

impl LogMetric {
    /// The weighted sum.
    #[inline]
    pub fn mix(weighted: impl IntoIterator<Item = (f64, Self)>) -> Self {
        let add =
            |sum: Symmetric, (weight, log): (f64, Self)| from_fn(|k| sum[k] + weight * log.0[k]);
        Self(weighted.into_iter().fold([0.0; 6], add))
    }

    /// The metric, in a space with that many `axes`.
    pub fn exp(&self, axes: usize) -> Metric {
        let (values, vectors) = eigen(self.0);
        Metric(compose(map_used(values, axes, Float::exp), vectors))
    }
}

/// Calls `function` once for an isotropic metric.
#[inline]
fn map_used(values: [f64; 3], axes: usize, function: impl Fn(f64) -> f64) -> [f64; 3] {
    let first = function(values[0]);
    from_fn(|k| match k < axes {
        true if values[k] == values[0] => first,
        true => function(values[k]),
        false => 0.0,
    })
}

fn check_axes(axes: usize) -> Result<()> {
    ensure!((1..=3).contains(&axes), Argument, "a metric has 1 to 3 axes, not {axes}");
    Ok(())
}
