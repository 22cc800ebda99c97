//! What solvers are given: unknowns, matrices, submeshes and moving meshes.

pub mod matrices;
pub mod unknowns;
