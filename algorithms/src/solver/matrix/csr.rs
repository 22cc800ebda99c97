//! One part's rows of a matrix.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use meshloom_core::{Result, Scalar, ensure, error};

use crate::rows::Rows;
use crate::solver::dofs::PartDofs;
use crate::solver::indices::LocalIndices;

/// The rows that one part owns, in compressed sparse row form. It also keeps what the part
/// [adds](Self::add) to other rows, until the matrix is accumulated.
#[derive(Clone, Debug)]
pub struct Csr<V> {
    owns: Range<u64>,
    /// Of each local unknown. The pattern has a row for each, the part's own first.
    numbers: Vec<u64>,
    pattern: Rows<u64>,
    pub(super) values: Vec<V>,
    /// Where the column of each entry in the own rows lies in the operand of a product.
    operands: Vec<u32>,
}

impl<V: Scalar> Csr<V> {
    /// The global numbers of the rows.
    pub fn rows(&self) -> Range<u64> {
        self.owns.clone()
    }

    /// Where each row begins among the columns and values, and where the last ends.
    #[inline]
    pub fn starts(&self) -> &[usize] {
        &self.pattern.starts[..=self.row_count()]
    }

    /// The global column of each entry, ascending within a row. The rows are complete: they have
    /// the entries that cells of other parts make.
    #[inline]
    pub fn columns(&self) -> &[u64] {
        &self.pattern.items[..self.operands.len()]
    }

    /// The value of each entry.
    #[inline]
    pub fn values(&self) -> &[V] {
        &self.values[..self.operands.len()]
    }

    /// [`values`](Self::values), to change them.
    #[inline]
    pub fn values_mut(&mut self) -> &mut [V] {
        &mut self.values[..self.operands.len()]
    }

    /// Adds a dense `block`, given row by row, at these local unknowns. An entry that the pattern
    /// lacks is an error, and those before it have then been added.
    pub fn add(&mut self, rows: &[u32], columns: &[u32], block: &[V]) -> Result<()> {
        let (height, width, given) = (rows.len(), columns.len(), block.len());
        let fits = given == height * width;
        ensure!(fits, Argument, "a block of {height} by {width} cannot have {given} values");
        rows.iter().chain(columns).try_for_each(|&index| self.check(index as usize))?;
        for (&row, terms) in rows.iter().zip(block.chunks_exact(width.max(1))) {
            let (start, known) =
                (self.pattern.starts[row as usize], self.pattern.row(row as usize));
            let mut place = 0;
            for (&column, &term) in columns.iter().zip(terms) {
                // The components of a node follow each other.
                let number = self.numbers[column as usize];
                if known.get(place) != Some(&number) {
                    place = known.binary_search(&number).map_err(|_| {
                        let row = self.numbers[row as usize];
                        error!(Argument, "the pattern has no entry in row {row}, column {number}")
                    })?;
                }
                self.values[start + place] = self.values[start + place] + term;
                place += 1;
            }
        }
        Ok(())
    }

    /// Makes the rows of these local `unknowns` those of the identity, for a Dirichlet condition.
    /// Call it after accumulating. Unknowns that the part does not own are passed over.
    pub fn set_identity_rows(&mut self, unknowns: &[usize]) -> Result<()> {
        unknowns.iter().try_for_each(|&index| self.check(index))?;
        let owned = self.row_count();
        for &row in unknowns.iter().filter(|&&row| row < owned) {
            let values = &mut self.values[self.pattern.starts[row]..];
            for (value, &column) in values.iter_mut().zip(self.pattern.row(row)) {
                *value = if column == self.numbers[row] { V::one() } else { V::zero() };
            }
        }
        Ok(())
    }

    /// Also returns the number of each entry of an operand: the part's own, and then the others
    /// that its rows have.
    pub(super) fn new(dofs: &PartDofs, pattern: Rows<u64>) -> Result<(Self, Vec<u64>)> {
        let (owns, owned) = (dofs.owned(), dofs.owned_count());
        let columns = &pattern.items[..pattern.starts[owned]];
        let others = columns.iter().copied().filter(|number| !owns.contains(number)).collect();
        let indices = LocalIndices::new(dofs.owned(), others)?;
        let operands = columns.iter().map(|&number| indices.of(number)).collect();
        let numbers = dofs.numbers().to_vec();
        let values = vec![V::zero(); pattern.items.len()];
        Ok((Self { owns, numbers, pattern, values, operands }, indices.numbers()))
    }

    #[inline]
    pub(super) fn row_count(&self) -> usize {
        (self.owns.end - self.owns.start) as usize
    }

    pub(super) fn unknown_count(&self) -> usize {
        self.numbers.len()
    }

    /// What has been added to rows of other parts.
    pub(super) fn foreign_values(&mut self) -> &mut [V] {
        &mut self.values[self.operands.len()..]
    }

    pub(super) fn multiply(&self, operand: &[V], product: &mut [V]) {
        for (product, span) in product.iter_mut().zip(self.starts().windows(2)) {
            let terms = self.values[span[0]..span[1]].iter().zip(&self.operands[span[0]..span[1]]);
            *product = terms.fold(V::zero(), |sum, (&a, &at)| sum + a * operand[at as usize]);
        }
    }

    #[inline]
    fn check(&self, index: usize) -> Result<()> {
        let count = self.numbers.len();
        ensure!(index < count, Argument, "the part has {count} unknowns, and no number {index}");
        Ok(())
    }
}
