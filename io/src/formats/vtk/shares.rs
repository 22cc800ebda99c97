//! Reading a `.pvtu` file with each rank opening its own pieces.

use std::path::Path;

use meshloom_algorithms::VertexPairs;
use meshloom_core::{Result, Transform, ensure};
use meshloom_parallel::{Network, Placement};

use super::{
    arrays::Piece,
    read::{Index, Parts, check_regular, pieces},
};
use crate::{
    contents::{
        Contents, UNCLASSIFIED,
        column::{self, Role},
    },
    disk,
    read::shares::{
        from_pieces::share_of, identify::identify_points, pieces::Pieces, records::order_of,
        share::Share,
    },
};

/// Collective.
pub(super) fn open(net: Network, path: &Path) -> Result<Option<Share>> {
    let index = (net.rank() == 0).then(|| disk::parse_file(path, Index::parse)).transpose();
    let index = net.agree(index)?.map(|index| (index.sources, index.stamp, index.is_ours));
    let (sources, stamp, is_ours) = net.broadcast(index)?;
    let index = Index { sources, stamp, is_ours };
    if index.sources.len() < 2 {
        return Ok(None);
    }
    let placement = Placement::blocks(index.sources.len(), net.communicator().size());
    let net = Network::new(net.communicator(), &placement);
    let (mut pieces, size) = net.agree(read_parts(path, &index, &net.local_parts()))?;
    identify_points(net, &mut pieces)?;
    let mut share = share_of(net, pieces, size)?;
    let notices = column::separate(&mut share.contents.columns, share.dimension);
    share.contents.notices.extend(notices);
    Ok(Some(share))
}

/// With the size of their files.
fn read_parts(path: &Path, index: &Index, own: &[usize]) -> Result<(Vec<Contents>, usize)> {
    let mut parts = Parts::default();
    for (before, &part) in own.iter().enumerate() {
        parts.add_sources(path, index, &index.sources[part..=part])?;
        ensure!(parts.pieces.len() == before + 1, Unsupported, "one of its files is not one piece");
    }
    let plain = |Piece { mut contents, matches }| {
        ensure!(
            matches.is_empty(),
            Unsupported,
            "its pieces have periodic matches, but not all that a part has"
        );
        if !contents.point_ids.is_empty() {
            contents.drop_unused_points();
        }
        Ok(contents)
    };
    Ok((parts.pieces.into_iter().map(plain).collect::<Result<_>>()?, parts.size))
}

/// The pieces of a file of ours, if each says all that a part has. They need no assembly. Collective.
pub(super) fn open_pieces(net: Network, path: &Path) -> Result<Option<Pieces>> {
    let listed =
        |index: Index| Some((index.stamp?, index.sources.into_iter().collect::<Option<Vec<_>>>()?));
    let index =
        (net.rank() == 0).then(|| disk::parse_file(path, Index::parse).ok().and_then(listed));
    let Some((stamp, names)) = net.broadcast(index)?.filter(|own| own.1.len() > 1) else {
        return Ok(None);
    };
    let own = Placement::blocks(names.len(), net.placement().rank_count()).parts_on(net.rank());
    let mut shares = Pieces { part_count: names.len(), ..Pieces::default() };
    let mut add = |name: &String| {
        let Some((piece, found)) = read_piece(path, name) else { return Ok(false) };
        ensure!(found == stamp, Format, "{}: {}", path.display(), Index::mixture(name));
        shares.pieces.push(piece.contents);
        let pairs = |(rows, ids)| VertexPairs::new(ids, Some(Transform::affine(rows)));
        shares.matches.extend(piece.matches.into_iter().map(pairs));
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
    contents.keep_points(&order_of(&contents.point_ids));
    contents.keep_elements(top, &order_of(&contents.elements[top].ids));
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
