//! What a refinement is to reach, and which edges that asks of a round.

use alloc::{string::String, vec::Vec};

use meshloom_core::{Field, Kind, Result, ensure};
use meshloom_topology::{Mesh, Topology};

use crate::partition::weights::{is_scalar_on, name_of};

#[derive(Clone, Copy, Debug)]
pub(super) enum Goal {
    Uniform(usize),
    Size(Field<f64>),
    Marked(Field<f64>),
}

impl Goal {
    /// What all ranks must have in common.
    pub fn fingerprint<T: Topology>(self, mesh: &Mesh<T>) -> Result<(usize, Option<String>)> {
        Ok(match self {
            Self::Uniform(times) => (times, None),
            Self::Size(field) => (0, Some(name_of(mesh, field)?)),
            Self::Marked(field) => (1, Some(name_of(mesh, field)?)),
        })
    }
}

/// The ends of the edges of the cells where `marks` is not zero, some of them more than once.
pub(super) fn marked_edges<T: Topology>(
    mesh: &Mesh<T>,
    marks: Field<f64>,
) -> Result<Vec<[usize; 2]>> {
    let (name, layout) = (name_of(mesh, marks)?, mesh.layout(marks)?);
    ensure!(
        is_scalar_on(mesh, marks, Kind::Cell)? && layout.pattern(T::DIMENSION) == [0, 0, 0, 1],
        Argument,
        "the field {name:?} must have one value on each cell, which marks it unless it is zero"
    );
    let (marks, mut edges) = (mesh.values(marks, T::DIMENSION)?, Vec::new());
    for cell in mesh.cells().filter(|cell| marks[cell.index()] != 0.0) {
        ensure!(!marks[cell.index()].is_nan(), Argument, "{} is marked NaN", mesh.key(cell));
        let corners = mesh.corners(cell);
        let ends = |edge: &&[u8]| [0, 1].map(|end| corners[usize::from(edge[end])].index());
        edges.extend(mesh.shape(cell).entities(1).iter().map(ends));
    }
    Ok(edges)
}
