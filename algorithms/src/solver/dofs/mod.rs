//! The unknowns of fields: their numbers, and those of each cell.

mod map;
mod number;
mod part;
mod places;
mod space;
mod table;
mod vectors;

pub use map::{DofMap, DofOptions};
pub use part::PartDofs;
pub use table::DofTable;
