//! Supermeshes, transfer and the search for points.

pub mod bases;
pub mod embedded;
mod extremes;
mod figures;
mod meshes;
mod pairs;
pub mod points;
pub mod report;
pub mod surfaces;
mod transfer;
pub mod zones;
