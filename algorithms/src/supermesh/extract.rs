//! Copies a part's cells into plain arrays. This is all that depends on the type of the mesh.

use alloc::{vec, vec::Vec};

use meshloom_core::{Cell, Family, Kind, Result, Vertex, ensure};
use meshloom_parallel::{Part, map_parts};
use meshloom_topology::Topology;

use super::cells::{Cells, NONE, SHARE, Table};

pub(crate) fn extract<T: Topology>(part: &Part<T>) -> Result<Cells> {
    cells_below(part, part.first_ghost(Kind::Cell))
}

/// The cells in the slots before `end`.
pub(crate) fn cells_below<T: Topology>(part: &Part<T>, end: usize) -> Result<Cells> {
    let slots: usize =
        [Kind::Vertex, Kind::Edge, Kind::Cell].map(|k| part.slot_count(k)).iter().sum();
    ensure!(
        slots < NONE as usize,
        Overflow,
        "part {} has too many entities: use more parts",
        part.id()
    );
    let has_gaps = part.connectivity().is_err();
    let handles: Vec<Cell> = if has_gaps { part.cells_before(end).collect() } else { Vec::new() };
    let count = if has_gaps { handles.len() } else { end };

    let mut points = vec![[0.0; 3]; part.slot_count(Kind::Vertex)];
    map_parts(points.chunks_mut(SHARE).zip((0..).step_by(SHARE)), |(points, first)| {
        points.iter_mut().zip(first..).for_each(|(to, i)| *to = part.position(Vertex::new(i)));
    });
    let width = T::Family::WIDEST.corner_count();
    let (mut entries, mut ids) = (vec![0; count * width], vec![0; count]);
    let shares = entries.chunks_mut(SHARE * width).zip(ids.chunks_mut(SHARE));
    map_parts(shares.zip((0..).step_by(SHARE)), |((rows, ids), first)| {
        let width = const { T::Family::WIDEST.corner_count() };
        for ((row, id), i) in rows.chunks_exact_mut(width).zip(ids).zip(first..) {
            let cell = if has_gaps { handles[i] } else { Cell::new(i) };
            let mut corners = part.cell_vertices(cell);
            row.fill_with(|| corners.next().map_or(NONE, |vertex| vertex.index() as u32));
            *id = part.cell_id(cell);
        }
    });
    Ok(Cells { handles, ..Cells::new(T::DIMENSION, points, Table { width, entries }, ids) })
}
