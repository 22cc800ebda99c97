//! Sums the mixed mass matrix of a few neighbouring target cells in a small dense matrix.
//!
//! Neighbours share most of their nodes, so this leaves a quarter of the entries that a block for
//! each cell would. It serves constant and linear functions on simplices.

use alloc::{vec, vec::Vec};
use core::array::from_fn;

use meshloom_core::Map;

use super::matrix::Blocks;
use crate::supermesh::products::CornerProducts;

/// A panel is emptied at this many entries, so that it stays in the cache however fine the source.
/// Its columns are then counted in 16 bits.
const MOST_ENTRIES: usize = 1 << 15;

/// How many columns are remembered. One that is forgotten only gets a second place.
const RECENT: usize = 1 << 11;

/// The rows are nodes of the target, and the columns nodes of the source.
pub(super) struct Panel {
    rows: Vec<u32>,
    row_of: Map<u32, usize>,
    columns: Vec<u32>,
    /// By a hash of a node: the column that was last made for such a one, in this panel or before.
    recent: Vec<u16>,
    /// Column after column.
    values: Vec<f64>,
    /// The rows of the corners of the target cell at hand. A constant is the sum of their functions,
    /// so its one row is that of them all. Corners that the cell lacks have nothing to add.
    cell: [usize; 4],
}

impl Panel {
    pub fn new() -> Self {
        let (rows, row_of, columns, values, cell) = Default::default();
        Self { rows, row_of, columns, recent: vec![0; RECENT], values, cell }
    }

    /// Begins with these rows, which may repeat.
    pub fn begin(&mut self, rows: impl Iterator<Item = u32>) {
        self.rows.clear();
        self.row_of.clear();
        for node in rows {
            self.row_of.entry(node).or_insert_with(|| {
                self.rows.push(node);
                self.rows.len() - 1
            });
        }
    }

    /// Turns to the target cell that has these nodes.
    pub fn turn_to(&mut self, nodes: &[u32]) {
        self.cell = from_fn(|corner| self.row_of[&nodes[corner.min(nodes.len() - 1)]]);
    }

    /// Adds an overlap with the source cell that has these `nodes`.
    #[inline]
    pub fn add(&mut self, nodes: &[u32], products: &CornerProducts, out: &mut Blocks) {
        if self.values.len() >= MOST_ENTRIES {
            self.empty_into(out);
        }
        for (corner, products) in products.iter().enumerate() {
            let first = self.column_of(nodes[corner.min(nodes.len() - 1)]) * self.rows.len();
            let column = &mut self.values[first..];
            self.cell.iter().zip(products).for_each(|(&row, value)| column[row] += value);
        }
    }

    #[inline(always)]
    fn column_of(&mut self, node: u32) -> usize {
        let recent = &mut self.recent[(node.wrapping_mul(0x9e37_79b9) >> 21) as usize % RECENT];
        if self.columns.get(usize::from(*recent)) != Some(&node) {
            *recent = self.columns.len() as u16;
            self.columns.push(node);
            self.values.resize(self.values.len() + self.rows.len(), 0.0);
        }
        usize::from(*recent)
    }

    /// Moves the entries that are not zero to `out`, which goes [by node](Blocks::by_node).
    pub fn empty_into(&mut self, out: &mut Blocks) {
        let height = self.rows.len();
        for (row, &node) in self.rows.iter().enumerate().filter(|_| !self.values.is_empty()) {
            out.push_row(node, &self.columns, self.values[row..].iter().step_by(height));
        }
        self.columns.clear();
        self.values.clear();
    }
}
