//! Gmsh, VTK, PUMI and checkpoint files, and pictures. The extension of a path picks the format.

pub use meshloom_io::{
    Drawing, MeshFile, ReadOptions, Step, WriteOptions, read, read_assignment, read_distributed,
    read_solution, read_solution_distributed, write, write_distributed, write_distributed_with,
    write_with,
};
#[doc(hidden)]
pub use meshloom_io::{check_output, has_ranges, read_text, write_text};
