//! What the readers of all formats share: from bytes to contents, and from contents to a mesh.

pub(crate) mod assignment;
mod attach;
pub(crate) mod build;
pub(crate) mod file;
pub(crate) mod join;
pub(crate) mod options;
pub(crate) mod periodic;
pub(crate) mod scan;
pub(crate) mod summary;
pub(crate) mod xml;
