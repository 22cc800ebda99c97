//! Metric tensors, which say how long edges should be in each direction.

pub use meshloom_algorithms::metric::{Metric, Metrics, Sizing};
