//! From the recovered gradient to the errors and the sizes.

use alloc::{vec, vec::Vec};

use meshloom_core::vector::{dot, norm, sub};
use meshloom_core::{Bounds, Result, ensure};
use meshloom_parallel::{ExactSum, Network, map_parts};
use num_traits::Float;

use super::gradient::Rules;
use super::integrals::Integrals;
use super::options::Estimation;
use super::piece::{Piece, Standing};
use super::recover::Recovered;
use super::space::Space;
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
    recovered: Vec<Recovered>,
    options: &Estimation,
) -> Result<Indicators> {
    let measured = pieces.first().map_or(Ok(Default::default()), |first| {
        let rules = Rules::for_errors(first.space)?;
        let measured = map_parts(pieces.iter().zip(recovered), |(piece, recovered)| {
            let (errors, sums) = measure(piece, &rules, &recovered)?;
            Ok(((recovered.values, errors), sums))
        });
        measured.into_iter().collect()
    });
    let (measured, sums): (Vec<_>, Vec<_>) = net.agree(measured)?;
    let mut sums = total(sums);
    net.sum_exact(&mut sums)?;
    let [error_squared, norm_squared, powers] = sums.map(|sum| sum.value());
    let finite = (error_squared + norm_squared).is_finite();
    ensure!(finite, Overflow, "the square of the field's gradient is too large to compute");

    let reference = if options.reduces { error_squared } else { norm_squared };
    let (allowance, largest) =
        (options.target * options.target * reference / powers, diagonal(net, pieces)?);
    let values = map_parts(pieces.iter().zip(measured), |(piece, (gradient, errors))| {
        let [errors, sizes] = errors_and_sizes(
            piece,
            &errors,
            allowance,
            [options.min_size, largest],
            options.mean_edges,
        );
        [gradient, errors, sizes]
    });
    Ok(Indicators {
        values,
        total_error: Float::sqrt(error_squared),
        norm: Float::sqrt(norm_squared),
    })
}

/// For each of the part's own cells: its error, and that to the power of the [`exponent`].
fn measure(piece: &Piece, rules: &Rules, recovered: &Recovered) -> Result<(Vec<[f64; 2]>, Sums)> {
    let mut errors = vec![[0.0; 2]; piece.own_cells];
    let sums = map_parts(errors.chunks_mut(SHARE).zip((0..).step_by(SHARE)), |(errors, first)| {
        let (mut sums, mut integrals) = (Sums::default(), Integrals::new(piece, rules, recovered));
        for (own, cell) in errors.iter_mut().zip(first..) {
            let [error_squared, norm_squared] = integrals.over(cell)?;
            let error = Float::sqrt(error_squared);
            *own = [error, Float::powf(error, exponent(piece.space))];
            let power = (1..piece.space.dimension).fold(own[1], |power, _| power * own[1]);
            let terms = [error_squared, norm_squared, power];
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
fn errors_and_sizes(
    piece: &Piece,
    errors: &[[f64; 2]],
    allowance: f64,
    [least, largest]: [f64; 2],
    mean_edges: bool,
) -> [Vec<f64>; 2] {
    let factor = Float::powf(allowance, 0.5 / piece.space.degree() as f64);
    let mut by_slot = [vec![0.0; piece.cell_slots], vec![0.0; piece.cell_slots]];
    for (cell, &[error, power]) in errors.iter().enumerate() {
        piece.cells.corners.prefetch_after(cell, &piece.cells.points, 1);
        let (corners, slot) = (piece.cells.points_of(cell), piece.cells.handle(cell).index());
        let edges = piece.cells.shape(cell).entities(1).iter();
        let edges =
            edges.map(|ends| sub(corners[usize::from(ends[0])], corners[usize::from(ends[1])]));
        let (count, squares) = (edges.len() as f64, edges.map(|edge| dot(edge, edge)));
        let present = match mean_edges {
            true => squares.map(Float::sqrt).sum::<f64>() / count,
            false => Float::sqrt(squares.fold(0.0, f64::max)),
        };
        // Without any error this is infinite or NaN, and `min` gives the bound for both.
        let size = present * factor / power;
        (by_slot[0][slot], by_slot[1][slot]) = (error, size.min(largest).max(least));
    }
    by_slot
}

/// Of the box around the mesh.
fn diagonal(net: Network, pieces: &[Piece]) -> Result<f64> {
    let points = pieces.iter().flat_map(|piece| piece.cells.points.iter().zip(&piece.vertices));
    let points = points.filter(|point| *point.1 != Standing::Absent).map(|point| *point.0);
    Ok(norm(net.reduce(Bounds::around(points), Bounds::join)?.size()))
}
