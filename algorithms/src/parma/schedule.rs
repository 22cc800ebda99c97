//! Which kind of iteration runs when.

use alloc::vec::Vec;

use meshloom_core::Result;
use meshloom_parallel::Network;

use super::goal::JOINTS;
use super::iteration::Work;
use super::progress::Progress;
use super::working_part::WorkingPart;
use super::{Feature, descent, diffuse, pieces};

/// A detached piece on every part is as bad as this share more vertices.
const PIECE: f64 = 0.2;
/// How often balancing and giving away the pieces that it leaves take turns, at most.
const MOST_TURNS: usize = 4;
/// How many rounds of giving pieces away a turn has, at most.
const MOST_ROUNDS: u64 = 6;

/// Returns for each working part the part that its first objects end on.
pub(super) fn run(
    net: Network,
    working_parts: Vec<WorkingPart>,
    progress: &mut Progress,
    improving: bool,
) -> Result<Vec<Vec<usize>>> {
    let mut work = Work { net, working_parts, progress };
    let state = work.state()?;
    work.progress.restart(state);
    match improving {
        true => improve(&mut work)?,
        false if work.progress.goals.has_several_weights() => rebalance(&mut work)?,
        false => balance(&mut work)?,
    }
    work.into_destinations()
}

/// Diffusion carries much load far, and descent does the last few percent.
fn balance(work: &mut Work) -> Result<()> {
    let cut_short = diffuse::sweep(work, descent::has_room(work.progress))?;
    descent::settle(work)?;
    if cut_short && !work.progress.is_finished() {
        diffuse::sweep(work, false)?;
        descent::settle(work)?;
    }
    Ok(())
}

/// Descent goes first here, since it keeps the boundaries short.
fn rebalance(work: &mut Work) -> Result<()> {
    descent::settle(work)?;
    if work.progress.is_finished() { Ok(()) } else { balance(work) }
}

fn improve(work: &mut Work) -> Result<()> {
    rebalance(work)?;
    let parts = work.net.placement().part_count() as f64;
    let cost = |joints: f64, pieces: u64| joints * (1.0 + PIECE * pieces as f64 / parts);
    let joints = work.progress.settle();
    let mut least = cost(joints, pieces::give_away(work, 1)?);
    if !descent::is_near(work.progress) && work.progress.goals.has(Feature::Descent) {
        diffuse::sweep(work, true)?;
    }
    descent::shorten(work)?;
    let mut left = u64::MAX;
    for _ in 0..MOST_TURNS {
        pieces::give_away(work, MOST_ROUNDS)?;
        rebalance(work)?;
        let (before, balanced) = (left, work.progress.is_finished());
        left = pieces::count(work)?;
        let now = cost(work.progress.now.mean[JOINTS], left);
        if balanced && now < least {
            least = now;
            work.progress.keep();
        }
        if !balanced || left == 0 || left >= before {
            break;
        }
    }
    Ok(())
}
