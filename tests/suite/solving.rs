//! What solvers ask of a mesh.
