//! Global numbers for unknowns.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::Result;
use meshloom_topology::Topology;

use super::unknowns::{Matching, Unknowns};
use crate::{Communicator, Distributed};

/// A number from 0 up for every unknown, such as its row in a distributed matrix. Lists have an item
/// for each local part.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Numbering {
    /// The number of each value, laid out as a [`Halo`](crate::Halo)'s slices are. Gaps left by
    /// removed entities, and ghosts that take no part, have `u64::MAX`.
    pub numbers: Vec<Vec<u64>>,
    /// The numbers that each part owns. They ascend with the parts, and within a part's slice.
    pub owned: Vec<Range<u64>>,
    /// How many unknowns the whole mesh has.
    pub total: u64,
}

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Numbers `unknowns`, which may be just a layout. Each component of a node is one unknown.
    /// Across a periodic rotation, equal numbers mean equal components once the vector is turned.
    pub fn number(&self, unknowns: impl Into<Unknowns>) -> Result<Numbering> {
        let unknowns = unknowns.into();
        let turned = unknowns.matching == Matching::Vectors;
        let mut halo = self.halo::<u64>(if turned { unknowns.periodic() } else { unknowns })?;
        let count = |local| halo.owned(local).iter().map(|run| run.len() as u64).sum();
        let counts: Vec<u64> = (0..self.parts().len()).map(count).collect();
        let (firsts, total) = self.network().offsets(&counts)?;
        let mut numbers = halo.filled(u64::MAX);
        for (local, numbers) in numbers.iter_mut().enumerate() {
            let owned = halo.owned(local).iter().cloned().flatten();
            owned.zip(firsts[local]..).for_each(|(at, number)| numbers[at] = number);
        }
        halo.synchronize(self, &mut numbers)?;
        let owned = firsts.iter().zip(counts).map(|(&first, count)| first..first + count).collect();
        Ok(Numbering { numbers, owned, total })
    }
}
