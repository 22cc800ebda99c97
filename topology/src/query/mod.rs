//! Questions that both topologies answer alike.

mod adjacency;
mod classification;
mod cursor;
mod geometry;
mod identity;
mod selection;
mod sides;
mod traversal;

pub use adjacency::Orientation;
pub use cursor::Cursor;
pub use sides::Side;
