//! Metrics and fitted surfaces.

mod adapted;
pub mod fields;
pub mod surfaces;
mod tensors;
