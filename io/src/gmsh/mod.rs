//! Gmsh's MSH files: versions 2.2 and 4.1 in, and 4.1 out.

mod arrange;
mod data;
mod read;
mod types;
mod v2;
mod v4;
mod write;

pub(crate) use read::parse;
pub(crate) use write::write;
