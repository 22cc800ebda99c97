//! Metrics and fitted surfaces.

pub mod fields;
pub mod surfaces;
mod tensors;
