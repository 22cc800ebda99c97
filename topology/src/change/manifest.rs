//! The list of what a parcel holds.

use alloc::vec::Vec;

use meshloom_core::Entity;

/// What a parcel holds, in the same order on both sides.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Manifest {
    pub vertices: Vec<usize>,
    /// How many of the packed objects have each vertex. Only the sender knows.
    pub uses: Vec<u32>,
    pub cells: Vec<usize>,
    /// Faces, then edges.
    pub noted: Vec<Entity>,
}
