//! The squares of the error and of the recovered gradient, integrated over one cell.

use alloc::{vec, vec::Vec};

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
        errors.fill(0.0);
        rules.evaluate(piece, cell, gradient, |point| {
            steepness += point.weight * point.steepness();
            for (k, (error, own)) in errors.iter_mut().zip(point.gradient).enumerate() {
                let at_nodes = nodes.iter().enumerate().map(|(rank, &node)| {
                    recovered.values[recovered.place(piece, cell, rank, node) * width + k]
                });
                let smooth: f64 = at_nodes.clone().zip(point.functions).map(|(v, w)| v * w).sum();
                // The variance of a linear function over a simplex follows from its corners.
                let variance = match linear {
                    true => {
                        let squares = at_nodes.map(|value| (value - smooth) * (value - smooth));
                        squares.sum::<f64>() / (nodes.len() * (nodes.len() + 1)) as f64
                    }
                    false => 0.0,
                };
                *error += point.weight * ((smooth - own) * (smooth - own) + variance);
                norm += point.weight * (smooth * smooth + variance);
            }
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
