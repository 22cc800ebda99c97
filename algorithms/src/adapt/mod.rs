//! Adapting a mesh to a size or a metric, both ways.
