//! Sums the mixed mass matrix of a few neighbouring target cells in a small dense matrix.
//!
//! Neighbours share most of their nodes, so this leaves a quarter of the entries that a block for
//! each cell would. It serves constant and linear functions on simplices.

use alloc::vec::Vec;

use meshloom_core::Map;

use super::matrix::Blocks;
use crate::supermesh::products::CornerProducts;

/// A panel is emptied at this many entries, so that it stays in the cache however fine the source.
const MOST_ENTRIES: usize = 1 << 16;

/// Nodes, numbered as they come.
#[derive(Default)]
struct Numbering {
    nodes: Vec<u32>,
    places: Map<u32, usize>,
}

impl Numbering {
    #[inline]
    fn place(&mut self, node: u32) -> usize {
        *self.places.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    fn clear(&mut self) {
        self.nodes.clear();
        self.places.clear();
    }
}

/// The rows are nodes of the target, and the columns nodes of the source.
#[derive(Default)]
pub(super) struct Panel {
    rows: Numbering,
    columns: Numbering,
    /// Column after column.
    values: Vec<f64>,
    /// The places of the nodes of the target cell at hand.
    cell: arrayvec::ArrayVec<usize, 4>,
}

impl Panel {
    /// Begins with these rows, which may repeat.
    pub fn begin(&mut self, rows: impl Iterator<Item = u32>) {
        self.rows.clear();
        rows.for_each(|node| _ = self.rows.place(node));
    }

    /// Turns to the target cell that has these nodes.
    pub fn turn_to(&mut self, nodes: &[u32]) {
        self.cell = nodes.iter().map(|&node| self.rows.place(node)).collect();
    }

    /// Adds an overlap with the source cell that has these `nodes`. A cell with one node has a
    /// constant, which is the sum of its corners' functions.
    #[inline]
    pub fn add(&mut self, nodes: &[u32], products: &CornerProducts, out: &mut Blocks) {
        if self.values.len() >= MOST_ENTRIES {
            self.empty_into(out);
        }
        let (height, total) = (self.rows.nodes.len(), |[a, b, c, d]: [f64; 4]| (a + b) + (c + d));
        let constant = || [0, 1, 2, 3].map(|j| total(products.map(|of_corner| of_corner[j])));
        for (&node, of_corner) in nodes.iter().zip(products) {
            let products = if nodes.len() == 1 { constant() } else { *of_corner };
            let first = self.columns.place(node) * height;
            if first == self.values.len() {
                self.values.resize(first + height, 0.0);
            }
            let column = &mut self.values[first..];
            match *self.cell {
                [row] => column[row] += total(products),
                _ => self.cell.iter().zip(products).for_each(|(&row, value)| column[row] += value),
            }
        }
    }

    /// Moves the entries that are not zero to `out`, which goes [by node](Blocks::by_node).
    pub fn empty_into(&mut self, out: &mut Blocks) {
        let height = self.rows.nodes.len();
        for (row, &node) in self.rows.nodes.iter().enumerate().filter(|_| !self.values.is_empty()) {
            out.push_row(node, &self.columns.nodes, self.values[row..].iter().step_by(height));
        }
        self.columns.clear();
        self.values.clear();
    }
}
