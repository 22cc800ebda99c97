//! Questions that both topologies answer alike.

mod adjacency;
mod classification;
mod geometry;
mod identity;
mod traversal;

pub use adjacency::Orientation;
