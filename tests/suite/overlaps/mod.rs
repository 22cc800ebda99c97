//! Supermeshes and transfer.

mod figures;
mod hazards;
mod meshes;
mod pairs;
pub mod report;
mod transfer;
