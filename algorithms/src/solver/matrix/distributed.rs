//! A matrix whose rows are spread over the parts.

use alloc::vec::Vec;

use meshloom_core::{Result, Scalar, error};
use meshloom_parallel::{Communicator, Distributed, Halo, map_parts};
use meshloom_topology::Topology;

use super::complete::complete;
use super::csr::Csr;
use super::pattern::{Coupling, Neighbors, local_pattern, neighbors};
use crate::solver::dofs::DofMap;

/// A sparse matrix with a row and a column for each unknown of a [`DofMap`].
///
/// Each part [adds](Csr::add) the terms of the cells that it owns, and
/// [`accumulate`](Self::accumulate) brings them to the owners of the rows. No ghosts are needed for
/// that, nor for the pattern. It goes stale with its map.
#[derive(Clone, Debug)]
pub struct Matrix<V> {
    parts: Vec<Csr<V>>,
    /// Of the values of the entries.
    entries: Halo<V>,
    /// Of `operands`: the entries of a vector that the rows of each part need.
    columns: Halo<V>,
    operands: Vec<Vec<V>>,
}

impl<V: Scalar> Matrix<V> {
    /// Zeros, in the sparsity pattern that `coupling` gives. Collective.
    pub fn new<T: Topology, C: Communicator>(
        mesh: &Distributed<T, C>,
        dofs: &DofMap<V>,
        coupling: Coupling,
    ) -> Result<Self> {
        let net = mesh.network();
        net.same(&(coupling as u8, dofs.total()), "the unknowns or the coupling of a matrix")?;
        dofs.halo.check(mesh)?;
        let neighbors = match coupling {
            Coupling::Cells => dofs.parts.iter().map(|_| Neighbors::default()).collect(),
            Coupling::Sides => neighbors(net, mesh.parts(), &dofs.parts, dofs.periodic)?,
        };
        let local = map_parts(dofs.parts.iter().zip(neighbors), |(dofs, neighbors)| {
            local_pattern(dofs, &neighbors)
        });
        let (patterns, entries) = complete(net, &dofs.bounds, &dofs.parts, local)?;
        let parts = map_parts(dofs.parts.iter().zip(patterns), |(part, pattern)| {
            let (csr, operand) = Csr::new(part, pattern)?;
            Ok((csr, dofs.bounds.entries(&operand, part.owned_count())))
        });
        let (parts, columns): (_, Vec<_>) = net.agree(parts.into_iter().collect())?;
        let entries = mesh.indexed_halo(dofs.support, &entries)?;
        let columns = mesh.indexed_halo(dofs.support, &columns)?;
        Ok(Self { parts, entries, operands: columns.zeros(), columns })
    }

    /// The rows of each local part.
    pub fn parts(&self) -> &[Csr<V>] {
        &self.parts
    }

    /// The rows of each local part, to add to them.
    pub fn parts_mut(&mut self) -> core::slice::IterMut<'_, Csr<V>> {
        self.parts.iter_mut()
    }

    /// Sets all values to zero, to assemble again.
    pub fn clear(&mut self) {
        self.parts.iter_mut().for_each(|csr| csr.values.fill(V::zero()));
    }

    /// Moves what parts have added to the rows of others to their owners. Every rank calls it, as a
    /// round of a [`Halo`].
    pub fn accumulate<T: Topology, C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
    ) -> Result<()> {
        let mut values: Vec<_> = self.parts.iter_mut().map(|csr| &mut csr.values[..]).collect();
        self.entries.accumulate(mesh, &mut values)?;
        self.parts.iter_mut().for_each(|csr| csr.foreign_values().fill(V::zero()));
        Ok(())
    }

    /// Sets `product` to the matrix times `vector`. It reads and writes only the entries that parts
    /// own. Every rank calls it, as a round of a [`Halo`].
    pub fn multiply<T: Topology, C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
        vector: &[impl AsRef<[V]>],
        product: &mut [impl AsMut<[V]>],
    ) -> Result<()> {
        let lengths = || self.parts.iter().map(Csr::unknown_count);
        let fits = lengths().eq(vector.iter().map(|slice| slice.as_ref().len()))
            && lengths().eq(product.iter_mut().map(|slice| slice.as_mut().len()));
        if !fits {
            let cause = error!(Argument, "a vector lacks an entry for each unknown of each part");
            return self.columns.refuse(mesh, cause);
        }
        for ((csr, operand), slice) in self.parts.iter().zip(&mut self.operands).zip(vector) {
            operand[..csr.row_count()].copy_from_slice(&slice.as_ref()[..csr.row_count()]);
        }
        self.columns.synchronize(mesh, &mut self.operands)?;
        for ((csr, operand), product) in self.parts.iter().zip(&self.operands).zip(product) {
            csr.multiply(operand, product.as_mut());
        }
        Ok(())
    }
}
