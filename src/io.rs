//! Gmsh, VTK, PUMI and checkpoint files, and pictures. The extension of a path picks the format.

#[doc(hidden)]
pub use meshloom_io::check_output;
pub use meshloom_io::{
    Drawing, MeshFile, read, read_assignment, read_distributed, write, write_distributed,
};
