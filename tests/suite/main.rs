//! Tests that cross crates. They share one binary, so each mesh type is compiled once.

#[macro_use]
mod fixtures;
mod oracle;
mod tilings;

mod adaptation;
mod attachments;
mod balancing;
mod distributed_editing;
mod editing;
mod estimation;
mod files;
mod ghosts;
mod halos;
mod matched_unknowns;
mod matching;
mod migration;
mod overlaps;
mod partitioning;
mod periodic_ghosts;
mod pieces;
mod refinement;
mod reordering;
mod selection;
mod sets;
mod sides;
mod stacks;
mod storage;
#[cfg(feature = "rayon")]
mod threads;
mod topology;
