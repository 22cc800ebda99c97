//! Overlaps of cells that do not fill the same space: those of two curved surfaces or curves, and
//! those of a mesh that lies inside one of more dimensions.
//!
//! Either way an interval or triangle is cut down to a [`Shard`](shard::Shard), by a function that
//! is linear on it for each side of a simplex of the other mesh.

mod embedded;
mod listing;
mod normals;
mod patches;
mod polygon;
mod rays;
mod shard;
mod sheets;
mod sweep;
mod twins;

pub(super) use normals::find_normals;
pub(super) use sheets::orient;
pub(super) use sweep::{Across, Ceded};
