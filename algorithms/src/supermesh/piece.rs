//! The simplices that overlaps are made of, and quadrature on them.

use alloc::vec::Vec;

use meshloom_core::{
    Result, ensure,
    vector::{Vector, add, scale, sub},
};
use num_traits::Float;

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

    /// Its length, area or volume.
    pub fn measure(&self) -> f64 {
        self.measure
    }

    /// Its two, three or four corners.
    pub fn corners(&self) -> impl ExactSizeIterator<Item = Vector> + '_ {
        self.offsets[..usize::from(self.dimension) + 1].iter().map(|&offset| self.place(offset))
    }

    /// The points and weights of `rule` on this piece. The weights add up to its measure.
    pub fn quadrature<'a>(
        &'a self,
        rule: &'a Quadrature,
    ) -> impl ExactSizeIterator<Item = (Vector, f64)> + 'a {
        self.quadrature_from(self.origin, rule).map(|(offset, weight)| (self.place(offset), weight))
    }

    /// The same, in the chart's axes and relative to `origin`.
    #[inline]
    pub(crate) fn quadrature_from<'a>(
        &'a self,
        origin: Vector,
        rule: &'a Quadrature,
    ) -> impl ExactSizeIterator<Item = (Vector, f64)> + 'a {
        let shift = sub(self.origin, origin);
        rule.by_dimension[usize::from(self.dimension) - 1].iter().map(move |(at, weight)| {
            let point = (0..4).fold(shift, |sum, i| add(sum, scale(self.offsets[i], at[i])));
            (point, weight * self.measure)
        })
    }

    fn place(&self, offset: Vector) -> Vector {
        let mut point = add(self.origin, offset);
        point.rotate_right(self.turn.into());
        point
    }
}

/// A rule that integrates polynomials up to some degree exactly on any [`Piece`].
///
/// Above degree 2 these are the rules of Grundmann and Möller, some of whose weights are negative.
#[derive(Clone, Debug)]
pub struct Quadrature {
    /// Barycentric coordinates, and weights that add up to one.
    by_dimension: [Vec<([f64; 4], f64)>; 3],
}

impl Quadrature {
    /// The rule for polynomials of `degree`, which may be up to 15.
    pub fn of_degree(degree: usize) -> Result<Self> {
        ensure!(degree <= 15, Argument, "no quadrature rule has degree {degree}; the most is 15");
        let rule = |d| if degree == 2 { second_degree(d) } else { grundmann_moller(d, degree / 2) };
        Ok(Self { by_dimension: [1, 2, 3].map(rule) })
    }

    /// On a simplex of `dimension`: barycentric coordinates, and weights that add up to one.
    #[allow(dead_code)]
    pub(crate) fn points(&self, dimension: usize) -> &[([f64; 4], f64)] {
        &self.by_dimension[dimension - 1]
    }
}

/// A point towards each corner.
fn second_degree(dimension: usize) -> Vec<([f64; 4], f64)> {
    let corners = dimension as f64 + 1.0;
    let far = (1.0 - 1.0 / Float::sqrt(corners + 1.0)) / corners;
    let point = |corner: usize| {
        let mut at = [0.0; 4];
        at[..=dimension].fill(far);
        at[corner] = 1.0 - (corners - 1.0) * far;
        (at, 1.0 / corners)
    };
    (0..=dimension).map(point).collect()
}

/// Exact to degree `2 * s + 1`.
fn grundmann_moller(dimension: usize, s: usize) -> Vec<([f64; 4], f64)> {
    let factorial = |n: usize| (1..=n).map(|i| i as f64).product::<f64>();
    let power = |base: usize, n: usize| (0..n).map(|_| base as f64).product::<f64>();
    let (degree, mut rule) = (2 * s + 1, Vec::new());
    for i in 0..=s {
        let (spacing, total) = (degree + dimension - 2 * i, s - i);
        let size = power(spacing, degree) * factorial(dimension)
            / (power(4, s) * factorial(i) * factorial(degree + dimension - i));
        for code in 0..(total + 1).pow(dimension as u32 + 1) {
            let steps = [0, 1, 2, 3].map(|k| code / (total + 1).pow(k) % (total + 1));
            if steps.iter().sum::<usize>() == total {
                let mut at = steps.map(|step| (2 * step + 1) as f64 / spacing as f64);
                at[dimension + 1..].fill(0.0);
                rule.push((at, if i % 2 == 0 { size } else { -size }));
            }
        }
    }
    rule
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
