//! Metrics and fitted surfaces.

mod tensors;
