//! Tests that cross crates. They share one binary, so each mesh type is compiled once.

#[macro_use]
mod fixtures;
mod oracle;
mod tilings;

mod adaptation;
mod attachments;
mod balancing;
mod bases;
mod distributed_editing;
mod editing;
mod estimation;
mod files;
mod formats;
mod ghosts;
mod halos;
mod inspection;
mod matched_unknowns;
mod matching;
mod metrics;
mod migration;
mod overlaps;
mod partitioning;
mod periodic_ghosts;
mod pieces;
mod refinement;
mod released;
mod remeshing;
mod reordering;
mod selection;
mod sets;
mod sides;
mod solving;
mod stacks;
mod storage;
#[cfg(feature = "rayon")]
mod threads;
mod topology;
