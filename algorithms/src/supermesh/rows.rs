//! Lists of varying length in one array.

use alloc::{vec, vec::Vec};

#[derive(Clone, Debug)]
pub(crate) struct Rows<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy + Default> Rows<T> {
    /// Groups the items that `list` adds by their row, keeping their order. It is called twice.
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

    /// Those of all rows in turn.
    pub fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[T] {
        &self.items[self.starts[row]..self.starts[row + 1]]
    }
}
