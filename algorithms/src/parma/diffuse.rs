//! The iterations (the paper's Algorithm 1).

use alloc::{vec, vec::Vec};

use meshloom_core::{Pack, Result};
use meshloom_parallel::{Inbox, Network, Outbox, link::records, map_parts};

use super::progress::State;
use super::select::{Cavity, select};
use super::sketch::Sketch;
use super::stagnation::{Watch, strain};
use super::target::{self, Status, Step};
use super::transfer::{self, Release};
use super::{Feature, Goals, Progress, Stop, distance};

/// Balances the sketches, and returns for each the part that its first objects end on.
pub(super) fn run(
    net: Network,
    mut sketches: Vec<Sketch>,
    goals: &Goals,
    progress: &mut Progress,
) -> Result<Vec<Vec<usize>>> {
    loop {
        let kept = progress.kept;
        for goal in 0..goals.list.len() {
            progress.stops[goal] = balance_one(net, &mut sketches, goals, goal, progress)?;
        }
        if progress.is_finished() || progress.kept == kept || !goals.has(Feature::Sweeps) {
            return trace_objects(net, &sketches, progress.kept);
        }
    }
}

fn balance_one(
    net: Network,
    sketches: &mut [Sketch],
    goals: &Goals,
    goal: usize,
    progress: &mut Progress,
) -> Result<Stop> {
    let (dimension, kind) = (goals.list[goal].dimension, goals.kind(&goals.list[goal]));
    let (allowed, mut watch) = (allowed_imbalance(goals, goal, progress), Watch::new());
    let mut spent = progress.history.iter().filter(|done| done.kind == kind).count();
    for sketch in sketches.iter_mut() {
        sketch.has_distances &= spent > 0;
        sketch.pressure = 0;
    }
    while !progress.is_met(goal) {
        if spent >= goals.max_iterations {
            return Ok(Stop::IterationLimit);
        }
        if let Some(stop) = watch.verdict(goals, allowed[dimension]) {
            return Ok(stop);
        }
        let limit = |d: usize| allowed[d] * progress.now.mean[d].max(f64::MIN_POSITIVE);
        let (number, reach) = (progress.history.len() + 1, watch.reach(goals));
        let step = Step { goals, number, dimension, limits: [0, 1, 2, 3].map(limit), reach };
        let [moved, cancelled, boundary] = iterate(net, sketches, &step)?;
        let boundary = boundary as f64 / net.placement().part_count() as f64;
        let state = State::of(net, &mut sketches.iter().map(|sketch| sketch.loads))?;
        let strain = strain(net, sketches, dimension, &state, allowed[dimension])?;
        watch.note([state.imbalance[dimension], boundary], strain, moved);
        progress.record(goal, state, boundary, [moved, cancelled]);
        spent += 1;
    }
    Ok(Stop::Balanced)
}

/// By dimension. The kinds before `goal` may reach their targets, or stay as far above as they are.
fn allowed_imbalance(goals: &Goals, goal: usize, progress: &Progress) -> [f64; 4] {
    let mut allowed = [f64::INFINITY; 4];
    for (earlier, d) in goals.list[..goal].iter().map(|goal| goal.dimension).enumerate() {
        allowed[d] = progress.target(earlier).max(progress.now.imbalance[d]);
    }
    allowed[goals.list[goal].dimension] = progress.target(goal);
    allowed
}

