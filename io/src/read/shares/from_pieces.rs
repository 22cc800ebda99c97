//! The shares of a file that comes in pieces. They make the mesh that [`join`](join::join) does.

use meshloom_core::{Result, ensure};
use meshloom_parallel::Network;

use super::{
    directory::{are_distinct, to_ranks},
    records::{self, Heading},
    share::{HIGHER_ORDER, Share},
};
use crate::{
    contents::{Contents, column::Column},
    read::join,
};

/// From the pieces of the local parts of `net`, whose points have ids. `size` is that of their files.
/// Collective.
pub(crate) fn share_of(net: Network, mut pieces: Vec<Contents>, size: usize) -> Result<Share> {
    ensure!(!net.any(pieces.iter().any(Contents::is_higher_order))?, Unsupported, "{HIGHER_ORDER}");
    let top = net.reduce(pieces.iter().map(Contents::dimension).fold(0, usize::max), usize::max)?;
    let precision = pieces.iter().map(|piece| piece.precision).fold(0.0, f64::max);
    let mut out = Contents {
        part_count: net.placement().part_count(),
        precision: net.reduce(precision, f64::max)?,
        columns: all_columns(net, &pieces)?,
        ..Contents::default()
    };
    number_cells(net, &mut pieces, top)?;
    let mut lower = Vec::new();
    for (part, piece) in net.local_parts().into_iter().zip(pieces) {
        add_piece(piece, (part, top), &mut lower, &mut out);
    }
    let own = [!out.model.is_empty(), !out.mesh_data.is_empty()];
    let first = net.broadcast((net.rank() == 0).then_some(own))?;
    let is_missed = net.any((0..2).any(|i| own[i] && !first[i]))?;
    ensure!(!is_missed, Unsupported, "its first pieces lack the model or the data of the mesh");
    let arrived = to_ranks(net, vec![lower])?;
    net.agree(arrived.iter().try_for_each(|own| records::unpack_all(&own.1, &mut out.elements)))?;
    let names = out.point_ids.iter().map(|&id| id as usize).collect();
    let settle = |contents: &mut Contents| {
        join::merge_lower_elements(contents);
        Ok(())
    };
    let size = net.reduce(size, usize::saturating_add)?;
    Ok(Share { has_copies: true, settle, ..Share::new(out, names, top, size) })
}

/// The columns of all pieces, without rows, in the order that they first appear.
fn all_columns(net: Network, pieces: &[Contents]) -> Result<Vec<Column>> {
    let unite = |a: Vec<Heading>, b: Vec<Heading>| {
        let (mut all, mut seen) = (a, std::collections::HashSet::new());
        all.extend(b);
        all.retain(|heading| seen.insert(join::column_key(&heading.0)));
        all
    };
    let own = pieces.iter().flat_map(|piece| &piece.columns).map(Heading::of).collect();
    let all = net.reduce(unite(own, Vec::new()), unite)?;
    ensure!(all.len() <= crate::limits::MOST_COLUMNS, Overflow, "it has too many arrays");
    Ok(all.into_iter().map(|heading| heading.0).collect())
}

/// Cells keep their ids if all have distinct ones, and are otherwise counted.
fn number_cells(net: Network, pieces: &mut [Contents], top: usize) -> Result<()> {
    let counts: Vec<_> = pieces.iter().map(|piece| piece.elements[top].len() as u64).collect();
    let ids: Vec<_> = pieces.iter().flat_map(|piece| &piece.elements[top].ids).copied().collect();
    let are_ids = ids.len() as u64 == counts.iter().sum::<u64>()
        && ids.iter().all(|id| id.cast_signed() >= 0);
    if net.any(!are_ids)? || !are_distinct(net, &ids)? {
        for ((piece, first), count) in pieces.iter_mut().zip(net.offsets(&counts)?.0).zip(counts) {
            piece.elements[top].ids = (first..first + count).collect();
        }
    }
    Ok(())
}

/// Packs the elements below the cells into `lower`, and adds the rest to `out`.
fn add_piece(
    piece: Contents,
    (part, top): (usize, usize),
    lower: &mut Vec<u8>,
    out: &mut Contents,
) {
    for column in &piece.columns {
        let before = out.count(column.dimension);
        let is_same = |own: &&mut Column| {
            own.name == column.name && join::column_key(own) == join::column_key(column)
        };
        if let Some(joined) = out.columns.iter_mut().find(is_same) {
            column.rows().for_each(|(holder, row)| joined.push(before + holder, row));
        }
    }
    let name = |&corner: &usize| piece.point_ids[corner] as usize;
    for elements in &piece.elements[..top] {
        for (i, corners) in elements.iter().enumerate() {
            records::pack(elements.shapes[i], elements.classes[i], corners.iter().map(name), lower);
        }
    }
    let (cells, own) = (&mut out.elements[top], &piece.elements[top]);
    cells.shapes.extend(&own.shapes);
    cells.corners.extend(own.corners.iter().map(name));
    cells.classes.extend(&own.classes);
    cells.ids.extend(&own.ids);
    cells.parts.resize(cells.shapes.len(), part as u32);
    out.points.extend(&piece.points);
    out.point_classes.extend(&piece.point_classes);
    out.point_ids.extend(&piece.point_ids);
    join::add_rest(piece, out);
}
