//! Reading and writing meshes. The extension of a path picks the format:
//!
//! | Extension | Format | Read | Write |
//! | --- | --- | --- | --- |
//! | `.msh` | Gmsh | 2.2 and 4.1, text or binary | 4.1, text |
//! | `.vtu` | VTK: the whole mesh | yes | yes |
//! | `.pvtu` | VTK: a piece for each part, with its ghosts | yes | yes |
//! | `.smb` | PUMI | yes | no |
//! | `.loom` | A checkpoint of everything in the mesh | yes | yes |
//!
//! An error starts with the path and the line or byte. A failed write leaves no partial file, and
//! leaves an older file as it was.

extern crate alloc;

mod assignment;
mod attach;
mod build;
mod checkpoint;
mod column;
mod contents;
mod disk;
mod elements;
mod extract;
mod file;
mod format;
mod gmsh;
mod join;
mod limits;
mod periodic;
mod pumi;
mod save;
mod scan;
mod summary;
mod svg;
mod text;
mod vtk;

pub use assignment::read_assignment;
pub use file::{MeshFile, read, read_distributed};
pub use format::check_output;
pub use save::{write, write_distributed};
pub use svg::Drawing;
