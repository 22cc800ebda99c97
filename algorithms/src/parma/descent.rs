//! Iterations on all goals at once, in which a cavity moves if that lowers the [`Penalty`].

use meshloom_core::{Pack, Result};
use meshloom_parallel::{Inbox, link::records};

use super::goal::JOINTS;
use super::iteration::Work;
use super::penalty::Penalty;
use super::progress::Progress;
use super::trial::Trial;
use super::working_part::WorkingPart;
use super::{Feature, separator};

/// How many iterations in a row may fail to relieve the heavy parts.
const PATIENCE: usize = 12;
/// What must be left of the least strain so far, at most, to count as relief.
const RELIEF: f64 = 0.9;
/// Shortening ends when two rounds save less than this share of the boundary.
const WORTHWHILE: f64 = 0.02;
const MOST_ROUNDS: u64 = 24;
/// A target that leaves room for descent is above this.
const ROOMY: f64 = 1.004;

/// Descent passes through states above the targets. That is no use where one leaves no room at all.
pub(super) fn has_room(progress: &Progress) -> bool {
    let roomy = |goal| progress.target(goal) > ROOMY;
    progress.goals.has(Feature::Descent) && (0..progress.goals.list.len()).all(roomy)
}

pub(super) fn is_near(progress: &Progress) -> bool {
    (0..progress.goals.list.len()).all(|goal| progress.is_near(goal))
}

/// Brings all parts within the limits, for as long as that gets on. It starts from far away only
/// for several weights, where diffusion would drag along cells that weigh nothing for its goal.
pub(super) fn settle(work: &mut Work) -> Result<()> {
    let goals = work.progress.goals;
    if !has_room(work.progress) || !(is_near(work.progress) || goals.has_several_weights()) {
        return Ok(());
    }
    work.working_parts.iter_mut().for_each(|working| working.urgency = Default::default());
    let (mut least, mut futile) = (f64::INFINITY, 0);
    while !work.progress.is_finished()
        && futile < PATIENCE
        && work.progress.spent(work.progress.most_missed()) < goals.max_iterations
    {
        iterate(work, None)?;
        let strain = work.strain(0..goals.list.len())?;
        (least, futile) = if strain < RELIEF * least { (strain, 0) } else { (least, futile + 1) };
    }
    Ok(())
}

/// Shortens the boundaries, until giving in both directions has saved next to nothing.
pub(super) fn shorten(work: &mut Work) -> Result<()> {
    work.working_parts.iter_mut().for_each(|working| working.urgency = Default::default());
    for round in (0..MOST_ROUNDS).step_by(2) {
        let before = work.progress.now.mean[JOINTS];
        iterate(work, Some(round))?;
        iterate(work, Some(round + 1))?;
        if before - work.progress.now.mean[JOINTS] <= WORTHWHILE * work.progress.boundary() {
            break;
        }
    }
    Ok(())
}

/// Parts over a limit look for small cavities. In a `round` of shortening, all look for shortcuts.
fn iterate(work: &mut Work, round: Option<u64>) -> Result<u64> {
    let penalty = Penalty::new(work.progress);
    let status = |working: &mut WorkingPart| {
        penalty.urge(&working.loads, &mut working.urgency);
        (working.loads, working.urgency).packed()
    };
    let propose = |working: &mut WorkingPart, inbox: &Inbox| {
        let (part, is_over) = (working.part, penalty.is_over(&working.loads));
        if !is_over && round.is_none() {
            return Ok(Default::default());
        }
        let neighbors = records(inbox)?.into_iter().map(|record| record.1).collect();
        let mut trial = Trial::new(working, &penalty, neighbors);
        let has_turn = |other| round.is_some_and(|round| gives(part, other, round));
        if round.is_some() {
            separator::try_shortcuts(&mut trial, has_turn);
        }
        if penalty.is_over(&trial.working.loads) {
            trial.try_small_cavities(&|_| true);
        } else if round.is_some() && trial.working.has_sets {
            // Shortcuts are found among single elements, and may not pay once whole sets move.
            trial.try_small_cavities(&has_turn);
        }
        Ok((trial.finish(), [u64::MAX; JOINTS + 1]))
    };
    let judge = |working: &WorkingPart, loads: &_| penalty.of(loads, &working.urgency);
    work.iterate(work.progress.most_missed(), &status, &propose, &judge)
}

/// Of two parts only one gives to the other in a round, and in the next it is the other's turn.
pub(super) fn gives(part: u32, other: u32, round: u64) -> bool {
    let pair = u64::from(part.min(other)) << 32 | u64::from(part.max(other));
    let coin = (pair ^ pair >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 63;
    (part < other) == ((coin + round).is_multiple_of(2))
}
