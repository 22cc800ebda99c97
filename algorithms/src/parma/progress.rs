//! Judging the states that diffusion passes through.

use alloc::{vec, vec::Vec};

use meshloom_core::Result;
use meshloom_parallel::Network;

use super::{Feature, Goals, Iteration, Loads, Outcome, Report, Stop};

/// What a level of the priorities counts for beside the one before it, while both are missed.
const LOWER_LEVEL: f64 = 0.1;

/// The loads of all parts, in summary.
#[derive(Clone, Copy)]
pub(super) struct State {
    pub mean: [f64; 4],
    pub imbalance: [f64; 4],
}

impl State {
    /// From the loads of the local parts. Collective.
    pub fn of(net: Network, loads: &mut dyn Iterator<Item = Loads>) -> Result<Self> {
        let merge = |a: (Loads, Loads), b: (Loads, Loads)| {
            ([0, 1, 2, 3].map(|d| a.0[d] + b.0[d]), [0, 1, 2, 3].map(|d| a.1[d].max(b.1[d])))
        };
        let own = loads.map(|loads| (loads, loads)).fold(Default::default(), merge);
        let (sums, most) = net.reduce(own, merge)?;
        let mean = sums.map(|sum| sum as f64 / net.placement().part_count() as f64);
        let imbalance = |d: usize| if sums[d] == 0 { 1.0 } else { most[d] as f64 / mean[d] };
        Ok(Self { mean, imbalance: [0, 1, 2, 3].map(imbalance) })
    }
}

pub(super) struct Progress<'a> {
    goals: &'a Goals,
    first: State,
    pub now: State,
    /// The state to end in, and the number of iterations that lead to it.
    best: State,
    pub kept: usize,
    pub history: Vec<Iteration>,
    /// Why work on each goal last ended.
    pub stops: Vec<Stop>,
}

impl<'a> Progress<'a> {
    pub fn new(goals: &'a Goals, first: State) -> Self {
        let stops = vec![Stop::Balanced; goals.list.len()];
        Self { goals, first, now: first, best: first, kept: 0, history: Vec::new(), stops }
    }

    /// Starts from a state that the mesh already has.
    pub fn restart(&mut self, state: State) {
        (self.now, self.best) = (state, state);
    }

    /// The imbalance to reach for a goal. A first priority that began below its tolerance has to
    /// get back there.
    pub fn target(&self, goal: usize) -> f64 {
        let goal = &self.goals.list[goal];
        let spare = if goal.level == 0 { self.first_priority(&self.first) } else { 1.0 };
        // The product can round to just below the imbalance that it came from.
        (goal.tolerance * spare.min(1.0))
            .max(self.first.imbalance[goal.dimension].min(goal.tolerance))
    }

    pub fn is_met(&self, goal: usize) -> bool {
        self.excess(&self.now, goal) == 0.0
    }

    pub fn is_finished(&self) -> bool {
        (0..self.goals.list.len()).all(|goal| self.is_met(goal))
    }

    /// Notes the state after an iteration on `goal`.
    pub fn record(
        &mut self,
        goal: usize,
        state: State,
        boundary: f64,
        [moved, cancelled]: [u64; 2],
    ) {
        let list = &self.goals.list;
        self.history.push(Iteration {
            kind: self.goals.kind(&list[goal]),
            imbalance: list.iter().map(|goal| state.imbalance[goal.dimension]).collect(),
            mean_boundary_vertices: boundary,
            moved,
            cancelled,
        });
        self.now = state;
        let better =
            !self.goals.has(Feature::Sweeps) || self.fault(&state) < self.fault(&self.best);
        if better && self.first_priority(&state) <= self.first_priority(&self.first) {
            (self.best, self.kept) = (state, self.history.len());
        }
    }

    /// The worst ratio of imbalance to tolerance among the kinds that come first.
    fn first_priority(&self, state: &State) -> f64 {
        let first = self.goals.list.iter().filter(|goal| goal.level == 0);
        first.map(|goal| state.imbalance[goal.dimension] / goal.tolerance).fold(0.0, f64::max)
    }

    fn excess(&self, state: &State, goal: usize) -> f64 {
        (state.imbalance[self.goals.list[goal].dimension] - self.target(goal)).max(0.0)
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
        let outcomes = self.goals.list.iter().zip(self.stops).map(|(goal, stop)| {
            let [before, after] = [self.first, self.best].map(|s| s.imbalance[goal.dimension]);
            let stop = match stop {
                _ if after <= goal.tolerance => Stop::Balanced,
                Stop::Balanced => Stop::Conflict,
                stop => stop,
            };
            Outcome { kind: self.goals.kind(goal), tolerance: goal.tolerance, before, after, stop }
        });
        Report { outcomes: outcomes.collect(), history: self.history, kept: self.kept }
    }
}
