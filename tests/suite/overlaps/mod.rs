//! Supermeshes and transfer.

mod extremes;
mod figures;
mod meshes;
mod pairs;
pub mod report;
mod transfer;
