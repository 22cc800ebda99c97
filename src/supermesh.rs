//! The overlaps of the cells of two unrelated meshes, and of two single cells.

pub use meshloom_algorithms::supermesh::{
    AdvancingFront, BruteForce, Figure, Finder, HalfSpace, KdTree, Octree, Options, Overlap,
    Parent, Piece, Quadrature, RStarTree, Sorted, SourceData, Supermesh, Totals,
};
pub use meshloom_algorithms::transfer::{Sample, Sampler};
