//! Metrics and fitted surfaces.
