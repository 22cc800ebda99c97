//! Tests that cross crates. They share one binary, so each mesh type is compiled once.

#[macro_use]
mod fixtures;
mod oracle;

mod editing;
mod files;
mod ghosts;
mod halos;
mod migration;
mod partitioning;
mod pieces;
mod storage;
mod topology;
