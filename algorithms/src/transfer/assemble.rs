//! The integrals of products of basis functions, over cells and over overlaps.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use meshloom_core::{
    Result,
    vector::{Vector, add, sub},
};
use meshloom_parallel::{ExactSum, map_parts};

use super::{
    Element,
    basis::{Basis, MOST_NODES, Nodal},
    matrix::{Blocks, Matrix},
    nodes::Nodes,
};
use crate::supermesh::{
    Chart, Overlap, Piece, Quadrature,
    cells::{Cells, SHARE},
    pairs::{Pairs, Tally},
};

/// A cell that lacks more than this share of its measure is not covered by the source.
const COVERED: f64 = 1e-11;

/// The matrices of one target part. Rows of nodes that parts share hold only this part's cells.
pub(super) struct System {
    /// The target's basis functions against the source's.
    pub mixed: Matrix,
    /// The target's against themselves.
    pub mass: Matrix,
    /// The integral of each of them.
    pub weights: Vec<f64>,
    /// Whether each node has a cell that reaches outside the source.
    pub is_exposed: Vec<bool>,
    pub uncovered: f64,
    pub tallies: Vec<Tally>,
}

/// Rules by degree, up to that of a product of two trilinear functions.
pub(super) struct Rules(Vec<Quadrature>);

impl Rules {
    pub fn new() -> Result<Self> {
        (0..=6).map(Quadrature::of_degree).collect::<Result<_>>().map(Self)
    }

    pub fn for_product(&self, a: &Basis, b: &Basis) -> &Quadrature {
        &self.0[a.degree() + b.degree()]
    }

    /// `products[j][i]` is the integral over `pieces` of function `j` of `from` times function
    /// `i` of `to`, for the first `count` of `from`.
    pub fn products(
        &self,
        pieces: &[Piece],
        from: &Basis,
        count: usize,
        to: &Basis,
    ) -> [Nodal; MOST_NODES] {
        let (rule, shift) = (self.for_product(from, to), sub(to.origin, from.origin));
        if from.is_linear() && to.is_linear() {
            sum_products(pieces, rule, to.origin, 4, |x| {
                [from.linear_at(add(x, shift)), to.linear_at(x)]
            })
        } else {
            sum_products(pieces, rule, to.origin, count, |x| [from.at(add(x, shift)), to.at(x)])
        }
    }

    /// The integrals of the functions of each cell against those of `from` on the same cell.
    fn within_cells(
        &self,
        space: &Space<'_>,
        share: Range<usize>,
        from: Element,
        mut visit: impl FnMut(usize, &[Nodal]),
    ) {
        let mut pieces = Vec::new();
        for cell in share {
            pieces.clear();
            space.cells.pieces(cell, space.chart, &mut |piece| pieces.push(piece));
            let basis = Basis::new(space.element, space.cells, cell);
            let products = match from {
                Element::P0 => self.products(&pieces, &Basis::CONSTANT, 1, &basis),
                _ => self.products(&pieces, &basis, space.nodes.table.row(cell).len(), &basis),
            };
            visit(cell, &products);
        }
    }
}

/// The integrals of the products of two lists of functions of the offset from `origin`.
#[inline]
fn sum_products<const N: usize>(
    pieces: &[Piece],
    rule: &Quadrature,
    origin: Vector,
    count: usize,
    functions: impl Fn(Vector) -> [[f64; N]; 2],
) -> [Nodal; MOST_NODES] {
    let mut sums = [[0.0; N]; N];
    for piece in pieces {
        for (offset, weight) in piece.quadrature_from(origin, rule) {
            let [rows, columns] = functions(offset);
            for j in 0..count {
                for i in 0..N {
                    sums[j][i] += weight * rows[j] * columns[i];
                }
            }
        }
    }
    let mut products = [[0.0; MOST_NODES]; MOST_NODES];
    products.iter_mut().zip(&sums).for_each(|(row, sums)| row[..N].copy_from_slice(sums));
    products
}

/// The functions of one element on one part.
pub(super) struct Space<'a> {
    pub element: Element,
    pub cells: &'a Cells,
    pub nodes: &'a Nodes,
    pub chart: &'a Chart,
}

