//! Conservative projection of fields from one mesh onto another.

pub use meshloom_algorithms::transfer::{Element, Options, Outside, Preserve, Report, Transfer};
