//! What the writers of all formats share: from a mesh to contents, and to the ranks that write.

pub(crate) mod extract;
pub(crate) mod grid;
mod model;
mod nodes;
pub(crate) mod options;
mod periodic;
pub(crate) mod save;
mod selection;
mod survey;
pub(crate) mod views;
