//! Metric tensors, which say how long edges should be in each direction.

#[allow(dead_code, reason = "adaptation is to use it")]
mod field;
pub(crate) mod symmetric;
pub(crate) mod tensor;

#[allow(unused_imports, reason = "for adaptation")]
pub(crate) use field::at_vertices;
pub use tensor::Metric;
