//! Fields as functions of position, and curved cells.

mod curved;
mod evaluator;
mod fields;
mod maps;

pub use curved::CurvedNodes;
pub use evaluator::Evaluator;
pub use maps::CellMaps;
