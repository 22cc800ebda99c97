//! Metrics and fitted surfaces.

pub mod surfaces;
mod tensors;
