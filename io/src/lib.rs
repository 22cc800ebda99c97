//! Reading and writing meshes. The extension of a path picks the format:
//!
//! | Extension | Format | Read | Write |
//! | --- | --- | --- | --- |
//! | `.msh` | Gmsh | 1, 2, 4.0 and 4.1, text or binary | 4.1, text |
//! | `.vtu` | VTK: the whole mesh | yes | yes |
//! | `.pvtu` | VTK: a piece for each part, with its ghosts | yes | yes |
//! | `.pvd` | VTK: a grid for each time step | yes | yes |
//! | `.smb` | PUMI | yes | no |
//! | `.loom` | A checkpoint of everything in the mesh | yes | yes |
//!
//! An error starts with the path and the line or byte. A failed write leaves no partial file, and
//! leaves an older file as it was.

extern crate alloc;

mod checkpoint;
mod contents;
mod disk;
mod format;
mod formats;
mod limits;
mod read;
mod svg;
mod text;
mod write;

#[doc(hidden)]
pub use disk::{read_text, write_text};
pub use formats::medit::{read_solution, read_solution_distributed};
#[doc(hidden)]
pub use read::file::has_ranges;
pub use read::{
    assignment::read_assignment,
    file::{MeshFile, read, read_distributed},
    options::{ReadOptions, Step},
};
pub use svg::Drawing;
pub use write::{
    options::WriteOptions,
    save::{check_output, write, write_distributed, write_distributed_with, write_with},
};
