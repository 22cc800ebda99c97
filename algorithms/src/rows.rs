//! Lists of varying length in one array.

use alloc::{vec, vec::Vec};

#[derive(Clone, Debug)]
pub(crate) struct Rows<T> {
    /// Where each row begins, and then where the last ends.
    pub starts: Vec<usize>,
    pub items: Vec<T>,
}

impl<T: Copy + Default> Rows<T> {
    pub fn new() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }

    pub fn push(&mut self, row: &[T]) {
        self.items.extend_from_slice(row);
        self.starts.push(self.items.len());
    }

    /// [`grouped`](Self::grouped), from pairs of a row and an item.
    #[inline]
    pub fn of_pairs(rows: usize, pairs: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        Self::grouped(rows, |add| pairs.clone().for_each(|(row, item)| add(row, item)))
    }

    /// A counting sort: groups the items that `list` adds by their row, keeping their order. It is called twice.
    #[inline]
    pub fn grouped(rows: usize, list: impl Fn(&mut dyn FnMut(usize, T))) -> Self {
        let mut starts = vec![0; rows + 2];
        list(&mut |row, _| starts[row + 2] += 1);
        (2..rows + 2).for_each(|i| starts[i] += starts[i - 1]);
        let mut items = vec![T::default(); starts[rows + 1]];
        list(&mut |row, item| {
            items[starts[row + 1]] = item;
            starts[row + 1] += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[T] {
        &self.items[self.starts[row]..self.starts[row + 1]]
    }
}

/// The places of `keys`, which are below `bound`, in ascending order of those. Ties keep their order.
pub(crate) fn by_counting(keys: impl Iterator<Item = usize> + Clone, bound: usize) -> Vec<usize> {
    Rows::of_pairs(bound, keys.zip(0..)).items
}
