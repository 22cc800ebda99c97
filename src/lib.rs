//! Distributed unstructured meshes.

#![no_std]
