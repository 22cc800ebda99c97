//! Whether an edge or face is stored twice.

use alloc::{vec, vec::Vec};

use meshloom_core::{Index, Storage};

use super::{Level, order::sorted, tally::Tally};

/// Whether no two live entities have the same first vertex and the same others. Those with one first
/// vertex are chained, and told apart in a small table.
pub(crate) fn are_distinct<S: Storage>(level: &Level<S>, vertex_count: usize) -> bool {
    let (none, width) = (S::Index::NONE, level.width);
    let (mut last, mut before) = (vec![none; vertex_count], vec![none; level.len()]);
    for slot in level.live() {
        let first = level.corners[slot * width].get();
        before[slot] = core::mem::replace(&mut last[first], S::Index::new(slot));
    }
    let (mut keys, mut tally) = (Vec::new(), Tally::default());
    last.into_iter().all(|mut slot| {
        let earlier = keys.len();
        keys.clear();
        while slot != none {
            let row = &level.corners[slot.get() * width..][..width];
            let other = |i: usize| row.get(i).copied().unwrap_or(none);
            keys.push(sorted([other(1), other(2), other(3)], 3));
            slot = before[slot.get()];
        }
        tally.forget(earlier, 4 * keys.len() + 4);
        let mut numbers = tally.begin(3);
        keys.iter().for_each(|&key| _ = numbers.of(key));
        numbers.count() as usize == keys.len()
    })
}
