//! Finding where the boundary and the interfaces of a solid lie, without telling its faces apart.
//!
//! Each cell gives each of its faces a hash of the face's vertices and its own class. These are
//! XORed at the face's lowest vertex, so a face between two cells of one class cancels. Any others
//! leave something there, but for a chance of 2⁻⁶⁴.

use alloc::{vec, vec::Vec};

use meshloom_core::{Family, Index, Storage};

use super::Level;

/// The vertices that are the lowest of a face with one cell, or with cells of two classes.
#[inline(never)]
pub(crate) fn border_vertices<F: Family, S: Storage>(cells: &Level<S>, count: usize) -> Vec<usize> {
    let (mut sums, rows) = (vec![0u64; count], cells.cell_rows::<F>());
    for cell in cells.live() {
        let (state, mut hashes) = (cells.states[cell], [0; 8]);
        let (shape, row) = (F::SHAPE.unwrap_or_else(|| state.shape()), &rows[cell]);
        hashes.iter_mut().zip(row).for_each(|(hash, vertex)| *hash = mix(vertex.get() as u64));
        for side in shape.sides() {
            let (mut sum, mut lowest) = (u64::from(state.class()), S::Index::NONE);
            for corner in side.iter().map(|&corner| usize::from(corner)) {
                (sum, lowest) = (sum.wrapping_add(hashes[corner]), lowest.min(row[corner]));
            }
            sums[lowest.get()] ^= mix(sum);
        }
    }
    (0..count).filter(|&vertex| sums[vertex] != 0).collect()
}

/// The output function of SplitMix64.
#[inline(always)]
fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}
