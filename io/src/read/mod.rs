//! What the readers of all formats share: from bytes to contents, and from contents to a mesh.

pub(crate) mod assignment;
mod attach;
mod body;
pub(crate) mod build;
mod coincide;
mod curved;
pub(crate) mod file;
mod groups_from;
pub(crate) mod identify;
pub(crate) mod join;
mod merge;
pub(crate) mod numbering;
pub(crate) mod options;
pub(crate) mod periodic;
mod prepare;
pub(crate) mod scan;
pub(crate) mod shares;
pub(crate) mod summary;
pub(crate) mod xml;
