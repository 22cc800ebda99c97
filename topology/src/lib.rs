//! Meshes on one part: storing, querying, building and editing them. This crate knows nothing of
//! ranks. Use it through the `meshloom` crate.

#![no_std]

extern crate alloc;

mod build;
mod change;
mod data;
mod function;
mod list;
mod matching;
mod mesh;
mod query;
mod sets;
mod store;
mod threads;
mod topology;
mod validate;

pub use build::{BoxMesh, Builder, Survey};
pub use change::{Bulk, Manifest, Mark, NoteFilter, Renumbering};
pub use function::{CellMaps, CurvedNodes, Evaluator};
pub use list::{Adjacent, Corners};
pub use matching::{IN_A_ROW, Match, MatchClaim, Matched, match_tolerance};
pub use mesh::Mesh;
pub use query::{Cursor, Orientation, Side};
pub use store::read_ahead;
#[doc(hidden)]
pub use threads::{forbid_threads, map_parts};
pub use topology::{Connectivity, Full, Point, Reduced, Topology};
