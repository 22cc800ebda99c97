//! Diffusion, for one goal after another (the paper's Algorithm 1).

use alloc::vec::Vec;
use core::array::from_fn;

use meshloom_core::{Pack, Result};
use meshloom_parallel::{Inbox, link::records};

use super::goal::Reals;
use super::iteration::{Proposal, Work};
use super::progress::Progress;
use super::select::select;
use super::stagnation::Watch;
use super::target::{self, Status, Step};
use super::working_part::WorkingPart;
use super::{Feature, Stop, distance};

/// Goes through the goals, and again while that helps. If `hasty`, it leaves a goal that is near
/// as soon as progress is slow, and then returns true.
pub(super) fn sweep(work: &mut Work, hasty: bool) -> Result<bool> {
    let goals = work.progress.goals;
    loop {
        let (kept, mut cut_short) = (work.progress.kept, false);
        for goal in 0..goals.list.len() {
            let stop = balance_one(work, goal, hasty)?;
            cut_short |= stop.is_none();
            work.progress.stops[goal] = stop.unwrap_or(Stop::Stagnated);
        }
        let helped = work.progress.kept != kept && goals.has(Feature::Sweeps);
        if work.progress.is_finished() || cut_short || !helped {
            return Ok(cut_short);
        }
    }
}

fn balance_one(work: &mut Work, goal: usize, hasty: bool) -> Result<Option<Stop>> {
    let goals = work.progress.goals;
    let (allowed, mut watch) = (allowed_imbalance(goal, work.progress), Watch::new());
    for working in &mut work.working_parts {
        working.has_distances &= work.progress.spent(goal) > 0;
        working.pressure = 0;
    }
    while !work.progress.is_met(goal) {
        if work.progress.spent(goal) >= goals.max_iterations {
            return Ok(Some(Stop::IterationLimit));
        }
        if let Some(stop) = watch.verdict(goals, allowed[goal]) {
            return Ok(Some(stop));
        }
        if hasty && watch.has_been_slow() && work.progress.is_near(goal) {
            return Ok(None);
        }
        let limits = from_fn(|g| allowed[g] * work.progress.now.mean[g].max(f64::MIN_POSITIVE));
        let step = Step { goals, goal, limits, reach: watch.reach(goals) };
        let propose = |working: &mut WorkingPart, inbox: &Inbox| propose(working, inbox, &step);
        let moved = work.iterate(goal, &|working| status(working, &step), &propose, &|_, _| 0.0)?;
        let figures = [work.progress.now.imbalance[goal], work.progress.boundary()];
        watch.note(figures, work.strain(goal..goal + 1)?, moved);
    }
    Ok(Some(Stop::Balanced))
}

/// The goals before `goal` may reach their targets, or stay as far above as they are.
fn allowed_imbalance(goal: usize, progress: &Progress) -> Reals {
    from_fn(|other| match other.cmp(&goal) {
        core::cmp::Ordering::Less => progress.target(other).max(progress.now.imbalance[other]),
        core::cmp::Ordering::Equal => progress.target(goal),
        core::cmp::Ordering::Greater => f64::INFINITY,
    })
}

fn status(working: &mut WorkingPart, step: &Step) -> Vec<u8> {
    let heavy = step.is_heavy(&working.loads);
    working.pressure = if heavy { step.reach } else { working.pressure.min(step.reach - 1) };
    (working.loads, working.pressure).packed()
}

fn propose(working: &mut WorkingPart, inbox: &Inbox, step: &Step) -> Result<Proposal> {
    let statuses: Vec<Status> = records(inbox)?.into_iter().map(|record| record.1).collect();
    if !step.is_heavy(&working.loads) {
        working.pressure =
            statuses.iter().map(|status| status.1.saturating_sub(1)).max().unwrap_or(0);
    }
    let Some(targets) = target::choose(working, &statuses, step) else {
        return Ok(Default::default());
    };
    if !working.has_distances && step.goals.has(Feature::CoreDistance) {
        distance::measure(working, step.goals.has(Feature::Junctions));
    }
    Ok((select(working, targets.quotas, step), targets.ceilings))
}
