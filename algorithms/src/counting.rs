//! Sorting by small whole numbers.

use alloc::{vec, vec::Vec};

/// The places of `keys`, which are below `bound`, in ascending order of those. Ties keep their order.
pub(crate) fn by_counting(
    keys: impl ExactSizeIterator<Item = usize> + Clone,
    bound: usize,
) -> Vec<usize> {
    let (mut next, mut order) = (vec![0; bound + 1], vec![0; keys.len()]);
    keys.clone().for_each(|key| next[key + 1] += 1);
    (1..bound).for_each(|key| next[key] += next[key - 1]);
    for (place, key) in keys.enumerate() {
        order[next[key]] = place;
        next[key] += 1;
    }
    order
}
