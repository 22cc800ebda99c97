//! Sparse matrices, summed from a small dense block per cell.

use alloc::{vec, vec::Vec};

use meshloom_parallel::map_parts;

use crate::rows::Rows;
use crate::supermesh::{
    cells::Table,
    prefetch::{prefetch, prefetch_all},
};

/// A block is closed at this many columns, which bounds the search for one.
const WIDEST: usize = 64;

/// Blocks whose rows are the nodes of a cell, and whose columns are any.
pub(super) struct Blocks {
    height: usize,
    /// Whether each block is instead the one row of a node, which `starts` has in place of a cell.
    is_by_node: bool,
    /// The cell of each block, and its first column.
    starts: Vec<(u32, usize)>,
    columns: Vec<u32>,
    /// `height` for each column.
    values: Vec<f64>,
}

impl Blocks {
    pub fn new(height: usize) -> Self {
        let (starts, columns, values) = Default::default();
        Self { height, is_by_node: false, starts, columns, values }
    }

    /// For rows that are summed over several cells already, all of which are in every matrix.
    pub fn by_node() -> Self {
        Self { is_by_node: true, ..Self::new(1) }
    }

    /// Adds the row of `node`, without its zeros.
    pub fn push_row<'a>(
        &mut self,
        node: u32,
        columns: &[u32],
        values: impl Iterator<Item = &'a f64>,
    ) {
        let mut count = self.columns.len();
        self.starts.push((node, count));
        self.columns.resize(count + columns.len(), 0);
        self.values.resize(count + columns.len(), 0.0);
        for (&column, &value) in columns.iter().zip(values) {
            (self.columns[count], self.values[count]) = (column, value);
            count += usize::from(value != 0.0);
        }
        self.columns.truncate(count);
        self.values.truncate(count);
    }

    /// Adds `values`, which has the height of a block for each of `columns`.
    #[inline]
    pub fn add(&mut self, cell: u32, columns: &[u32], values: &[f64]) {
        let is_open =
            |block: &&(u32, usize)| block.0 == cell && self.columns.len() - block.1 < WIDEST;
        let start = self.starts.last().filter(is_open).map(|block| block.1).unwrap_or_else(|| {
            self.starts.push((cell, self.columns.len()));
            self.columns.len()
        });
        for (&column, values) in columns.iter().zip(values.chunks_exact(self.height)) {
            if let Some(place) = self.columns[start..].iter().position(|&known| known == column) {
                let sums = &mut self.values[(start + place) * self.height..][..self.height];
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
            } else {
                self.columns.push(column);
                self.values.extend_from_slice(values);
            }
        }
    }

    pub fn negated(mut self) -> Self {
        self.values.iter_mut().for_each(|value| *value = -*value);
        self
    }

    /// Makes the rows of each cell that `is_filled` add up to its `integrals`, as if what its
    /// overlaps leave of it had their mean value.
    pub fn fill_with_means(&mut self, is_filled: &[bool], integrals: &[f64]) {
        let (height, ends) = (self.height, self.starts.iter().skip(1).map(|next| next.1));
        let spans = self.starts.iter().zip(ends.chain([self.columns.len()]));
        let spans =
            spans.map(|(&(cell, start), end)| (cell as usize, start * height..end * height));
        let mut spans: Vec<_> = spans.filter(|span| is_filled[span.0]).collect();
        spans.sort_by_key(|span| span.0);
        let mut lacks = vec![0.0; height];
        for run in spans.chunk_by(|a, b| a.0 == b.0) {
            lacks.copy_from_slice(&integrals[run[0].0 * height..][..height]);
            let mut covered = 0.0;
            for column in
                run.iter().flat_map(|span| self.values[span.1.clone()].chunks_exact(height))
            {
                lacks.iter_mut().zip(column).for_each(|(lack, value)| *lack -= value);
                covered += column.iter().sum::<f64>();
            }
            for (_, span) in run.iter().filter(|_| covered > 0.0) {
                for column in self.values[span.clone()].chunks_exact_mut(height) {
                    let share = column.iter().sum::<f64>() / covered;
                    column.iter_mut().zip(&lacks).for_each(|(value, lack)| *value += share * lack);
                }
            }
        }
    }

    fn prefetch(&self, block: usize) {
        let first = self.starts[block].1;
        prefetch(self.columns.as_ptr().wrapping_add(first));
        prefetch_all(self.values.as_ptr().wrapping_add(first * self.height), 16);
    }

    fn row(&self, block: usize, row: usize) -> impl Iterator<Item = (u32, f64)> {
        let end = self.starts.get(block + 1).map_or(self.columns.len(), |next| next.1);
        (self.starts[block].1..end)
            .map(move |i| (self.columns[i], self.values[i * self.height + row]))
    }
}

