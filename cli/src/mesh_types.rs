//! The types of mesh that commands are compiled for.

use meshloom::{Full, Mixed, Reduced, Result, Simplex, Space, U1, U2, U3};

use crate::args::Stored;
use crate::job::Job;
use crate::report::Report;
use crate::task::{Cells, Task};

/// Each type here compiles every algorithm once more, so there are as few as serve all files. Only
/// tetrahedra get their own, since they are the large meshes and would take twice the memory.
pub fn run_on(task: &impl Task, cells: Cells, job: &mut Job) -> Result<Report> {
    macro_rules! run {
        ($family:ty) => {
            match job.shared.topology {
                Stored::Full => task.run::<Full<$family, Space<U3>>>(job),
                Stored::Reduced => task.run::<Reduced<$family, Space<U3>>>(job),
            }
        };
    }
    match (cells.dimension, cells.simplices) {
        // Without edges or faces, the two topologies store the same.
        (1, _) => task.run::<Full<Mixed<U1>, Space<U3>>>(job),
        (2, _) => run!(Mixed<U2>),
        (_, true) => run!(Simplex<U3>),
        (_, false) => run!(Mixed<U3>),
    }
}
