//! One mesh from pieces that share points.

use meshloom_core::{Map, Result, ensure};

use crate::contents::{
    Contents, UNCLASSIFIED,
    column::{Column, Number, Role},
};

/// Joins pieces whose points have ids, and makes each a part. Points come in order of id, and so
/// do cells if theirs are distinct. An edge or face that several pieces list is kept once.
pub(crate) fn join(pieces: Vec<Contents>) -> Result<Contents> {
    let mut out = Contents { part_count: pieces.len(), ..Contents::default() };
    out.point_ids = pieces.iter().flat_map(|piece| &piece.point_ids).copied().collect();
    out.point_ids.sort_unstable();
    out.point_ids.dedup();
    out.points = vec![[f64::NAN; 3]; out.point_ids.len()];
    out.point_classes = vec![UNCLASSIFIED; out.point_ids.len()];
    out.is_straight = pieces.iter().all(|piece| piece.is_straight || piece.points.is_empty());
    out.precision = pieces.iter().map(|piece| piece.precision).fold(0.0, f64::max);
    let mut columns = Map::default();
    for (part, mut piece) in pieces.into_iter().enumerate() {
        let places = place_points(&piece, &mut out)?;
        for column in &piece.columns {
            let index = *columns.entry(column_key(column)).or_insert_with(|| {
                out.columns.push(column.emptied());
                out.columns.len() - 1
            });
            let (joined, before) = (&mut out.columns[index], out.elements[column.dimension].len());
            for (holder, row) in column.rows() {
                joined.push(
                    if column.dimension == 0 { places[holder] } else { before + holder },
                    row,
                );
            }
        }
        for (joined, elements) in out.elements.iter_mut().zip(std::mem::take(&mut piece.elements)) {
            joined.higher.append(&elements.higher, joined.shapes.len(), &places);
            joined.shapes.extend(elements.shapes);
            joined.corners.extend(elements.corners.iter().map(|&corner| places[corner]));
            joined.classes.extend(elements.classes);
            joined.ids.extend(elements.ids);
            joined.parts.resize(joined.shapes.len(), part as u32);
        }
        add_rest(piece, &mut out);
    }
    order_cells(&mut out);
    merge_lower_elements(&mut out);
    Ok(out)
}

/// Columns of several pieces are one if this is the same.
pub(super) fn column_key(column: &Column) -> (String, Role, usize, Number, usize) {
    (column.name.clone(), column.role, column.dimension, column.number, column.width)
}

/// Each piece has the whole model and the data of the whole mesh, or nothing of them.
pub(super) fn add_rest(piece: Contents, out: &mut Contents) {
    if out.model.is_empty() {
        (out.model, out.groups, out.group_array) = (piece.model, piece.groups, piece.group_array);
    }
    if out.mesh_data.is_empty() {
        out.mesh_data = piece.mesh_data;
    }
    piece.notices.into_iter().for_each(|notice| out.notice(notice));
}

pub(super) fn merge_lower_elements(out: &mut Contents) {
    for dimension in 0..out.dimension() {
        out.elements[dimension].ids.clear();
        let firsts = out.elements[dimension].first_listings();
        out.merge_elements(dimension, &firsts);
    }
}

/// Copies that a solver moved on each part may differ by rounding.
pub(super) fn check_copy(id: u64, first: [f64; 3], point: [f64; 3]) -> Result<()> {
    let size = first.iter().fold(f64::MIN_POSITIVE, |size, x| size.max(x.abs()));
    let same = (0..3).all(|axis| (first[axis] - point[axis]).abs() <= 1e-6 * size.max(1e-6));
    ensure!(same, Format, "the copies of vertex {id} are at {first:?} and at {point:?}");
    Ok(())
}

/// Copies the points of a piece, and gives the place of each.
fn place_points(piece: &Contents, out: &mut Contents) -> Result<Vec<usize>> {
    let dense = out.point_ids.last().is_some_and(|&last| last == out.point_ids.len() as u64 - 1);
    let mut places = Vec::with_capacity(piece.points.len());
    for ((&id, &point), &class) in
        piece.point_ids.iter().zip(&piece.points).zip(&piece.point_classes)
    {
        let place =
            if dense { id as usize } else { out.point_ids.partition_point(|&other| other < id) };
        let first = out.points[place];
        if first[0].is_nan() {
            (out.points[place], out.point_classes[place]) = (point, class);
        } else {
            check_copy(id, first, point)?;
        }
        places.push(place);
    }
    Ok(places)
}

fn order_cells(out: &mut Contents) {
    let dimension = out.dimension();
    let cells = &mut out.elements[dimension];
    let mut order: Vec<_> = cells.ids.iter().copied().zip(0..).collect();
    order.sort_unstable();
    let distinct = order.windows(2).all(|pair| pair[0].0 < pair[1].0);
    if order.len() == cells.len()
        && distinct
        && order.last().is_some_and(|last| last.0.cast_signed() >= 0)
    {
        out.keep_elements(dimension, &order.iter().map(|entry| entry.1).collect::<Vec<_>>());
    } else {
        cells.ids.clear();
    }
}