/// Compressed rows, in slabs that threads take one at a time.
pub(super) struct Matrix {
    slab_height: usize,
    slabs: Vec<Slab>,
}

struct Slab {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Matrix {
    /// From the blocks of each cell that `is_in`. `nodes` has the rows of each cell.
    pub fn assemble(
        blocks: &[Blocks],
        nodes: &Table,
        [rows, columns]: [usize; 2],
        is_in: &dyn Fn(usize) -> bool,
    ) -> Self {
        let uses = Rows::grouped(rows, |add| {
            for (list, l) in blocks.iter().zip(0u32..) {
                for (&(cell, _), block) in list.starts.iter().zip(0..) {
                    if list.is_by_node {
                        add(cell as usize, [l, block, 0]);
                    } else if is_in(cell as usize) {
                        let nodes = nodes.row(cell as usize).iter().zip(0..);
                        nodes.for_each(|(&node, row)| add(node as usize, [l, block, row]));
                    }
                }
            }
        });
        let slab_height = rows.div_ceil(32).max(2048);
        let slabs = map_parts((0..rows).step_by(slab_height), |first| {
            let mut slab = Slab { starts: vec![0], columns: Vec::new(), values: Vec::new() };
            // One past where each column was last stored.
            let (mut stored, end) = (vec![0; columns], rows.min(first + slab_height));
            for row in first..end {
                let start = slab.columns.len();
                for &[list, block, _] in uses.row((row + 1).min(end - 1)) {
                    blocks[list as usize].prefetch(block as usize);
                }
                for &[list, block, row] in uses.row(row) {
                    for (column, value) in blocks[list as usize].row(block as usize, row as usize) {
                        let stored = &mut stored[column as usize];
                        if *stored > start {
                            slab.values[*stored - 1] += value;
                        } else {
                            slab.columns.push(column);
                            slab.values.push(value);
                            *stored = slab.columns.len();
                        }
                    }
                }
                slab.starts.push(slab.columns.len());
            }
            slab
        });
        Self { slab_height, slabs }
    }

    pub fn height(&self) -> usize {
        self.slabs.iter().map(|slab| slab.starts.len() - 1).sum()
    }

    /// The columns and values of a row.
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        self.slabs[row / self.slab_height].row(row % self.slab_height)
    }

    /// `reduce` of the number, columns and values of each row.
    pub fn map_rows(&self, reduce: impl Fn(usize, &[u32], &[f64]) -> f64 + Sync) -> Vec<f64> {
        let mut results = vec![0.0; self.height()];
        let slabs = results.chunks_mut(self.slab_height).zip(&self.slabs).enumerate();
        map_parts(slabs, |(number, (results, slab))| {
            for (row, result) in results.iter_mut().enumerate() {
                let (columns, values) = slab.row(row);
                *result = reduce(number * self.slab_height + row, columns, values);
            }
        });
        results
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        self.map_rows(|_, columns, values| {
            columns
                .iter()
                .zip(values)
                .fold(0.0, |sum, (&j, value)| sum + value * vector[j as usize])
        })
    }
}

impl Slab {
    #[inline]
    fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let span = self.starts[row]..self.starts[row + 1];
        (&self.columns[span.clone()], &self.values[span])
    }
}
