//! The report of multi-criteria balancing, and switches for studying it.

pub use meshloom_algorithms::parma::{Feature, Iteration, Outcome, Report, Stop};
