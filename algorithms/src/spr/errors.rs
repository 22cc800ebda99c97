//! From the polynomials of the patches to the recovered gradient, the errors and the sizes.

use alloc::{vec, vec::Vec};

use meshloom_core::vector::{add, norm, scale, sub};
use meshloom_core::{Bounds, Result, ensure};
use meshloom_parallel::{ExactSum, Network, map_parts};
use num_traits::Float;

use super::Estimation;
use super::fit::add_value;
use super::gradient::Rule;
use super::piece::{Piece, Space, Standing};
use crate::supermesh::cells::SHARE;

pub(super) struct Indicators {
    /// For each part: the gradient by node, and the error and the size by slot.
    pub values: Vec<[Vec<f64>; 3]>,
    pub total_error: f64,
    pub norm: f64,
}

/// Over cells: the squares of the error and of the gradient, and the error to the power
/// 2d / (2p + d). Exact sums make them independent of the partition.
type Sums = [ExactSum; 3];

pub(super) fn indicate(
    net: Network,
    pieces: &[Piece],
    fits: Vec<Vec<f64>>,
    options: &Estimation,
) -> Result<Indicators> {
    let rule = pieces.first().map(|piece| Rule::for_errors(piece.space)).transpose()?;
    let measured =
        map_parts(pieces.iter().zip(fits).zip(rule.iter().cycle()), |((piece, fits), rule)| {
            let gradient = gradient_at_nodes(piece, &fits);
            measure(piece, rule, &gradient).map(|(errors, sums)| ((gradient, errors), sums))
        });
    let (measured, sums): (Vec<_>, Vec<_>) = net.agree(measured.into_iter().collect())?;
    let mut sums = total(sums);
    net.sum_exact(&mut sums)?;
    let [error_squared, norm_squared, powers] = sums.map(|sum| sum.value());
    let finite = (error_squared + norm_squared).is_finite();
    ensure!(finite, Overflow, "the square of the field's gradient is too large to compute");

    let reference = if options.reduces { error_squared } else { norm_squared };
    let (allowance, largest) =
        (options.target * options.target * reference / powers, diagonal(net, pieces)?);
    let values = map_parts(pieces.iter().zip(measured), |(piece, (gradient, errors))| {
        let [errors, sizes] = errors_and_sizes(piece, &errors, allowance, largest);
        [gradient, errors, sizes]
    });
    Ok(Indicators {
        values,
        total_error: Float::sqrt(error_squared),
        norm: Float::sqrt(norm_squared),
    })
}

/// A vertex takes the value of its own patch, and an edge the mean of those of its ends.
fn gradient_at_nodes(piece: &Piece, fits: &[f64]) -> Vec<f64> {
    let (space, points, length) = (&piece.space, &piece.cells.points, piece.space.fit_length());
    let mut gradient = vec![0.0; (points.len() + piece.edges.len()) * space.width()];
    let mut nodes = gradient.chunks_exact_mut(space.width());
    for ((fit, &point), out) in fits.chunks_exact(length).zip(points).zip(&mut nodes) {
        add_value(space, fit, point, 1.0, out);
    }
    for (ends, out) in piece.edges.iter().zip(nodes) {
        let Some(ends) = ends.map(|ends| ends.map(|end| end as usize)) else { continue };
        let middle = scale(add(points[ends[0]], points[ends[1]]), 0.5);
        ends.iter()
            .for_each(|end| add_value(space, &fits[end * length..][..length], middle, 0.5, out));
    }
    gradient
}

/// The error of each of the part's own cells.
fn measure(piece: &Piece, rule: &Rule, recovered: &[f64]) -> Result<(Vec<f64>, Sums)> {
    let (mut errors, width) = (vec![0.0; piece.own_cells], piece.space.width());
    let power = piece.space.dimension as f64 * exponent(piece.space);
    let sums = map_parts(errors.chunks_mut(SHARE).zip((0..).step_by(SHARE)), |(errors, first)| {
        let (mut sums, mut gradient) = (Sums::default(), vec![0.0; width]);
        for (error, cell) in errors.iter_mut().zip(first..) {
            let (nodes, mut squares) = (piece.nodes.row(cell), [0.0; 2]);
            rule.evaluate(piece, cell, &mut gradient, |point, _, weight, gradient| {
                for (k, own) in gradient.iter().enumerate() {
                    let terms = nodes.iter().zip(&point.field.values);
                    let smooth: f64 =
                        terms.map(|(&n, w)| recovered[n as usize * width + k] * w).sum();
                    squares[0] += weight * (smooth - own) * (smooth - own);
                    squares[1] += weight * smooth * smooth;
                }
            })?;
            // Some weights are negative, so rounding can take a sum below zero.
            let squares = squares.map(f64::abs);
            *error = Float::sqrt(squares[0]);
            let terms = [squares[0], squares[1], Float::powf(*error, power)];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| sum.add(term));
        }
        Ok(sums)
    });
    Ok((errors, total(sums.into_iter().collect::<Result<_>>()?)))
}

fn total(all: Vec<Sums>) -> Sums {
    let mut total = Sums::default();
    all.iter().for_each(|sums| total.iter_mut().zip(sums).for_each(|(to, sum)| to.merge(sum)));
    total
}

/// 2 / (2p + d).
fn exponent(space: Space) -> f64 {
    2.0 / (2 * space.degree() + space.dimension) as f64
}

/// Equations 6 and 7 of the paper, with the sign that the exponent of the cell's error lacks there.
fn errors_and_sizes(piece: &Piece, errors: &[f64], allowance: f64, largest: f64) -> [Vec<f64>; 2] {
    let factor = Float::powf(allowance, 0.5 / piece.space.degree() as f64);
    let mut by_slot = [vec![0.0; piece.cell_slots], vec![0.0; piece.cell_slots]];
    for (cell, &error) in errors.iter().enumerate() {
        let (corners, slot) = (piece.cells.points_of(cell), piece.cells.handle(cell).index());
        let length =
            |ends: &[u8]| norm(sub(corners[usize::from(ends[0])], corners[usize::from(ends[1])]));
        let longest =
            piece.cells.shape(cell).entities(1).iter().map(|ends| length(ends)).fold(0.0, f64::max);
        // Without any error this is infinite or NaN, and `min` gives the bound for both.
        let size = longest * factor * Float::powf(error, -exponent(piece.space));
        (by_slot[0][slot], by_slot[1][slot]) = (error, size.min(largest));
    }
    by_slot
}

/// Of the box around the mesh.
fn diagonal(net: Network, pieces: &[Piece]) -> Result<f64> {
    let points = pieces.iter().flat_map(|piece| piece.cells.points.iter().zip(&piece.vertices));
    let points = points.filter(|point| *point.1 != Standing::Absent).map(|point| *point.0);
    Ok(norm(net.reduce(Bounds::around(points), Bounds::join)?.size()))
}
