//! The unknowns of cells, sparsity patterns, submeshes and moving meshes.
