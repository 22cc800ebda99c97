//! A communicator seen from the parts.

use alloc::vec::Vec;

use meshloom_core::{Result, ensure};

use super::{Communicator, Placement};

/// Exchanges between parts and collective calls, over any communicator.
///
/// Every rank makes the same calls in the same order, even one that holds no part. Lists with an
/// item for each local part follow [`local_parts`](Self::local_parts).
///
/// ```
/// use meshloom::comm::{Network, Outbox};
/// use meshloom::{Placement, Serial};
///
/// let placement = Placement::blocks(3, 1);
/// let network = Network::new(&Serial, &placement);
/// let outboxes = network.local_parts().into_iter().map(|part| {
///     let mut outbox = Outbox::default();
///     outbox.to(0).push(10 * part as u8);
///     outbox
/// });
/// let inboxes = network.exchange(outboxes.collect())?;
/// assert_eq!(inboxes[0], [(0, vec![0]), (1, vec![10]), (2, vec![20])]);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Network<'a> {
    pub(super) comm: &'a dyn Communicator,
    pub(super) placement: &'a Placement,
}

impl core::fmt::Debug for Network<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Network(rank {} of {})", self.rank(), self.comm.size())
    }
}

impl<'a> Network<'a> {
    /// The parts of `placement` on the ranks of `comm`.
    pub fn new(comm: &'a dyn Communicator, placement: &'a Placement) -> Self {
        Self { comm, placement }
    }

    /// The number of this rank.
    pub fn rank(&self) -> usize {
        self.comm.rank()
    }

    /// The communicator underneath.
    pub fn communicator(&self) -> &'a dyn Communicator {
        self.comm
    }

    /// Which rank holds which part.
    pub fn placement(&self) -> &'a Placement {
        self.placement
    }

    /// The parts on this rank, ascending.
    pub fn local_parts(&self) -> Vec<usize> {
        self.placement.parts_on(self.rank())
    }

    /// Checks that the placement fits the communicator.
    pub(super) fn check_ranks(&self) -> Result<()> {
        let (placed, size) = (self.placement.rank_count(), self.comm.size());
        ensure!(placed == size, Argument, "parts are placed on {placed} ranks, but {size} run");
        Ok(())
    }

    /// Checks that a list of `count` items has one for each local part.
    pub(super) fn check_one_per_part(&self, count: usize, items: &str) -> Result<()> {
        self.check_ranks()?;
        let rank = self.rank();
        let parts = self.placement.span(rank).len();
        ensure!(count == parts, Argument, "rank {rank} gave {count} {items} for {parts} parts");
        Ok(())
    }
}
