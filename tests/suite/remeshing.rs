//! Adaptation to a metric.
