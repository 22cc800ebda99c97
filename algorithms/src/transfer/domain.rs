//! Integrals over the cells of one part.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use meshloom_parallel::map_parts;

use super::{
    matrix::Blocks,
    nodes::Nodes,
    polynomials::Functions,
    products::{Products, Rules},
};
use crate::supermesh::{
    Chart,
    cells::{Cells, SHARE},
};

/// The functions of one basis on one part.
#[derive(Clone, Copy)]
pub(super) struct Domain<'a> {
    pub functions: &'a Functions,
    pub cells: &'a Cells,
    pub nodes: &'a Nodes,
    pub zones: &'a [u32],
    pub chart: &'a Chart,
    pub rules: &'a Rules,
}

impl Domain<'_> {
    fn shares(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let count = self.cells.len();
        (0..count).step_by(SHARE / 8).map(move |first| first..count.min(first + SHARE / 8))
    }

    /// Visits the integrals of the functions of `from` against the domain's own, on each of `cells`.
    fn products(
        &self,
        from: &Functions,
        cells: impl Iterator<Item = usize>,
        mut visit: impl FnMut(usize, &[f64]),
    ) {
        let mut products = Products::new(self.rules, self.nodes.table.width);
        let (mut pieces, mut unit, mut scaled) = (Vec::new(), Vec::new(), Vec::new());
        for cell in cells {
            self.cells.corners.prefetch_after(cell, &self.cells.points, 1);
            pieces.clear();
            self.cells.pieces(cell, self.chart, &mut |piece| pieces.push(piece));
            if self.cells.shape(cell).is_simplex() {
                // They are the same on all simplices, but for the measure.
                if unit.is_empty() {
                    let reference = Cells::reference(self.cells.shape(cell));
                    let [from, to] = [from, self.functions].map(|of| of.in_cell(&reference, 0));
                    let whole = [reference.unit_piece()];
                    unit = products.between((&from, &whole), (&to, &whole), false).to_vec();
                }
                scaled.clear();
                scaled.extend(unit.iter().map(|product| product * pieces[0].measure()));
                visit(cell, &scaled);
            } else {
                let to = self.functions.in_cell(self.cells, cell);
                let other =
                    (!core::ptr::eq(from, self.functions)).then(|| from.in_cell(self.cells, cell));
                visit(
                    cell,
                    products.between(
                        (other.as_ref().unwrap_or(&to), &pieces),
                        (&to, &pieces),
                        false,
                    ),
                );
            }
        }
    }

    /// The integral of each function of each cell, laid out as the table of nodes is.
    pub fn integrals(&self, constant: &Functions) -> Vec<f64> {
        let width = self.nodes.table.width;
        let mut integrals = vec![0.0; self.cells.len() * width];
        map_parts(self.shares().zip(integrals.chunks_mut(SHARE / 8 * width)), |(share, rows)| {
            let first = share.start;
            self.products(constant, share, |cell, products| {
                rows[(cell - first) * width..][..width].copy_from_slice(products);
            });
        });
        integrals
    }

    /// The mass matrix of each cell that `is_wanted`.
    pub fn masses(&self, is_wanted: &(dyn Fn(usize) -> bool + Sync)) -> Vec<Blocks> {
        let table = &self.nodes.table;
        map_parts(self.shares(), |share| {
            let mut blocks = Blocks::new(table.width);
            self.products(
                self.functions,
                share.filter(|&cell| is_wanted(cell)),
                |cell, products| {
                    blocks.add(cell as u32, table.row(cell), products);
                },
            );
            blocks
        })
    }
}
