//! Reading a `.pvtu` file of ours with each rank opening its own pieces.
//!
//! That needs pieces which say all that a part has. Any other file, and any that a rank cannot read,
//! is left to the first rank, which also names what is wrong with it.

use std::path::Path;

use meshloom_core::{Result, ensure};
use meshloom_parallel::{Network, Placement};

use super::{
    arrays::Piece,
    read::{Index, check_regular, pieces},
};
use crate::{
    contents::{Contents, UNCLASSIFIED, column::Role},
    disk,
    read::shares::Shares,
};

/// Collective.
pub(super) fn open(net: Network, path: &Path) -> Result<Option<Shares>> {
    let listed =
        |index: Index| Some((index.stamp?, index.sources.into_iter().collect::<Option<Vec<_>>>()?));
    let index =
        (net.rank() == 0).then(|| disk::parse_file(path, Index::parse).ok().and_then(listed));
    let Some((stamp, names)) = net.broadcast(index)?.filter(|own| own.1.len() > 1) else {
        return Ok(None);
    };
    let own = Placement::blocks(names.len(), net.placement().rank_count()).parts_on(net.rank());
    let mut shares = Shares { part_count: names.len(), ..Shares::default() };
    let mut add = |name: &String| {
        let Some((piece, found)) = read_piece(path, name) else { return Ok(false) };
        ensure!(found == stamp, Format, "{}: {}", path.display(), Index::mixture(name));
        shares.pieces.push(piece.contents);
        shares.matches.extend(piece.matches);
        Ok(true)
    };
    let failure = own.into_iter().map(|part| add(&names[part])).find(|added| *added != Ok(true));
    let is_complete = net.agree(failure.transpose())?.is_none();
    let filled = shares.pieces.iter().filter(|piece| piece.dimension() > 0);
    let mut kinds: Vec<_> = filled.map(kind).collect();
    let distinct = |a: Vec<String>, b| {
        let mut all = [a, b].concat();
        all.dedup();
        all.truncate(2);
        all
    };
    kinds = net.reduce(distinct(kinds, Vec::new()), distinct)?;
    Ok((!net.any(!is_complete)? && kinds.len() == 1).then_some(shares))
}

/// What all pieces that have cells must have in common.
fn kind(piece: &Contents) -> String {
    let columns: Vec<_> = piece.columns.iter().map(|column| column.emptied()).collect();
    format!("{} {columns:?}", piece.dimension())
}

/// A piece and its stamp, with points and cells in order of id as in a joined mesh.
fn read_piece(index: &Path, name: &str) -> Option<(Piece, String)> {
    let path = index.with_file_name("").join(name);
    check_regular(index, &path).ok()?;
    let bytes = disk::read_file(&path).ok()?;
    let (found, stamp) = pieces(&bytes).ok()?;
    let [Piece { mut contents, matches }] = found.try_into().ok()?;
    let top = contents.dimension();
    if contents.elements.iter().all(|elements| elements.is_empty()) {
        return Some((Piece::default(), stamp?));
    }
    contents.separate_columns();
    let mut contents = contents.finish(bytes.len()).ok().filter(stands_alone)?;
    let by_id = |ids: &[u64]| {
        let mut order: Vec<_> = (0..ids.len()).collect();
        order.sort_by_key(|&i| ids[i]);
        order
    };
    contents.keep_points(&by_id(&contents.point_ids));
    contents.keep_elements(top, &by_id(&contents.elements[top].ids));
    Some((Piece { contents, matches }, stamp?))
}

fn stands_alone(piece: &Contents) -> bool {
    let (top, are_ids) = (piece.dimension(), |ids: &[u64], count| {
        ids.len() == count && ids.iter().all(|id| id.cast_signed() >= 0)
    });
    let (cells, mut classes) =
        (&piece.elements[top], piece.elements.iter().flat_map(|own| &own.classes));
    are_ids(&piece.point_ids, piece.points.len())
        && are_ids(&cells.ids, cells.len())
        && piece.notices.is_empty()
        && !piece.is_higher_order()
        && piece.columns.iter().all(|column| column.role == Role::Field)
        && classes.all(|&class| class != UNCLASSIFIED)
        // Building from pieces would add one, and a group for it.
        && piece.model.iter().any(|entity| usize::from(entity.class.0) + 1 == top)
}
