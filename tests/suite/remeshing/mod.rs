//! Adaptation to a metric.

mod data;
mod extremes;
mod judge;
mod kept;
mod local;
mod properties;
mod refusals;
mod shapes;

#[allow(unused_imports, reason = "the MPI tests run it")]
pub use properties::random_metric_on_random_parts;
