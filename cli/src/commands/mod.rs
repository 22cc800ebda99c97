//! The arguments and stages of each command.

mod distribute;
mod draw;
mod estimate;
mod ghosts;
mod grid;
mod inspect;
mod intersect;
mod method;
mod refine;
mod transfer;

pub use distribute::Distribute;
pub use draw::Draw;
pub use estimate::Estimate;
pub use grid::Grid;
pub use inspect::{Check, Convert, Info};
pub use intersect::Intersect;
pub use refine::Refine;
pub use transfer::Transfer;
