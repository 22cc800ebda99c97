//! Sparse matrices over the unknowns of a map.

mod complete;
mod csr;
mod distributed;
mod pattern;

pub use csr::Csr;
pub use distributed::Matrix;
pub use pattern::Coupling;
