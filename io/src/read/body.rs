//! Which ranks read a file, and what each keeps of it until the mesh is built. All of this is
//! collective.

use std::path::Path;

use meshloom_core::Result;
use meshloom_parallel::Network;

use super::{
    options::ReadOptions,
    prepare,
    shares::{self, pieces::Pieces, share::Share},
    summary::Summary,
};
use crate::{
    checkpoint::Checkpoint,
    contents::Contents,
    format::{Format, Open, OpenShare},
};

pub(super) enum Body {
    /// Empty on every rank but the first.
    Contents(Box<Contents>),
    /// With the means to read the file again as a whole.
    Pieces(Box<Pieces>, Open),
    Checkpoint(Box<Checkpoint>),
}

pub(super) struct Opened {
    pub summary: Summary,
    pub times: Vec<f64>,
    pub body: Body,
}

/// Takes the first way that the file allows: each rank reads its own parts; each reads a share; the
/// first reads all and deals out the cells; or it builds the whole mesh too. The second and the third
/// give the same bits, and no other choice depends on the ranks.
pub(super) fn in_parts(
    net: Network,
    format: &Format,
    open: Open,
    path: &Path,
    options: &ReadOptions,
) -> Result<Opened> {
    // Merging points and making groups need the whole mesh.
    let is_plain = !options.merge_points && options.groups_from.is_none();
    let own = format.pieces.filter(|_| is_plain).map(|open| open(net, path, options));
    if let Some(mut pieces) = own.transpose()?.flatten() {
        pieces.notices.extend(prepare::steps_notice(&pieces.times, options));
        return of_pieces(net, pieces.part_count, pieces, open);
    }
    let share = format.share.filter(|_| is_plain && net.communicator().size() > 1);
    let obstacle = match share.map_or(Ok(None), |share| in_shares(net, share, path, options)) {
        Ok(Some((part_count, pieces))) => return of_pieces(net, part_count, pieces, open),
        other => other.err(),
    };
    let share = Share::whole(net, on_first_rank(net, open, path, options)?)?;
    let mut opened = match assemble(net, &share, options) {
        Ok(Some((part_count, pieces))) => of_pieces(net, part_count, pieces, open)?,
        _ => whole(net, share.contents)?,
    };
    let notice = obstacle.map(|cause| format!("the first rank read all of it, as {cause}"));
    opened.summary.notices.extend(notice);
    Ok(opened)
}

/// The contents of a file on the first rank, and empty ones on the others.
pub(super) fn on_first_rank(
    net: Network,
    open: Open,
    path: &Path,
    options: &ReadOptions,
) -> Result<Contents> {
    let contents = (net.rank() == 0).then(|| prepare::contents(open, path, options));
    Ok(net.agree(contents.transpose())?.unwrap_or_default())
}

pub(super) fn whole(net: Network, contents: Contents) -> Result<Opened> {
    let own = (net.rank() == 0).then(|| (Summary::of(&contents), contents.times.clone()));
    let (summary, times) = net.broadcast(own)?;
    Ok(Opened { summary, times, body: Body::Contents(contents.into()) })
}

fn in_shares(
    net: Network,
    open: OpenShare,
    path: &Path,
    options: &ReadOptions,
) -> Result<Option<(usize, Pieces)>> {
    let Some(mut share) = open(net, path, options)? else { return Ok(None) };
    let Contents { times, notices, .. } = &mut share.contents;
    net.agree(options.step.among(times.len()))?;
    notices.extend(prepare::steps_notice(times, options));
    assemble(net, &share, options)
}

/// How many parts the file has, and the pieces of the mesh unless that is to have one.
fn assemble(net: Network, share: &Share, options: &ReadOptions) -> Result<Option<(usize, Pieces)>> {
    let own = share.contents.part_count.max(1);
    let parts = if own > 1 { own } else { options.parts() };
    (parts > 1).then(|| Ok((own, shares::assemble(net, share, parts)?))).transpose()
}

fn of_pieces(net: Network, part_count: usize, pieces: Pieces, open: Open) -> Result<Opened> {
    let summary = Summary { part_count, ..pieces.summary(net)? };
    Ok(Opened { summary, times: pieces.times.clone(), body: Body::Pieces(pieces.into(), open) })
}
