//! Meshes on one part.

#![no_std]

extern crate alloc;
