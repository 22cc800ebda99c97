//! The integrals of the products of two cells' functions, over the pieces that they share.

use alloc::{vec, vec::Vec};
use core::array::from_fn;

use meshloom_core::{
    Result,
    vector::{dot, sub},
};

use super::polynomials::{Affine, Functions, Local};
use crate::supermesh::{Piece, Quadrature};

/// Rules by degree, for the products that can come up.
pub(super) struct Rules(Vec<Option<Quadrature>>);

impl Rules {
    /// For either of two bases times the second, and times a constant.
    pub fn new(from: &Functions, to: &Functions) -> Result<Self> {
        let mut rules = Vec::new();
        for a in from.all().chain(to.all()).map(|terms| terms.degree) {
            for degree in to.all().map(|terms| a + terms.degree).chain([a]) {
                rules.resize(rules.len().max(degree + 1), None);
                if rules[degree].is_none() {
                    rules[degree] = Some(Quadrature::any(degree)?);
                }
            }
        }
        Ok(Self(rules))
    }

    pub fn for_product(&self, a: &Local<'_>, b: &Local<'_>) -> &Quadrature {
        self.0[a.terms.degree + b.terms.degree].as_ref().expect("each product has its rule")
    }
}

/// The functions of a cell, and the pieces as they lie in it.
pub(super) type Factor<'a> = (&'a Local<'a>, &'a [Piece]);

/// Room to integrate in, for one thread.
pub(super) struct Products<'a> {
    rules: &'a Rules,
    /// How many numbers the result has for each function of the first factor.
    height: usize,
    result: Vec<f64>,
    spare: Vec<f64>,
    values: [Vec<f64>; 2],
}

impl<'a> Products<'a> {
    pub fn new(rules: &'a Rules, height: usize) -> Self {
        let values = [Vec::new(), vec![0.0; height.next_multiple_of(4)]];
        Self { rules, height, result: Vec::new(), spare: Vec::new(), values }
    }

    /// For each function of `from`, its integral against each of `to`, and zeros up to the height.
    /// The measure is that of the pieces of `to`, or those of `from` if `is_on_first`.
    #[inline]
    pub fn between(&mut self, from: Factor<'_>, to: Factor<'_>, is_on_first: bool) -> &[f64] {
        self.result.clear();
        if from.0.terms.degree <= 1 && to.0.terms.degree <= 1 && core::ptr::eq(from.1, to.1) {
            self.of_affine(from.0, to.0, to.1);
        } else {
            self.of_terms(from, to, is_on_first);
        }
        &self.result
    }

    /// Products of affine functions need only the moments of the pieces.
    #[inline]
    fn of_affine(&mut self, from: &Local<'_>, to: &Local<'_>, pieces: &[Piece]) {
        let (mut moments, shift) = ([[0.0; 4]; 4], sub(to.origin, from.origin));
        pieces.iter().for_each(|piece| piece.add_moments(to.origin, &mut moments));
        let times =
            |a: &Affine, b: &Affine| (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3]);
        let (rows, columns) = (from.affine(), to.affine());
        for &[x, y, z, value] in &rows[..from.terms.len()] {
            let row = [x, y, z, value + dot([x, y, z], shift)];
            let weighted: Affine = from_fn(|k| times(&row, &moments[k]));
            let product =
                |i: usize| if i < to.terms.len() { times(&weighted, &columns[i]) } else { 0.0 };
            self.result.extend((0..self.height).map(product));
        }
    }

    /// Integrates the products of the terms, and combines those once at the end.
    fn of_terms(
        &mut self,
        (from, images): Factor<'_>,
        (to, pieces): Factor<'_>,
        is_on_first: bool,
    ) {
        let (rule, [rows, columns]) = (self.rules.for_product(from, to), &mut self.values);
        let (count, width) = (from.terms.len(), to.terms.len().next_multiple_of(4));
        let sums = &mut self.spare;
        sums.clear();
        sums.resize(count * width, 0.0);
        rows.resize(count, 0.0);
        for (image, piece) in images.iter().zip(pieces) {
            let points = image
                .quadrature_from(from.origin, rule)
                .zip(piece.quadrature_from(to.origin, rule));
            for ((there, first), (here, second)) in points {
                let weight = if is_on_first { first } else { second };
                from.terms
                    .for_each(from.reference(there), |term, value| rows[term] = weight * value);
                to.terms.for_each(to.reference(here), |term, value| columns[term] = value);
                for (sums, &row) in sums.chunks_exact_mut(width).zip(&*rows) {
                    for (sums, columns) in
                        sums.as_chunks_mut::<4>().0.iter_mut().zip(columns.as_chunks::<4>().0)
                    {
                        *sums = from_fn(|i| sums[i] + row * columns[i]);
                    }
                }
            }
        }
        self.combine(from, to, width);
    }

    fn combine(&mut self, from: &Local<'_>, to: &Local<'_>, width: usize) {
        let (height, [m, n]) = (self.height, [from.terms.len(), to.terms.len()]);
        let add = |sums: &mut [f64], factor: f64, row: &[f64]| {
            sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += factor * x);
        };
        self.result.resize(m * height, 0.0);
        let row = &mut self.values[1][..n];
        for (term, sums) in self.spare.chunks_exact(width).enumerate() {
            if to.coefficients().is_empty() {
                row.copy_from_slice(&sums[..n]);
            } else {
                row.fill(0.0);
                to.coefficients()
                    .chunks_exact(n)
                    .zip(sums)
                    .for_each(|(of, &sum)| add(row, sum, of));
            }
            match from.coefficients().chunks_exact(m).nth(term) {
                Some(of) => self
                    .result
                    .chunks_exact_mut(height)
                    .zip(of)
                    .for_each(|(to, &c)| add(to, c, row)),
                None => add(&mut self.result[term * height..], 1.0, row),
            }
        }
    }
}
