//! Arithmetic on points in space. Results agree to the bit with and without `std`.

pub use meshloom_core::vector::{Vector, add, cross, dot, mean, norm, scale, sub};
