//! The part of a supermesh that knows nothing of the meshes' types.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::{Pack, Result};
use meshloom_parallel::{ExactSum, Network, Outbox, link::records, map_parts};

use super::{
    Chart, Options, Overlap, Totals,
    across::{Across, Ceded, find_normals, orient},
    cells::Cells,
    chart::Contact,
    contact,
    lanes::dispatch,
    products::CornerProducts,
    search::{Job, Supplier, search},
    sweep::{Sweep, Visitor},
};

/// The cells of both meshes, and which may overlap which.
pub(crate) struct Pairs {
    pub chart: Chart,
    /// Of the source's cells and the target's.
    pub dimensions: [usize; 2],
    pub suppliers: Vec<Supplier>,
    pub jobs: Vec<Job>,
    portable: bool,
}

impl Pairs {
    /// Collective. Each pair of arguments holds the source's, then the target's.
    pub fn find(
        networks: [Network<'_>; 2],
        dimensions: [usize; 2],
        [sources, targets]: [Vec<Result<Cells>>; 2],
        options: &Options,
    ) -> Result<Self> {
        let all = |parts: Vec<Result<Cells>>| parts.into_iter().collect::<Result<Vec<_>>>();
        let mut parts = networks[1].agree(all(sources).and_then(|s| Ok([s, all(targets)?])))?;
        let chart = contact::chart(&networks[1], dimensions, [&parts[0], &parts[1]], options.gap)?;
        let placed = map_parts(parts.iter_mut().zip(["source", "target"]), |(parts, role)| {
            let placed = map_parts(parts, |cells| cells.place(&chart));
            placed.into_iter().collect::<Result<()>>().map_err(|error| error.at(role))
        });
        networks[1].agree(placed.into_iter().collect::<Result<()>>())?;
        if chart.is_curved() {
            let rims = orient(networks, &mut parts, &chart)?;
            find_normals(networks[1], &mut parts[1], &rims, &chart)?;
        }
        let ceded = match dimensions[0] < dimensions[1] {
            true => Self::settle_ties(networks, dimensions, &parts, chart, options)?,
            false => Vec::new(),
        };
        let (suppliers, mut jobs) = search(networks, parts, &chart, options)?;
        jobs.iter_mut().zip(ceded).for_each(|(job, ceded)| job.ceded = ceded);
        Ok(Self { chart, dimensions, suppliers, jobs, portable: options.portable })
    }

    /// A source that lies in a side of the target's cells meets several, perhaps on several parts.
    /// With the roles swapped it sees them all, and tells those for which it does not count.
    fn settle_ties(
        [sources, targets]: [Network<'_>; 2],
        [from, to]: [usize; 2],
        parts: &[Vec<Cells>; 2],
        chart: Chart,
        options: &Options,
    ) -> Result<Vec<Vec<[u64; 3]>>> {
        let swapped = [parts[1].clone(), parts[0].clone()];
        let (suppliers, jobs) = search([targets, sources], swapped, &chart, options)?;
        let swapped =
            Self { chart, dimensions: [to, from], suppliers, jobs, portable: options.portable };
        let outboxes = map_parts(0..swapped.jobs.len(), |slot| {
            let (tasks, mut outbox) = (swapped.jobs[slot].tasks(), Outbox::default());
            let ceded = map_parts(tasks, |groups| swapped.sweep(slot, groups, false, &mut |_| {}));
            ceded.concat().into_iter().for_each(|(part, pair)| pair.pack(outbox.to(part)));
            outbox
        });
        let sorted = |inbox| {
            let mut pairs: Vec<[u64; 3]> =
                records(&inbox)?.into_iter().map(|told| told.1).collect();
            pairs.sort_unstable();
            Ok(pairs)
        };
        let inboxes = sources.exchange_into(outboxes, targets.placement())?;
        targets.agree(inboxes.into_iter().map(sorted).collect())
    }

    pub fn source_cells(&self) -> Vec<&Cells> {
        self.suppliers.iter().map(|supplier| &*supplier.cells).collect()
    }

    pub fn target_cells(&self) -> Vec<&Cells> {
        self.jobs.iter().map(|job| &job.cells).collect()
    }

    /// Visits the overlaps of some groups of cells of a local target part.
    pub fn sweep(
        &self,
        slot: usize,
        groups: Range<usize>,
        wants_pieces: bool,
        visit: &mut dyn FnMut(&Overlap<'_>),
    ) -> Ceded {
        let (job, chart, mut ceded) = (&self.jobs[slot], &self.chart, Vec::new());
        if chart.contact == Contact::Flat {
            let visitor = Visitor::Plain(visit, wants_pieces);
            dispatch(Sweep { job, slot, chart, groups, visitor }, self.portable);
        } else {
            let ceded = &mut ceded;
            dispatch(
                Across { job, slot, chart, groups, wants_pieces, visit, ceded },
                self.portable,
            );
        }
        ceded
    }

    /// Whether the meshes have one dimension and lie in one flat space of it.
    pub fn is_flat(&self) -> bool {
        self.chart.contact == Contact::Flat
    }

    /// [`sweep`](Self::sweep) for [flat](Self::is_flat) meshes of simplices, with the integrals of
    /// the products of their linear functions in place of pieces.
    pub fn sweep_products(
        &self,
        slot: usize,
        groups: Range<usize>,
        visit: &mut dyn FnMut(&Overlap<'_>, &CornerProducts),
    ) {
        let (job, chart, visitor) = (&self.jobs[slot], &self.chart, Visitor::OfProducts(visit));
        dispatch(Sweep { job, slot, chart, groups, visitor }, self.portable);
    }

    /// Visits the overlaps of the local target parts on this thread.
    pub fn for_each(&self, visit: &mut dyn FnMut(&Overlap<'_>)) {
        for (slot, job) in self.jobs.iter().enumerate() {
            job.tasks().for_each(|groups| drop(self.sweep(slot, groups, true, visit)));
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
        map_parts(self.jobs[slot].tasks(), |groups| {
            let mut state = start();
            self.sweep(slot, groups, wants_pieces, &mut |overlap| visit(&mut state, overlap));
            state
        })
    }

    /// Collective. The sum of `term` over the overlaps, and for how many it is not zero.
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

/// A sum over overlaps, and a count of its terms that are not zero.
#[derive(Default)]
pub(crate) struct Tally {
    count: u64,
    sum: ExactSum,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, term: f64) {
        self.count += u64::from(term != 0.0);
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
