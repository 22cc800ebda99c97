//! The result of error estimation by superconvergent patch recovery.

pub use meshloom_algorithms::spr::Estimated;
