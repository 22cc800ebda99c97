//! What solvers share: the unknowns of cells, sparse matrices over them, and submeshes.

mod dofs;
mod indices;
mod matrix;
mod submesh;

pub use dofs::{DofMap, DofOptions, DofTable, PartDofs};
pub use matrix::{Coupling, Csr, Matrix};
pub use submesh::{Extract, SubmeshMap};
