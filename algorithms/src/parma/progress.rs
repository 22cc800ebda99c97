//! Judging the states that diffusion passes through.

use alloc::{vec, vec::Vec};
use core::{array::from_fn, ops::Range};

use meshloom_core::Result;
use meshloom_parallel::Network;

use super::goal::{Goals, JOINTS, Loads, Reals};
use super::{Feature, Iteration, Outcome, Report, Stop};

/// What a level of the priorities counts for beside the one before it, while both are missed.
const LOWER_LEVEL: f64 = 0.1;
/// An imbalance this far above its target is near.
const NEAR: f64 = 0.15;

/// The loads of all parts, in summary.
#[derive(Clone, Copy)]
pub(super) struct State {
    pub mean: Reals,
    pub imbalance: Reals,
}

impl State {
    /// From the loads of the local parts. Collective.
    pub fn of(net: Network, loads: &mut dyn Iterator<Item = Loads>) -> Result<Self> {
        let merge = |a: (Loads, Loads), b: (Loads, Loads)| {
            (from_fn(|goal| a.0[goal] + b.0[goal]), from_fn(|goal| a.1[goal].max(b.1[goal])))
        };
        let own = loads.map(|loads| (loads, loads)).fold(Default::default(), merge);
        let (sums, most) = net.reduce(own, merge)?;
        let mean = sums.map(|sum| sum as f64 / net.placement().part_count() as f64);
        let imbalance = |g: usize| if sums[g] == 0 { 1.0 } else { most[g] as f64 / mean[g] };
        Ok(Self { mean, imbalance: from_fn(imbalance) })
    }

    fn worst(&self, goals: Range<usize>) -> f64 {
        self.imbalance[goals].iter().copied().fold(0.0, f64::max)
    }
}

pub(super) struct Progress<'a> {
    pub goals: &'a Goals,
    first: State,
    pub now: State,
    /// The state to end in, and the number of iterations that lead to it.
    best: State,
    pub kept: usize,
    pub history: Vec<Iteration>,
    /// Where the iterations begin that count towards the limit.
    counted_from: usize,
    /// Why work on each goal last ended.
    pub stops: Vec<Stop>,
    /// Once balancing has ended: the imbalances that it reached, and why it stopped there.
    settled: Option<(Reals, Vec<Stop>)>,
}

impl<'a> Progress<'a> {
    pub fn new(goals: &'a Goals, first: State) -> Self {
        let (stops, history) = (vec![Stop::Balanced; goals.list.len()], Vec::new());
        let (now, best) = (first, first);
        Self { goals, first, now, best, kept: 0, history, counted_from: 0, stops, settled: None }
    }

    /// Starts from a state that the mesh already has.
    pub fn restart(&mut self, state: State) {
        (self.now, self.best) = (state, state);
    }

    /// Ends balancing, and returns the mean joints of its best state. From now on what that missed
    /// is allowed, and only [`keep`](Self::keep) chooses another state.
    pub fn settle(&mut self) -> f64 {
        self.settled = Some((self.best.imbalance, self.stops.clone()));
        self.counted_from = self.history.len();
        self.best.mean[JOINTS]
    }

    /// Makes the present state the one to end in.
    pub fn keep(&mut self) {
        (self.best, self.kept) = (self.now, self.history.len());
    }

    /// The imbalance to reach for a goal. Unless relaxed, a first priority that began below its
    /// tolerance has to get back there.
    pub fn target(&self, goal: usize) -> f64 {
        let (tolerance, level) = (self.goals.list[goal].tolerance, self.goals.list[goal].level);
        if let Some((reached, _)) = &self.settled {
            return tolerance.max(reached[goal]);
        }
        let spare = if level == 0 { self.most_for_first_priority() } else { 1.0 };
        // The product can round to just below the imbalance that it came from.
        (tolerance * spare.min(1.0)).max(self.first.imbalance[goal].min(tolerance))
    }

