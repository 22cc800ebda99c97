//! The unknowns of cells and sides, sparse matrices over them, and submeshes.
//!
//! A [`DofMap`] numbers the unknowns of one or more fields, and gives those of each cell as a
//! slice. A [`Matrix`] has their sparsity pattern in compressed rows, ready for a linear algebra
//! library. [`Extract`] makes a mesh of some cells or sides of another, and a [`SubmeshMap`] carries
//! fields between the two.
//!
//! ```
//! use meshloom::prelude::*;
//! use meshloom::solver::{Coupling, DofMap, Matrix};
//!
//! let mut mesh = Distributed::new(Serial, BoxMesh::new(&[4]).build::<Full<Simplex<U1>>>()?)?;
//! mesh.partition(Rcb, 2)?;
//! let u = mesh.add_function::<f64>("u", Basis::lagrange(1), 1)?;
//! let dofs = DofMap::new(&mesh, &[u])?;
//! let mut matrix = Matrix::new(&mesh, &dofs, Coupling::Cells)?;
//! for (part, csr) in mesh.parts().iter().zip(matrix.parts_mut()) {
//!     let cells = dofs.part(part)?.cells();
//!     for cell in part.owned_cells() {
//!         let unknowns = cells.local(cell.index());
//!         csr.add(unknowns, unknowns, &[1.0, -1.0, -1.0, 1.0])?;
//!     }
//! }
//! matrix.accumulate(&mesh)?;
//! let csr = &matrix.parts()[0];
//! assert_eq!((dofs.total(), csr.rows(), csr.values().len()), (5, 0..3, 8));
//! # Ok::<(), meshloom::Error>(())
//! ```

pub use meshloom_algorithms::solver::{
    Coupling, Csr, DofMap, DofOptions, DofTable, Extract, Matrix, PartDofs, SubmeshMap,
};
