//! The results of refinement.

pub use meshloom_algorithms::refine::{Parent, Refined, Report};