    pub fn is_met(&self, goal: usize) -> bool {
        self.excess(&self.now, goal) == 0.0
    }

    /// Whether moves on the present boundaries are likely to meet the goal.
    pub fn is_near(&self, goal: usize) -> bool {
        self.excess(&self.now, goal) <= NEAR
    }

    pub fn is_finished(&self) -> bool {
        (0..self.goals.list.len()).all(|goal| self.is_met(goal))
    }

    /// The first of the goals that are furthest above their targets.
    pub fn most_missed(&self) -> usize {
        let excess = |goal: &usize| self.excess(&self.now, *goal);
        (0..self.goals.list.len()).rev().max_by(|a, b| excess(a).total_cmp(&excess(b))).unwrap_or(0)
    }

    /// How many iterations the kind of `goal` has had.
    pub fn spent(&self, goal: usize) -> usize {
        let kind = self.goals.kind(&self.goals.list[goal]);
        self.history[self.counted_from..].iter().filter(|done| done.kind == kind).count()
    }

    /// The mean boundary after the last iteration.
    pub fn boundary(&self) -> f64 {
        self.history.last().map_or(0.0, |last| last.mean_boundary_vertices)
    }

    /// Notes the state after an iteration on `goal`.
    pub fn record(
        &mut self,
        goal: usize,
        state: State,
        boundary: f64,
        [moved, cancelled]: [u64; 2],
    ) {
        self.history.push(Iteration {
            kind: self.goals.kind(&self.goals.list[goal]),
            imbalance: self.goals.by_kind().map(|goals| state.worst(goals)).collect(),
            mean_boundary_vertices: boundary,
            moved,
            cancelled,
        });
        self.now = state;
        let better =
            !self.goals.has(Feature::Sweeps) || self.fault(&state) < self.fault(&self.best);
        let allowed = self.first_priority(&state) <= self.most_for_first_priority();
        if better && allowed && self.settled.is_none() {
            self.keep();
        }
    }

    /// The worst ratio of imbalance to tolerance among the kinds that come first.
    fn first_priority(&self, state: &State) -> f64 {
        let first = self.goals.list.iter().zip(state.imbalance).filter(|(goal, _)| goal.level == 0);
        first.map(|(goal, imbalance)| imbalance / goal.tolerance).fold(0.0, f64::max)
    }

    fn most_for_first_priority(&self) -> f64 {
        self.first_priority(&self.first).max(if self.goals.relaxed { 1.0 } else { 0.0 })
    }

    fn excess(&self, state: &State, goal: usize) -> f64 {
        (state.imbalance[goal] - self.target(goal)).max(0.0)
    }

    /// Less is better: how many levels there are from the first that is missed, and by how much
    /// they are missed.
    fn fault(&self, state: &State) -> (usize, f64) {
        let missed = self.goals.list.iter().enumerate().map(|(index, goal)| {
            let excess = self.excess(state, index);
            let levels = if excess > 0.0 { 4 - goal.level } else { 0 };
            (levels, (0..goal.level).fold(excess, |excess, _| excess * LOWER_LEVEL))
        });
        missed.fold((0, 0.0), |a, b| (a.0.max(b.0), a.1 + b.1))
    }

    pub fn into_report(self) -> Report {
        let stops = self.settled.as_ref().map_or(&self.stops, |settled| &settled.1);
        let outcomes = self.goals.by_kind().map(|goals| {
            let [before, after] = [self.first, self.best].map(|state| state.worst(goals.clone()));
            let goal = &self.goals.list[goals.start];
            let stop = match stops[goals].iter().find(|&&stop| stop != Stop::Balanced) {
                _ if after <= goal.tolerance => Stop::Balanced,
                None => Stop::Conflict,
                Some(&stop) => stop,
            };
            Outcome { kind: self.goals.kind(goal), tolerance: goal.tolerance, before, after, stop }
        });
        Report { outcomes: outcomes.collect(), history: self.history, kept: self.kept }
    }
}
