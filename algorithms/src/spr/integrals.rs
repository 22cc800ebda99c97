//! The squares of the error and of the recovered gradient, integrated over one cell.

use alloc::{vec, vec::Vec};
use core::array::from_fn;

use meshloom_core::Result;

use super::gradient::{Rules, is_linear};
use super::piece::Piece;
use super::recover::Recovered;

pub(super) struct Integrals<'a> {
    piece: &'a Piece<'a>,
    rules: &'a Rules,
    recovered: &'a Recovered,
    /// Room for a gradient, and for the square of the error in each of its numbers.
    gradient: Vec<f64>,
    errors: Vec<f64>,
}

impl<'a> Integrals<'a> {
    pub fn new(piece: &'a Piece<'a>, rules: &'a Rules, recovered: &'a Recovered) -> Self {
        let room = vec![0.0; piece.space.width()];
        Self { piece, rules, recovered, gradient: room.clone(), errors: room }
    }

    /// A component has no error where the rounding of its values would explain all of it.
    #[inline]
    pub fn over(&mut self, cell: usize) -> Result<[f64; 2]> {
        let Self { piece, rules, recovered, gradient, errors } = self;
        let (space, nodes) = (&piece.space, piece.nodes_of(cell));
        let (width, linear) = (space.width(), is_linear(space, piece.cells.shape(cell)));
        let (mut norm, mut steepness) = (0.0, 0.0);
        piece.prefetch_after(cell, &recovered.values, width);
        errors.fill(0.0);
        rules.evaluate(piece, cell, gradient, |point| {
            steepness += point.weight * point.steepness();
            let first = |rank: usize| recovered.place(piece, cell, rank, nodes[rank]) * width;
            let (at, values) = ((point.gradient, &mut errors[..]), &recovered.values[..]);
            let square = match nodes.len() {
                2 if linear => on_simplex::<2>(from_fn(|i| &values[first(i)..]), point.weight, at),
                3 if linear => on_simplex::<3>(from_fn(|i| &values[first(i)..]), point.weight, at),
                4 if linear => on_simplex::<4>(from_fn(|i| &values[first(i)..]), point.weight, at),
                _ => {
                    let mut square = 0.0;
                    for (k, (error, own)) in at.1.iter_mut().zip(at.0).enumerate() {
                        let terms = point.functions.iter().enumerate();
                        let smooth: f64 = terms.map(|(i, w)| values[first(i) + k] * w).sum();
                        *error += point.weight * (smooth - own) * (smooth - own);
                        square += smooth * smooth;
                    }
                    square
                }
            };
            norm += point.weight * square;
        })?;
        let rounding = space.rounding * space.degree().pow(2) as f64;
        let significant = errors.chunks_exact(space.axes).enumerate().map(|(component, errors)| {
            let value = |&node: &u32| piece.values[node as usize * space.components() + component];
            let noise = rounding * nodes.iter().map(|node| value(node).abs()).fold(0.0, f64::max);
            let error: f64 = errors.iter().sum();
            if error < noise * noise * steepness { 0.0 } else { error }
        });
        Ok([significant.sum(), norm])
    }
}

/// The recovered gradient is linear between the numbers at the `N` `corners`, and the field's `own`
/// is constant, so the mean of a square is that of the mean plus a variance that the corners give.
/// Adds `weight` times that of each difference to `errors`, and returns that of the recovered one.
#[inline(always)]
fn on_simplex<const N: usize>(
    corners: [&[f64]; N],
    weight: f64,
    (own, errors): (&[f64], &mut [f64]),
) -> f64 {
    let mut square = 0.0;
    for (k, (error, own)) in errors.iter_mut().zip(own).enumerate() {
        let values: [f64; N] = from_fn(|i| corners[i][k]);
        let mean = values.iter().sum::<f64>() * (1.0 / N as f64);
        let spread: f64 = values.iter().map(|value| (value - mean) * (value - mean)).sum();
        let variance = spread * (1.0 / (N * (N + 1)) as f64);
        *error += weight * ((mean - own) * (mean - own) + variance);
        square += mean * mean + variance;
    }
    square
}
