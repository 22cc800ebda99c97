//! The result of refinement.

pub use meshloom_algorithms::refine::Refined;
