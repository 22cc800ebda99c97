//! Reading a mesh so that no rank holds the whole of it.
//!
//! A format gives each rank a [`Share`]: some of the file's points and some of its cells, which need
//! not belong together. Cells call their corners by *names*, such as positions or tags. Each point is
//! kept at a *home* rank that follows from its name, where any rank can ask for it. Cells go to their
//! parts and fetch their points. The first rank then classifies the *skin*, the cells along
//! boundaries and interfaces, as it would the whole mesh.
//!
//! The result depends on neither the number of ranks nor the names. Any error in this module only
//! means that the file is to be read in another way, and says why.

mod columns;
mod deal;
pub(crate) mod directory;
pub(crate) mod from_pieces;
pub(crate) mod identify;
pub(crate) mod pieces;
mod points;
pub(crate) mod records;
pub(crate) mod rows;
pub(crate) mod share;
mod sides;
mod skin;

use meshloom_core::{Result, ensure};
use meshloom_parallel::{Network, Placement, map_parts};

use super::{merge, periodic};
use crate::{contents::Contents, limits::MOST_SPARE_PARTS};
use deal::Dealt;
use pieces::Pieces;
use points::Homes;
use share::Share;

/// Makes `count` parts, which are those of the file if it has several. Collective.
pub(super) fn assemble(net: Network, share: &Share, count: usize) -> Result<Pieces> {
    let uses = check(net, share, count)?;
    let placement = Placement::blocks(count, net.communicator().size());
    let mut homes = Homes::new(net, share)?;
    let mut dealt = deal::deal(net, &placement, share, &homes)?;
    let used = homes.count_uses(net, &dealt.route)?;
    ensure!(
        share.is_whole || !merge::may_not_share_points(used, uses, share.dimension, false),
        Unsupported,
        "its cells share few points"
    );
    let skin = skin::classify(net, &placement, share, &mut homes, &mut dealt)?;
    let matches = periodic::vertex_pairs(&skin.contents);
    columns::fetch_on_points(net, share, &homes, &mut dealt)?;
    let Dealt { pieces, .. } = dealt;
    let pieces = map_parts(pieces.into_iter().zip(skin.sides), |(piece, sides)| {
        complete(piece.contents, &sides, share.size)
    });
    let mut pieces: Vec<_> = net.agree(pieces.into_iter().collect())?;
    if net.rank() == 0 {
        pieces[0].mesh_data.clone_from(&share.contents.mesh_data);
    }
    let all = [&share.contents, &skin.contents].into_iter().chain(&pieces);
    let notices = all.flat_map(|contents| &contents.notices).cloned().collect();
    let (model, times) = (Some(skin.model), share.contents.times.clone());
    let notices = unite_notices(net, notices)?;
    Ok(Pieces { part_count: count, pieces, model, matches, times, notices })
}

/// Refuses what no piece can hold, and counts the corners of all cells.
fn check(net: Network, share: &Share, parts: usize) -> Result<usize> {
    let (Share { contents, dimension, .. }, cells) = (share, share.cells());
    ensure!(*dimension > 1, Unsupported, "its cells are not surfaces or solids");
    ensure!(!net.any(contents.is_higher_order())?, Unsupported, "{}", share::HIGHER_ORDER);
    ensure!(usize::BITS >= u64::BITS, Unsupported, "its ids may not fit this machine's addresses");
    let has_parts =
        cells.parts.len() == cells.len() && cells.parts.iter().all(|&own| (own as usize) < parts);
    ensure!(!net.any(contents.part_count > 1 && !has_parts)?, Format, "some cells have no part");
    columns::check(net, share)?;
    let mut counts = [cells.len() as u64, cells.corners.len() as u64];
    net.sum_counts(&mut counts)?;
    ensure!(parts as u64 <= counts[0] + MOST_SPARE_PARTS as u64, Overflow, "it has too many parts");
    Ok(counts[1] as usize)
}

/// Puts the points of a piece in order of id, and adds the `sides` that the skin has for it.
fn complete(mut piece: Contents, sides: &[u8], file_size: usize) -> Result<Contents> {
    if piece.points.is_empty() {
        return Ok(Contents::default());
    }
    if !piece.point_ids.is_sorted() {
        piece.keep_points(&records::order_of(&piece.point_ids));
    }
    let (top, ids) = (piece.dimension(), &piece.point_ids);
    records::unpack_all(sides, &mut piece.elements)?;
    for elements in &mut piece.elements[..top] {
        let place = |id: usize| ids.partition_point(|&other| other < id as u64);
        elements.corners.iter_mut().for_each(|corner| *corner = place(*corner));
    }
    piece.finish(file_size)
}

fn unite_notices(net: Network, own: Vec<String>) -> Result<Vec<String>> {
    let unite = |a: Vec<String>, b: Vec<String>| {
        let mut all = Contents::default();
        a.into_iter().chain(b).for_each(|notice| all.notice(notice));
        all.notices
    };
    net.reduce(unite(own, Vec::new()), unite)
}
