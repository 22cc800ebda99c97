//! The iterations (the paper's Algorithm 1), and when to stop them (its section 3.5).

use alloc::{vec, vec::Vec};

use meshloom_core::{Pack, Result};
use meshloom_parallel::{Inbox, Network, Outbox, link::records, map_parts};

use super::progress::State;
use super::select::{Cavity, select};
use super::sketch::Sketch;
use super::target::{self, Status, Step};
use super::transfer::{self, Release};
use super::{Feature, Goals, Progress, Stop, distance};

/// How many iterations in a row may fail to relieve the heavy parts.
const PATIENCE: u8 = 8;
/// What must be left of the strain, at most, for it to count as relieved.
const RELIEF: f64 = 0.98;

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
    sketches.iter_mut().for_each(|sketch| (sketch.has_distances, sketch.pressure) = (false, 0));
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
        let mut counts = iterate(net, sketches, &step)?;
        let state = State::of(net, &mut sketches.iter().map(|sketch| sketch.loads))?;
        counts.push(sketches.iter().map(|sketch| sketch.boundary.len() as u64).sum());
        net.sum_counts(&mut counts)?;
        let boundary = counts[2] as f64 / net.placement().part_count() as f64;
        let strain = strain(net, sketches, dimension, &state, allowed[dimension])?;
        watch.note([state.imbalance[dimension], boundary], strain, counts[0]);
        progress.record(goal, state, boundary, [counts[0], counts[1]]);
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

/// Five exchanges between neighbours. Returns how many of this rank's objects moved and how many
/// were refused.
fn iterate(net: Network, sketches: &mut [Sketch], step: &Step) -> Result<Vec<u64>> {
    let neighbors: Vec<_> = sketches.iter().map(|sketch| sketch.neighbors.clone()).collect();
    let exchange = |outboxes| net.exchange_neighbors(outboxes, &neighbors);
    let statuses = exchange(map_parts(&mut *sketches, |sketch| tell_status(sketch, step)))?;
    let (cavities, offers): (Vec<_>, _) =
        each(sketches, statuses, |sketch, inbox| propose(sketch, &inbox, step))?
            .into_iter()
            .unzip();
    let answers = each(sketches, exchange(offers)?, |s, inbox| transfer::admit(s, inbox, step))?;
    let answered = cavities.into_iter().zip(exchange(answers)?).collect();
    let releases = each(sketches, answered, |s, (chosen, inbox)| Release::new(s, &chosen, &inbox))?;
    let announced = exchange(map_parts(sketches.iter().zip(&releases), |(s, r)| r.announce(s)))?;
    let changed: Vec<_> =
        announced.iter().zip(&releases).map(|(a, r)| !a.is_empty() || r.moved > 0).collect();
    let heard = releases.iter().zip(announced).collect();
    let introduced = each(sketches, heard, |s, (release, inbox)| release.introduce(s, &inbox))?;
    each(sketches, exchange(introduced)?.into_iter().zip(changed).collect(), settle)?;
    Ok(vec![releases.iter().map(|r| r.moved).sum(), releases.iter().map(|r| r.cancelled).sum()])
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

fn settle(sketch: &mut Sketch, (introduced, changed): (Inbox, bool)) -> Result<()> {
    transfer::hear(sketch, &introduced)?;
    if changed || !introduced.is_empty() {
        sketch.refresh();
    }
    Ok(())
}

/// The sum of the squares of what parts have too much. It falls when any heavy part gets lighter,
/// where the imbalance sees only the heaviest.
fn strain(net: Network, sketches: &[Sketch], d: usize, state: &State, allowed: f64) -> Result<f64> {
    let excess = |sketch: &Sketch| (sketch.loads[d] as f64 / state.mean[d] - allowed).max(0.0);
    net.sum(&sketches.iter().map(excess).map(|excess| excess * excess).collect::<Vec<_>>())
}

/// Looks out for stagnation.
struct Watch {
    /// The imbalance and the mean boundary after each iteration.
    series: Vec<[f64; 2]>,
    least_strain: f64,
    /// How many iterations in a row have not relieved the strain, and how many moved nothing.
    futile: u8,
    idle: u8,
    /// How many have not halved it.
    slow: u8,
    strain: f64,
}

impl Watch {
    fn new() -> Self {
        Self {
            series: Vec::new(),
            least_strain: f64::INFINITY,
            futile: 0,
            idle: 0,
            slow: 0,
            strain: f64::INFINITY,
        }
    }

    fn note(&mut self, figures: [f64; 2], strain: f64, moved: u64) {
        self.series.push(figures);
        self.idle = if moved == 0 { self.idle + 1 } else { 0 };
        self.slow = self.slow.saturating_add(u8::from(strain > 0.8 * self.strain));
        self.strain = strain;
        match strain < RELIEF * self.least_strain {
            true => (self.least_strain, self.futile) = (strain, 0),
            false => self.futile += 1,
        }
    }

    /// Pressure reaches further the longer the heavy parts fail on their own.
    fn reach(&self, goals: &Goals) -> u8 {
        if goals.has(Feature::Relay) { 1 + self.slow.div_ceil(2).min(4) } else { 1 }
    }

    fn verdict(&self, goals: &Goals, target: f64) -> Option<Stop> {
        let stalled = match goals.has(Feature::Relay) {
            true => self.futile >= PATIENCE,
            false => self.idle > 0 || self.is_flat(target),
        };
        stalled.then_some(if self.idle > 0 { Stop::Blocked } else { Stop::Stagnated })
    }

    /// The paper's test: by backward differences of second order, both figures change by less than
    /// a hundredth.
    fn is_flat(&self, target: f64) -> bool {
        let [.., a, b, c] = self.series[..] else { return false };
        let rate = |i: usize| (1.5 * c[i] - 2.0 * b[i] + 0.5 * a[i]).abs();
        rate(0) < target / 100.0 && rate(1) < self.series[0][1] / 100.0
    }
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
