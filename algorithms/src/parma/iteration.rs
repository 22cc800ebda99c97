//! One iteration, whatever chooses its cavities, and where the objects are after all of them.

use alloc::{vec, vec::Vec};

use meshloom_core::{Pack, Result};
use meshloom_parallel::{Inbox, Network, Outbox, link::records, map_parts};

use super::goal::Loads;
use super::progress::{Progress, State};
use super::transfer::{self, Cavity, Judge, Release};
use super::working_part::WorkingPart;

/// What a part offers, and the most that a receiver may have after taking it.
pub(super) type Proposal = (Vec<Cavity>, Loads);

/// The working parts of this rank, and how far they have come.
pub(super) struct Work<'a, 'g> {
    pub net: Network<'a>,
    pub working_parts: Vec<WorkingPart>,
    pub progress: &'a mut Progress<'g>,
}

impl Work<'_, '_> {
    /// Every part tells its neighbours its `status`, and given theirs `propose`s cavities, which
    /// move as far as the receivers `judge` them worth it. It goes into the history as work on
    /// `goal`. Returns how many objects moved.
    pub fn iterate(
        &mut self,
        goal: usize,
        status: &(dyn Fn(&mut WorkingPart) -> Vec<u8> + Sync),
        propose: &(dyn Fn(&mut WorkingPart, &Inbox) -> Result<Proposal> + Sync),
        judge: Judge,
    ) -> Result<u64> {
        let (net, working_parts, number) =
            (self.net, &mut self.working_parts[..], self.progress.history.len() + 1);
        let neighbors: Vec<_> =
            working_parts.iter().map(|working| working.neighbors.clone()).collect();
        let exchange = |outboxes| net.exchange_neighbors(outboxes, &neighbors);
        let statuses = exchange(map_parts(&mut *working_parts, |working| {
            let (status, mut out) = (status(working), Outbox::default());
            if !status.is_empty() {
                working.neighbors.iter().for_each(|&other| out.put(other, status.clone()));
            }
            out
        }))?;
        let proposals = each(working_parts, statuses, |working, inbox| {
            let (cavities, ceilings) = propose(working, &inbox)?;
            let offers = transfer::offer(working, &cavities, ceilings);
            Ok((cavities, offers))
        })?;
        let (cavities, offers): (Vec<_>, _) = proposals.into_iter().unzip();
        let answers = each(working_parts, exchange(offers)?, |s, inbox| {
            transfer::admit(s, inbox, number, judge)
        })?;
        let answered = cavities.into_iter().zip(exchange(answers)?).collect();
        let releases =
            each(working_parts, answered, |s, (chosen, inbox)| Release::new(s, &chosen, &inbox))?;
        settle_residences(&exchange, working_parts, &releases)?;

        let vertices =
            |s: &WorkingPart| s.boundary.iter().filter(|&&node| !s.node(node).is_class).count();
        let mut counts = [
            releases.iter().map(|release| release.moved).sum(),
            releases.iter().map(|release| release.cancelled).sum(),
            working_parts.iter().map(|working| vertices(working) as u64).sum(),
        ];
        net.sum_counts(&mut counts)?;
        let [moved, cancelled, boundary] = counts;
        let boundary = boundary as f64 / net.placement().part_count() as f64;
        self.progress.record(goal, self.state()?, boundary, [moved, cancelled]);
        Ok(moved)
    }

    pub fn state(&self) -> Result<State> {
        State::of(self.net, &mut self.working_parts.iter().map(|working| working.loads))
    }

    /// The sum of the squares of what parts have too much of for these goals. It falls when any
    /// heavy part gets lighter, where the imbalance sees only the heaviest.
    pub fn strain(&self, goals: core::ops::Range<usize>) -> Result<f64> {
        let excess = |working: &WorkingPart, goal: usize| {
            let share = working.loads[goal] as f64 / self.progress.now.mean[goal];
            (share - self.progress.target(goal)).max(0.0)
        };
        let all =
            self.working_parts.iter().flat_map(|s| goals.clone().map(move |goal| excess(s, goal)));
        self.net.sum(&all.map(|excess| excess * excess).collect::<Vec<_>>())
    }

    /// For each working part, the part that its first objects are on in the state that is kept.
    pub fn into_destinations(self) -> Result<Vec<Vec<usize>>> {
        trace_objects(self.net, &self.working_parts, self.progress.kept)
    }
}

/// The parts that had a node hear of every change first, and then tell those that gain it.
fn settle_residences(
    exchange: &dyn Fn(Vec<Outbox>) -> Result<Vec<Inbox>>,
    working_parts: &mut [WorkingPart],
    releases: &[Release],
) -> Result<()> {
    let announced =
        exchange(map_parts(working_parts.iter().zip(releases), |(s, r)| r.announce(s)))?;
    let heard = releases.iter().zip(announced).collect();
    let introduced =
        each(working_parts, heard, |s, (release, inbox)| release.introduce(s, &inbox))?;
    let settle = |working: &mut WorkingPart, inbox| {
        transfer::hear(working, &inbox).map(|()| working.refresh())
    };
    each(working_parts, exchange(introduced)?, settle).map(drop)
}

fn each<I: Send, R: Send>(
    working_parts: &mut [WorkingPart],
    inputs: Vec<I>,
    work: impl Fn(&mut WorkingPart, I) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let pairs = working_parts.iter_mut().zip(inputs);
    map_parts(pairs, |(working, input)| work(working, input)).into_iter().collect()
}

/// Tells each part where its objects were after `kept` iterations.
fn trace_objects(
    net: Network,
    working_parts: &[WorkingPart],
    kept: usize,
) -> Result<Vec<Vec<usize>>> {
    let told = map_parts(working_parts, |working| {
        let mut out = Outbox::default();
        for &(number, (part, object)) in working.arrivals.iter().take_while(|at| at.0 <= kept) {
            (number, object).pack(out.to(part as usize));
        }
        out
    });
    let traced = working_parts.iter().zip(net.exchange(told)?).map(|(working, inbox)| {
        let mut arrivals = records::<(usize, u32)>(&inbox)?;
        arrivals.sort_unstable_by_key(|arrival| arrival.1);
        let mut destinations = vec![working.part as usize; working.first_count];
        arrivals.into_iter().for_each(|(part, (_, object))| destinations[object as usize] = part);
        Ok(destinations)
    });
    traced.collect()
}
