//! The least-squares polynomial through the samples of one patch.
//!
//! A polynomial is stored as the centre of its samples, three scaled axes, and then for each term
//! a coefficient for each number of the gradient.

use alloc::vec::Vec;
use core::{array::from_fn, hint::select_unpredictable, slice::ChunksExact};

use meshloom_core::vector::{Vector, dot, mean, scale, sub};
use num_traits::Float;

use super::space::Space;

const FRAME: usize = 12;
/// Those of a quadratic in three variables.
const MOST_TERMS: usize = 10;
type Terms = [f64; MOST_TERMS];

/// How many times the variance of the samples' errors may be amplified at the vertex, before the
/// patch counts as too small: while it can still grow, and once it cannot.
const LEVERAGE: [f64; 2] = [0.9, 100.0];
/// The share of a term's square that must be independent of the terms before it.
const INDEPENDENT: f64 = 1e-8;
/// The share of the longest axis, squared, below which a patch counts as flat.
const FLAT: f64 = 1e-26;

fn term_count(space: &Space) -> usize {
    [[2, 3, 4], [3, 6, 10]][space.degree() - 1][space.dimension - 1]
}

pub(super) fn length(space: &Space) -> usize {
    FRAME + term_count(space) * space.width()
}

/// Lowest degree first, so that the first [`term_count`] are the basis.
#[inline(always)]
fn terms(dimension: usize, fit: &[f64], position: Vector) -> Terms {
    let vector = |number: usize| -> Vector { from_fn(|axis| fit[3 * number + axis]) };
    let offset = sub(position, vector(0));
    let [x, y, z] = [dot(vector(1), offset), dot(vector(2), offset), dot(vector(3), offset)];
    match dimension {
        1 => [1.0, x, x * x, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        2 => [1.0, x, y, x * x, x * y, y * y, 0.0, 0.0, 0.0, 0.0],
        _ => [1.0, x, y, z, x * x, x * y, y * y, x * z, y * z, z * z],
    }
}

/// Adds `share` times the polynomial's value at `position` to `out`.
pub(super) fn add_value(space: &Space, fit: &[f64], position: Vector, share: f64, out: &mut [f64]) {
    let rows = fit[FRAME..].chunks_exact(out.len()).zip(terms(space.dimension, fit, position));
    let value = |k: usize| rows.clone().map(|(row, term)| row[k] * term).sum::<f64>();
    out.iter_mut().enumerate().for_each(|(k, out)| *out += share * value(k));
}

/// Room to work in, kept from patch to patch.
#[derive(Default)]
pub(super) struct Fitter {
    offsets: Vec<Vector>,
}

impl Fitter {
    /// Writes the polynomial of `samples` to `fit`, and tells whether they determine it well enough
    /// at `vertex`. If they do not and this is the `last` attempt, it lacks the terms in doubt.
    pub fn fit(
        &mut self,
        space: &Space,
        samples: &[f64],
        vertex: Vector,
        last: bool,
        fit: &mut [f64],
    ) -> bool {
        let samples = samples.chunks_exact(space.sample_length());
        fit.fill(0.0);
        if samples.len() < if last { 1 } else { term_count(space) } {
            return false;
        }
        self.offsets.clear();
        self.offsets.extend(samples.clone().map(position));
        self.choose_frame(space.dimension, &mut fit[..FRAME]);

        let (frame, moments) = fit.split_at_mut(FRAME);
        let (mut gram, count) = ([[0.0; MOST_TERMS]; MOST_TERMS], term_count(space));
        match (count, space.width()) {
            (3, 2) => add_products::<3, 2>(space, samples, frame, &mut gram, moments),
            (3, 3) => add_products::<3, 3>(space, samples, frame, &mut gram, moments),
            (4, 3) => add_products::<4, 3>(space, samples, frame, &mut gram, moments),
            _ => add_products::<0, 0>(space, samples, frame, &mut gram, moments),
        }
        let limit = LEVERAGE[usize::from(last)];
        let complete = factorize(&mut gram[..count], terms(space.dimension, frame, vertex), limit);
        (0..space.width()).for_each(|k| solve(&gram[..count], &mut moments[k..], space.width()));
        complete
    }

    /// Each axis points to the sample that is furthest from the axes before it, and puts that at
    /// distance one. So the fit is as well conditioned on stretched cells as on any, and on a
    /// surface the axes are tangent.
    fn choose_frame(&mut self, dimension: usize, frame: &mut [f64]) {
        let centre = mean(self.offsets.iter().copied());
        frame[..3].copy_from_slice(&centre);
        let (mut removed, mut axis, mut longest) = ([0.0; 3], [0.0; 3], 0.0);
        self.offsets.iter_mut().for_each(|offset| *offset = sub(*offset, centre));
        for stored in frame[3..].chunks_exact_mut(3).take(dimension) {
            let (mut place, mut square) = (0, 0.0);
            for (number, offset) in self.offsets.iter_mut().enumerate() {
                *offset = sub(*offset, scale(removed, dot(axis, *offset)));
                let own = dot(*offset, *offset);
                place = select_unpredictable(own > square, number, place);
                square = if own > square { own } else { square };
            }
            let furthest = self.offsets[place];
            longest = square.max(longest);
            if square <= FLAT * longest {
                return;
            }
            (removed, axis) = (furthest, scale(furthest, 1.0 / square));
            stored.copy_from_slice(&axis);
        }
    }
}

fn position(sample: &[f64]) -> Vector {
    [sample[0], sample[1], sample[2]]
}

/// The normal equations: adds the products of the terms at each sample to the lower half of `gram`,
/// and those of the terms and the gradient to `moments`. The counts of `TERMS` and of numbers in a
/// gradient are those of `space`, or zero; the commonest get loops of a known length that way.
#[inline(never)]
fn add_products<const TERMS: usize, const WIDTH: usize>(
    space: &Space,
    samples: ChunksExact<f64>,
    frame: &[f64],
    gram: &mut [Terms; MOST_TERMS],
    moments: &mut [f64],
) {
    let (count, width) =
        if TERMS > 0 { (TERMS, WIDTH) } else { (term_count(space), space.width()) };
    let moments = &mut moments[..count * width];
    let dimension = if TERMS == 4 { 3 } else { space.dimension };
    for sample in samples {
        let (terms, values) = (terms(dimension, frame, position(sample)), &sample[3..][..width]);
        for i in 0..count {
            (0..=i).for_each(|j| gram[i][j] += terms[i] * terms[j]);
            (0..width).for_each(|k| moments[i * width + k] += terms[i] * values[k]);
        }
    }
}

/// Cholesky's factor in place, with reciprocals on the diagonal. A term is left out, with a row of
/// zeros, if it depends on earlier ones or would take the leverage of the point with these `terms`
/// past `limit`. Tells whether all are kept.
fn factorize(gram: &mut [Terms], mut terms: Terms, limit: f64) -> bool {
    let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut leverage, mut complete) = (0.0, true);
    for i in 0..gram.len() {
        let mut row = gram[i];
        for (j, earlier) in gram[..i].iter().enumerate() {
            row[j] = (row[j] - inner(&row[..j], earlier)) * earlier[j];
        }
        let (square, rest) = (row[i], row[i] - inner(&row[..i], &row));
        row[i] = 1.0 / Float::sqrt(rest);
        terms[i] = (terms[i] - inner(&row[..i], &terms)) * row[i];
        if rest > INDEPENDENT * square && leverage + terms[i] * terms[i] <= limit {
            leverage += terms[i] * terms[i];
        } else {
            (row, terms[i], complete) = ([0.0; MOST_TERMS], 0.0, false);
        }
        gram[i] = row;
    }
    complete
}

/// Turns the moments at every `stride`-th place into coefficients.
fn solve(factor: &[Terms], values: &mut [f64], stride: usize) {
    for (i, row) in factor.iter().enumerate() {
        let known: f64 = (0..i).map(|j| row[j] * values[j * stride]).sum();
        values[i * stride] = (values[i * stride] - known) * row[i];
    }
    for (i, row) in factor.iter().enumerate().rev() {
        values[i * stride] *= row[i];
        (0..i).for_each(|j| values[j * stride] -= row[j] * values[i * stride]);
    }
}
