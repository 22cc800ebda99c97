//! Measures of an order.

use alloc::vec::Vec;

use meshloom_core::{Kind, Vertex};
use meshloom_topology::{Mesh, Topology};

/// How far from the diagonal a matrix reaches that couples the vertices of each cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Envelope {
    /// The largest distance from the first entry of a row to the diagonal.
    pub bandwidth: u64,
    /// The sum of those distances.
    pub profile: u64,
}

impl Envelope {
    /// Of the cells whose index is below `end`.
    pub(super) fn of<T: Topology>(mesh: &Mesh<T>, end: usize) -> Self {
        let mut firsts: Vec<usize> = (0..mesh.slot_count(Kind::Vertex)).collect();
        for cell in mesh.cells_before(end) {
            let rows = mesh.cell_vertices(cell).map(Vertex::index);
            let lowest = rows.clone().min().unwrap_or(0);
            rows.for_each(|row| firsts[row] = firsts[row].min(lowest));
        }
        let widths = firsts.iter().enumerate().map(|(row, first)| (row - first) as u64);
        Self { bandwidth: widths.clone().max().unwrap_or(0), profile: widths.sum() }
    }
}