/// Returns for all parts together how many objects moved, how many were refused, and how many
/// vertices are on their boundaries.
fn iterate(net: Network, sketches: &mut [Sketch], step: &Step) -> Result<[u64; 3]> {
    let neighbors: Vec<_> = sketches.iter().map(|sketch| sketch.neighbors.clone()).collect();
    let exchange = |outboxes| net.exchange_neighbors(outboxes, &neighbors);
    let statuses = exchange(map_parts(&mut *sketches, |sketch| tell_status(sketch, step)))?;
    let proposals = each(sketches, statuses, |sketch, inbox| propose(sketch, &inbox, step))?;
    let (cavities, offers): (Vec<_>, _) = proposals.into_iter().unzip();
    let answers = each(sketches, exchange(offers)?, |s, inbox| transfer::admit(s, inbox, step))?;
    let answered = cavities.into_iter().zip(exchange(answers)?).collect();
    let releases = each(sketches, answered, |s, (chosen, inbox)| Release::new(s, &chosen, &inbox))?;
    settle_residences(&exchange, sketches, &releases)?;
    let mut counts = [
        releases.iter().map(|release| release.moved).sum(),
        releases.iter().map(|release| release.cancelled).sum(),
        sketches.iter().map(|sketch| sketch.boundary.len() as u64).sum(),
    ];
    net.sum_counts(&mut counts).map(|()| counts)
}

/// The parts that had a node hear of every change first, and then tell those that gain it.
fn settle_residences(
    exchange: &dyn Fn(Vec<Outbox>) -> Result<Vec<Inbox>>,
    sketches: &mut [Sketch],
    releases: &[Release],
) -> Result<()> {
    let announced = exchange(map_parts(sketches.iter().zip(releases), |(s, r)| r.announce(s)))?;
    let heard = releases.iter().zip(announced).collect();
    let introduced = each(sketches, heard, |s, (release, inbox)| release.introduce(s, &inbox))?;
    let settle =
        |sketch: &mut Sketch, inbox| transfer::hear(sketch, &inbox).map(|()| sketch.refresh());
    each(sketches, exchange(introduced)?, settle).map(drop)
}

fn each<I: Send, R: Send>(
    sketches: &mut [Sketch],
    inputs: Vec<I>,
    work: impl Fn(&mut Sketch, I) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let pairs = sketches.iter_mut().zip(inputs);
    map_parts(pairs, |(sketch, input)| work(sketch, input)).into_iter().collect()
}

fn tell_status(sketch: &mut Sketch, step: &Step) -> Outbox {
    let heavy = step.is_heavy(&sketch.loads);
    sketch.pressure = if heavy { step.reach } else { sketch.pressure.min(step.reach - 1) };
    let (status, mut out) = ((sketch.loads, sketch.pressure).packed(), Outbox::default());
    sketch.neighbors.iter().for_each(|&other| out.put(other, status.clone()));
    out
}

fn propose(sketch: &mut Sketch, inbox: &Inbox, step: &Step) -> Result<(Vec<Cavity>, Outbox)> {
    let statuses: Vec<Status> = records(inbox)?.into_iter().map(|record| record.1).collect();
    if !step.is_heavy(&sketch.loads) {
        sketch.pressure =
            statuses.iter().map(|status| status.1.saturating_sub(1)).max().unwrap_or(0);
    }
    let Some(targets) = target::choose(sketch, &statuses, step) else {
        return Ok(Default::default());
    };
    if !sketch.has_distances && step.goals.has(Feature::CoreDistance) {
        distance::measure(sketch, step.goals.has(Feature::Junctions));
    }
    let cavities = select(sketch, targets.quotas, step);
    let offers = transfer::offer(sketch, &cavities, targets.ceilings);
    Ok((cavities, offers))
}

/// Tells each part where its objects were after `kept` iterations.
fn trace_objects(net: Network, sketches: &[Sketch], kept: usize) -> Result<Vec<Vec<usize>>> {
    let told = map_parts(sketches, |sketch| {
        let mut out = Outbox::default();
        for &(number, (part, object)) in sketch.arrivals.iter().take_while(|at| at.0 <= kept) {
            (number, object).pack(out.to(part as usize));
        }
        out
    });
    let traced = sketches.iter().zip(net.exchange(told)?).map(|(sketch, inbox)| {
        let mut arrivals = records::<(usize, u32)>(&inbox)?;
        arrivals.sort_unstable_by_key(|arrival| arrival.1);
        let mut destinations = vec![sketch.part as usize; sketch.first_count];
        arrivals.into_iter().for_each(|(part, (_, object))| destinations[object as usize] = part);
        Ok(destinations)
    });
    traced.collect()
}
