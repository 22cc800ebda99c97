//! What swaps and moves lower: a sum over cells that grows steeply with their distortion, and one
//! over edges that is close to a count of those that are not of unit length.

use super::settings::*;

/// The energy of a cell, less that of a usual one so that it favours neither more cells nor fewer.
#[inline(always)]
pub(super) fn of_cell(distortion: f64) -> f64 {
    distortion * (1.0 + STEEPNESS * distortion * distortion) - USUAL_ENERGY
}

/// The first and second derivatives of [`of_cell`] by the logarithm of the distortion.
#[inline(always)]
pub(super) fn cell_slopes(distortion: f64) -> [f64; 2] {
    let steep = STEEPNESS * distortion * distortion;
    [distortion * (1.0 + 3.0 * steep), distortion * (1.0 + 9.0 * steep)]
}

/// The energy of an edge. It levels off, so that one that cannot be mended spoils no cells.
#[inline(always)]
pub(super) fn of_edge(length: f64) -> f64 {
    let excess = excess(length - 1.0 / length);
    EDGE_WEIGHT * excess / (1.0 + LEVELLING * excess)
}

/// The derivative of [`of_edge`] by the logarithm of the length, and the convex part of the next.
#[inline(always)]
pub(super) fn edge_slopes(length: f64) -> [f64; 2] {
    let (odd, even) = (length - 1.0 / length, length + 1.0 / length);
    let level = 1.0 + LEVELLING * excess(odd);
    let common = EDGE_WEIGHT * 48.0 * odd * odd * odd * odd * even / (level * level);
    [common * odd, common * even * EDGE_STIFFNESS]
}

/// One at both ends of the range of unit lengths, given a length less its reciprocal.
#[inline(always)]
fn excess(odd: f64) -> f64 {
    let square = 2.0 * odd * odd;
    square * square * square
}
