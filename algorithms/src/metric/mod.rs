//! Metric tensors, which say how long edges should be in each direction.

pub(crate) mod symmetric;
pub(crate) mod tensor;

pub use tensor::Metric;
