//! What a transfer tells its caller.

use alloc::vec::Vec;

/// What a transfer of one field did. Cells that are skipped, or not within the chosen group, count
/// in no integral.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The integral of each component over the whole source.
    pub source_integral: Vec<f64>,
    /// The same over the target. It lacks what lay on the source outside the target, and has what
    /// the target was given outside the source.
    pub target_integral: Vec<f64>,
    /// How much of that was added by [`restore_integral`](super::Options::restore_integral).
    pub restored: Vec<f64>,
    /// The most iterations of conjugate gradients that a component took.
    pub iterations: usize,
}
