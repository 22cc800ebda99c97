//! Reading and writing meshes.
