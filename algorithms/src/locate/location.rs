//! Where a point lies in a distributed mesh.

use meshloom_core::{Cell, vector::Vector};

use super::query::Found;

/// The cell that holds a point, or is nearest to it, and the place in that cell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Location {
    /// The part that owns the cell. It may be on another rank.
    pub part: usize,
    /// The cell's handle in that part.
    pub cell: Cell,
    /// The cell's global id.
    pub id: u64,
    /// The coordinates in the reference cell.
    pub reference: Vector,
    /// From the point to that place. It is zero, or no more than rounding, for a point of the mesh.
    pub distance: f64,
}

impl Location {
    pub(super) fn of(found: Found) -> Self {
        let Found { part, slot, id, reference, distance, .. } = found;
        Self { part, cell: Cell::new(slot as usize), id, reference, distance }
    }
}
