//! The simplices that overlaps are made of, and quadrature on them.
#![allow(clippy::implied_bounds_in_impls, reason = "rustdoc shows only the item of `Iterator`")]

use alloc::vec::Vec;

use meshloom_core::{
    Result, Shape,
    basis::Rule,
    ensure,
    vector::{Vector, add, scale, sub},
};

/// An interval, triangle or tetrahedron that is part of an overlap.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    /// Corners are kept relative to a point nearby, which costs no digits far from the origin.
    origin: Vector,
    offsets: [Vector; 4],
    measure: f64,
    dimension: u8,
    /// As in `Chart`.
    turn: u8,
}

impl Piece {
    #[inline(always)]
    pub(crate) fn new(
        dimension: usize,
        origin: Vector,
        offsets: [Vector; 4],
        measure: f64,
    ) -> Self {
        Self { origin, offsets, measure, dimension: dimension as u8, turn: 0 }
    }

    /// The piece of a mesh whose cells were seen through `chart`.
    #[inline(always)]
    pub(super) fn through(self, chart: &super::Chart) -> Self {
        Self { measure: self.measure * chart.stretch, turn: chart.turn, ..self }
    }

    /// The same, for a piece whose measure is the true one already.
    #[inline(always)]
    pub(super) fn turned(self, chart: &super::Chart) -> Self {
        Self { turn: chart.turn, ..self }
    }

    /// Its length, area or volume.
    pub fn measure(&self) -> f64 {
        self.measure
    }

    /// Its two, three or four corners.
    pub fn corners(&self) -> impl Iterator<Item = Vector> + ExactSizeIterator + '_ {
        self.offsets[..usize::from(self.dimension) + 1].iter().map(|&offset| self.place(offset))
    }

    /// The points and weights of `rule` on this piece. The weights add up to its measure.
    pub fn quadrature<'a>(
        &'a self,
        rule: &'a Quadrature,
    ) -> impl Iterator<Item = (Vector, f64)> + ExactSizeIterator + 'a {
        self.quadrature_from(self.origin, rule).map(|(offset, weight)| (self.place(offset), weight))
    }

    /// The same, in the chart's axes and relative to `origin`.
    #[inline]
    pub(crate) fn quadrature_from<'a>(
        &'a self,
        origin: Vector,
        rule: &'a Quadrature,
    ) -> impl Iterator<Item = (Vector, f64)> + ExactSizeIterator + 'a {
        let shift = sub(self.origin, origin);
        rule.by_dimension[usize::from(self.dimension) - 1].iter().map(move |(at, weight)| {
            let point = (0..4).fold(shift, |sum, i| add(sum, scale(self.offsets[i], at[i])));
            (point, weight * self.measure)
        })
    }

    /// Adds the integral of `v` times itself, where `v` is the offset from `origin` and then 1.
    #[inline]
    pub(crate) fn add_moments(&self, origin: Vector, moments: &mut [[f64; 4]; 4]) {
        let (shift, corners) = (sub(self.origin, origin), usize::from(self.dimension) + 1);
        let weight = self.measure * [1.0 / 6.0, 1.0 / 12.0, 1.0 / 20.0][corners - 2];
        let mut add_square = |v: [f64; 4]| {
            for (row, factor) in moments.iter_mut().zip(v.map(|x| x * weight)) {
                row.iter_mut().zip(v).for_each(|(sum, x)| *sum += factor * x);
            }
        };
        let mut sum = [0.0; 3];
        for &offset in &self.offsets[..corners] {
            let corner @ [x, y, z] = add(shift, offset);
            add_square([x, y, z, 1.0]);
            sum = add(sum, corner);
        }
        add_square([sum[0], sum[1], sum[2], corners as f64]);
    }

    fn place(&self, offset: Vector) -> Vector {
        let mut point = add(self.origin, offset);
        point.rotate_right(self.turn.into());
        point
    }
}

/// A rule that integrates polynomials up to some degree exactly on any [`Piece`].
#[derive(Clone, Debug)]
pub struct Quadrature {
    /// Barycentric coordinates, and weights that add up to one.
    by_dimension: [Vec<([f64; 4], f64)>; 3],
}

impl Quadrature {
    /// The rule for polynomials of `degree`, which may be up to 15.
    pub fn of_degree(degree: usize) -> Result<Self> {
        ensure!(degree <= 15, Argument, "no quadrature rule has degree {degree}; the most is 15");
        Self::any(degree)
    }

    /// The same, for as high a degree as there are rules.
    pub(crate) fn any(degree: usize) -> Result<Self> {
        let on = |shape: Shape| {
            let (rule, whole) =
                (Rule::new(shape, degree)?, shape.measure(shape.reference_points()));
            let point = |(&[x, y, z], weight): (&Vector, &f64)| {
                ([1.0 - x - y - z, x, y, z], weight / whole)
            };
            Ok(rule.points().iter().zip(rule.weights()).map(point).collect())
        };
        let all: [Result<_>; 3] = [Shape::Line, Shape::Triangle, Shape::Tetrahedron].map(on);
        let [line, triangle, tetrahedron] = all;
        Ok(Self { by_dimension: [line?, triangle?, tetrahedron?] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rules_integrate_monomials_of_their_degree() {
        let factorial = |n: usize| (1..=n).map(|i| i as f64).product::<f64>();
        let offsets = [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.]];
        for degree in 0..=15 {
            let rule = Quadrature::of_degree(degree).unwrap();
            for d in 1..=3 {
                let piece = Piece::new(d, [0.0; 3], offsets, 1.0 / factorial(d));
                for first in if d == 1 { degree } else { 0 }..=degree {
                    let rest = degree - first;
                    let term = |(x, w): (Vector, f64)| {
                        w * x[0].powi(first as i32) * x[d - 1].powi(rest as i32)
                    };
                    let exact = factorial(first) * factorial(rest) / factorial(degree + d);
                    let sum: f64 = piece.quadrature(&rule).map(term).sum();
                    assert!((sum / exact - 1.0).abs() < 1e-12, "{degree} {d} {first}");
                }
            }
        }
        assert!(Quadrature::of_degree(16).is_err());
    }
}
