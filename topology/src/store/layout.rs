//! The rows that a family's edges, faces and sides are stored in.

use meshloom_core::{Family, Index};

use super::State;

/// How many edges or faces a row of a table has.
pub(crate) const fn width<F: Family>(dimension: usize) -> usize {
    if dimension < F::WIDEST.dimension() { F::WIDEST.entities(dimension).len() } else { 0 }
}

/// How many vertices the row of an edge or face has.
#[inline(always)]
pub(crate) const fn most_corners<F: Family>(dimension: usize) -> usize {
    if dimension == 1 { 2 } else { 4 - F::WIDEST.is_simplex() as usize }
}

/// Adds `cell` to the `pair` of the side at `slot`, or notes that the side has more than two.
#[inline(always)]
pub(crate) fn join_side<I: Index>(pair: &mut [I; 2], states: &mut [State], slot: usize, cell: I) {
    if pair[1] == I::NONE {
        pair[usize::from(pair[0] != I::NONE)] = cell;
    } else {
        states[slot].set(State::JUNCTION, true);
    }
}