impl Space<'_> {
    fn shares(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let count = self.cells.len();
        (0..count).step_by(SHARE / 8).map(move |first| first..count.min(first + SHARE / 8))
    }

    /// The integral of each basis function.
    pub fn weights(&self, rules: &Rules) -> Vec<f64> {
        let Nodes { table, count } = self.nodes;
        let shares = map_parts(self.shares(), |share| {
            let mut integrals = Vec::with_capacity(share.len() * table.width);
            let keep =
                |_, products: &[Nodal]| integrals.extend_from_slice(&products[0][..table.width]);
            rules.within_cells(self, share, Element::P0, keep);
            integrals
        });
        let mut weights = vec![0.0; *count];
        for (&node, integral) in table.entries.iter().zip(shares.iter().flatten()) {
            weights.get_mut(node as usize).into_iter().for_each(|weight| *weight += integral);
        }
        weights
    }

    /// The mass matrix, and the measure of each cell.
    fn mass(&self, rules: &Rules) -> (Matrix, Vec<f64>) {
        let Nodes { table, count } = self.nodes;
        let shares = map_parts(self.shares(), |share| {
            let (mut blocks, mut measures) = (Blocks::new(table.width), Vec::new());
            rules.within_cells(self, share, self.element, |cell, products| {
                blocks.add(cell as u32, table.row(cell), products);
                measures.push(products.as_flattened().iter().sum());
            });
            (blocks, measures)
        });
        let (blocks, measures): (Vec<_>, Vec<Vec<f64>>) = shares.into_iter().unzip();
        (Matrix::assemble(&blocks, table, [*count; 2]), measures.concat())
    }
}

/// What one task gathers from its overlaps.
struct Gathered {
    blocks: Blocks,
    tally: Tally,
    /// Target cells, each with a measure that the source covers.
    covered: Vec<(usize, f64)>,
    /// Of the last of those cells.
    basis: Basis,
}

impl System {
    /// For the target part in `slot`, given the nodes of the source cells that it was supplied.
    pub fn new(
        pairs: &Pairs,
        slot: usize,
        from: Element,
        supplied: &Nodes,
        to: &Space<'_>,
        rules: &Rules,
    ) -> Self {
        let (table, wants_pieces) =
            (&to.nodes.table, (from, to.element) != (Element::P0, Element::P0));
        let start = || {
            let (blocks, tally) = (Blocks::new(table.width), Tally::default());
            Gathered { blocks, tally, covered: Vec::new(), basis: Basis::CONSTANT }
        };
        let gathered = pairs.fold(slot, wants_pieces, start, |task, overlap| {
            task.note(overlap, to);
            let (cell, columns) = (overlap.target as u32, supplied.table.row(overlap.supplied()));
            if wants_pieces {
                let source = Basis::new(from, overlap.source().cells, overlap.source().cell);
                let products = rules.products(overlap.pieces, &source, columns.len(), &task.basis);
                task.blocks.add(cell, columns, &products);
            } else {
                task.blocks.add(cell, columns, &[[overlap.measure; MOST_NODES]]);
            }
        });
        let (mass, measures) = to.mass(rules);
        let (is_exposed, uncovered) = exposure(to.nodes, &measures, &gathered);
        let (blocks, tallies): (Vec<_>, _) =
            gathered.into_iter().map(|t| (t.blocks, t.tally)).unzip();
        let mixed = Matrix::assemble(&blocks, table, [to.nodes.count, supplied.count]);
        let weights = mass.map_rows(|_, _, values| values.iter().sum());
        Self { mixed, mass, weights, is_exposed, uncovered, tallies }
    }
}

impl Gathered {
    fn note(&mut self, overlap: &Overlap<'_>, to: &Space<'_>) {
        self.tally.add(overlap.measure);
        match self.covered.last_mut() {
            Some((cell, covered)) if *cell == overlap.target => *covered += overlap.measure,
            _ => {
                self.covered.push((overlap.target, overlap.measure));
                self.basis = Basis::new(to.element, to.cells, overlap.target);
            }
        }
    }
}

/// The nodes of the cells that are not covered, and the measure that those lack.
fn exposure(nodes: &Nodes, measures: &[f64], gathered: &[Gathered]) -> (Vec<bool>, f64) {
    let mut lacking = measures.to_vec();
    for &(cell, covered) in gathered.iter().flat_map(|task| &task.covered) {
        lacking[cell] -= covered;
    }
    let (mut is_exposed, mut uncovered) = (vec![false; nodes.count], ExactSum::new());
    for cell in (0..measures.len()).filter(|&cell| lacking[cell] > COVERED * measures[cell]) {
        nodes.table.row(cell).iter().for_each(|&node| is_exposed[node as usize] = true);
        uncovered.add(lacking[cell]);
    }
    (is_exposed, uncovered.value())
}
