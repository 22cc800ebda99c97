//! What a refinement tells about itself.

use alloc::{string::String, vec::Vec};

use meshloom_core::Key;
use meshloom_core::vector::Vector;
use meshloom_topology::Corners;

/// What a refinement did to the whole mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refined {
    /// How many cells there were.
    pub cells_before: u64,
    /// How many there are.
    pub cells: u64,
    /// How many times the parts were rebuilt. If it is zero, nothing has changed.
    pub rounds: usize,
}

/// What a refinement did, and what the caller should look into.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The counts that every refinement returns.
    pub refined: Refined,
    /// The names of the fields that may no longer stand for what they did: those with no basis,
    /// such as edge elements, and integers other than one for each cell. Their values were copied
    /// as the manual describes. Labels are not named, since a copy is what they need.
    pub copied_fields: Vec<String>,
    /// How many cells of the whole result are inside out, turn against themselves at a corner or,
    /// if curved, fold.
    pub inverted_cells: u64,
    /// How many new vertices stopped short of the [fitted](crate::refine::Refinement::snap_to_fit)
    /// surface, or of following it.
    pub unsnapped_vertices: u64,
    /// Ascending by child.
    pub(super) parents: Vec<(Key, Parent)>,
}

impl Report {
    /// Where a cell on this rank came from, ghosts included, if the refinement was
    /// [`with_parents`](crate::refine::Refinement::with_parents). A cell that was not divided is its
    /// own parent.
    pub fn parent(&self, child: Key) -> Option<Parent> {
        let place = self.parents.binary_search_by_key(&child, |entry| entry.0).ok()?;
        Some(self.parents[place].1)
    }
}

/// The cell of the mesh before refinement that a child lies in, and its place there.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parent {
    /// Its name in that mesh. Unless the refinement was balanced, it was on the child's part.
    pub key: Key,
    /// Where each corner of the child lies in the parent's reference cell.
    pub corners: Corners<Vector>,
}
