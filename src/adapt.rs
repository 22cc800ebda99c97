//! Adapting a mesh of simplices to a size or a [metric](crate::metric), both finer and coarser.

pub use meshloom_algorithms::adapt::{Adapt, Adaptation, Adapted, Conformity, Extreme, Progress};
