//! The unknowns of a list of entities, in flat arrays.

use alloc::vec::Vec;
use core::ops::Range;

/// A row of unknowns for each cell, or for each entity of a list.
///
/// A row has the fields one after the other. Each has its nodes in the order of its
/// `ShapeFunctions` on the entity's shape, with the components of a node together.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DofTable {
    local: Vec<u32>,
    global: Vec<u64>,
    rows: usize,
    /// The length of the first row.
    width: usize,
    /// Empty while all rows are as long as the first, which saves a load for each cell.
    starts: Vec<usize>,
}

impl DofTable {
    /// How many rows there are.
    pub fn len(&self) -> usize {
        self.rows
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// The unknowns of a row, as indices into the part's slice of a vector.
    ///
    /// # Panics
    /// It may, if there is no such row.
    #[inline]
    pub fn local(&self, row: usize) -> &[u32] {
        &self.local[self.span(row)]
    }

    /// The same unknowns, by their numbers in the whole mesh.
    ///
    /// # Panics
    /// It may, if there is no such row.
    #[inline]
    pub fn global(&self, row: usize) -> &[u64] {
        &self.global[self.span(row)]
    }

    /// The [`local`](Self::local) rows, one after the other.
    #[inline]
    pub fn all_local(&self) -> &[u32] {
        &self.local
    }

    /// The [`global`](Self::global) rows, one after the other.
    #[inline]
    pub fn all_global(&self) -> &[u64] {
        &self.global
    }

    #[inline]
    fn span(&self, row: usize) -> Range<usize> {
        let start = row * self.width;
        if self.starts.is_empty() { start..start + self.width } else { self.uneven_span(row) }
    }

    /// Cold, so that a loop over even rows keeps its registers.
    #[cold]
    #[inline]
    fn uneven_span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// Appends a row, given the number of each local unknown.
    pub(super) fn push(&mut self, row: &[u32], numbers: &[u64]) {
        if self.rows == 0 {
            self.width = row.len();
        } else if self.starts.is_empty() && row.len() != self.width {
            self.starts = (0..=self.rows).map(|row| row * self.width).collect();
        }
        self.local.extend_from_slice(row);
        self.global.extend(row.iter().map(|&index| numbers[index as usize]));
        self.starts.extend((!self.starts.is_empty()).then_some(self.local.len()));
        self.rows += 1;
    }
}
