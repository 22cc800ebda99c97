//! The part of a supermesh that knows nothing of the meshes' types.

use alloc::vec::Vec;

use meshloom_core::Result;
use meshloom_parallel::{ExactSum, Network, map_parts};

use super::{
    Chart, Options, Overlap, Totals,
    cells::Cells,
    lanes::dispatch,
    search::{Job, Supplier, search},
    sweep::Sweep,
};

/// The cells of both meshes, and which may overlap which.
pub(crate) struct Pairs {
    pub chart: Chart,
    pub suppliers: Vec<Supplier>,
    pub jobs: Vec<Job>,
    portable: bool,
}

impl Pairs {
    /// Collective. Each pair of arguments holds the source's, then the target's.
    pub fn find(
        networks: [Network<'_>; 2],
        dimension: usize,
        precision: f64,
        [sources, targets]: [Vec<Result<Cells>>; 2],
        options: &Options,
    ) -> Result<Self> {
        let all = |parts: Vec<Result<Cells>>| parts.into_iter().collect::<Result<Vec<_>>>();
        let mut parts = networks[1].agree(all(sources).and_then(|s| Ok([s, all(targets)?])))?;
        let chart = Chart::new(&networks[1], dimension, precision, [&parts[0], &parts[1]])?;
        let placed = map_parts(parts.iter_mut().zip(["source", "target"]), |(parts, role)| {
            let placed = map_parts(parts, |cells| cells.place(&chart));
            placed.into_iter().collect::<Result<()>>().map_err(|error| error.at(role))
        });
        networks[1].agree(placed.into_iter().collect::<Result<()>>())?;
        let (suppliers, jobs) = search(networks, parts, &chart, options)?;
        Ok(Self { chart, suppliers, jobs, portable: options.portable })
    }

    pub fn source_cells(&self) -> Vec<&Cells> {
        self.suppliers.iter().map(|supplier| &*supplier.cells).collect()
    }

    pub fn target_cells(&self) -> Vec<&Cells> {
        self.jobs.iter().map(|job| &job.cells).collect()
    }

    /// Visits the overlaps of the local target parts on this thread.
    pub fn for_each(&self, visit: &mut dyn FnMut(&Overlap<'_>)) {
        for (slot, job) in self.jobs.iter().enumerate() {
            for groups in job.tasks() {
                let sweep =
                    Sweep { job, slot, chart: &self.chart, groups, wants_pieces: true, visit };
                dispatch(sweep, self.portable);
            }
        }
    }

    /// Visits the overlaps of one local target part on all threads. Each task has a state of its
    /// own, and all the overlaps of its target cells.
    pub fn fold<T: Send>(
        &self,
        slot: usize,
        wants_pieces: bool,
        start: impl Fn() -> T + Sync,
        visit: impl Fn(&mut T, &Overlap<'_>) + Sync,
    ) -> Vec<T> {
        let job = &self.jobs[slot];
        map_parts(job.tasks(), |groups| {
            let mut state = start();
            let visit = &mut |overlap: &Overlap<'_>| visit(&mut state, overlap);
            dispatch(
                Sweep { job, slot, chart: &self.chart, groups, wants_pieces, visit },
                self.portable,
            );
            state
        })
    }

    /// Collective. How many overlaps there are, and the sum of `term` over them.
    pub fn sum(
        &self,
        network: &Network<'_>,
        wants_pieces: bool,
        term: &(dyn Fn(&Overlap<'_>) -> f64 + Sync),
    ) -> Result<Totals> {
        let tallies = map_parts(0..self.jobs.len(), |slot| {
            self.fold(slot, wants_pieces, Tally::default, |tally, overlap| tally.add(term(overlap)))
        });
        Tally::total(network, tallies.into_iter().flatten())
    }
}

/// A count of overlaps, and a sum over them.
#[derive(Default)]
pub(crate) struct Tally {
    count: u64,
    sum: ExactSum,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, term: f64) {
        self.count += 1;
        self.sum.add(term);
    }

    /// Collective.
    pub fn total(network: &Network<'_>, tallies: impl Iterator<Item = Self>) -> Result<Totals> {
        let (mut count, mut sum) = ([0], [ExactSum::new()]);
        for tally in tallies {
            count[0] += tally.count;
            sum[0].merge(&tally.sum);
        }
        network.sum_counts(&mut count)?;
        network.sum_exact(&mut sum)?;
        Ok(Totals { overlaps: count[0], measure: sum[0].value() })
    }
}
