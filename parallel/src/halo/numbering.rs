//! Global numbers for unknowns.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::{Entity, Result, error};
use meshloom_topology::Topology;

use super::unknowns::{Extent, Matching, Unknowns, position};
use crate::{Communicator, Distributed, Part};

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
    extents: Vec<Extent>,
}

impl Numbering {
    /// The numbers of the values on `entity` of `part`; none if it has no node.
    #[inline]
    pub fn at<T: Topology>(&self, part: &Part<T>, entity: impl Into<Entity>) -> Result<&[u64]> {
        let local = position(&self.extents, part)?;
        let range = self.extents[local].at(part, entity.into())?;
        let numbers = self.numbers.get(local).and_then(|numbers| numbers.get(range));
        numbers.ok_or_else(|| error!(Stale, "the numbers have been taken out"))
    }
}

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Numbers `unknowns`, which may be just a layout. Each component of a node is one unknown.
    /// Across a periodic rotation, equal numbers mean equal components once the vector is turned.
    ///
    /// ```
    /// # use meshloom_core::{Cell, Layout, Simplex, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// # let mesh = Distributed::new(Serial, BoxMesh::new(&[1, 1]).build::<Full<Simplex<U2>>>()?)?;
    /// let (numbering, part, mut rows) = (mesh.number(Layout::p2())?, &mesh.parts()[0], Vec::new());
    /// for entity in part.adjacent(Cell::new(0), 0).chain(part.adjacent(Cell::new(0), 1)) {
    ///     rows.extend_from_slice(numbering.at(part, entity)?);
    /// }
    /// assert_eq!((rows.len(), numbering.total), (6, 9));
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    pub fn number(&self, unknowns: impl Into<Unknowns>) -> Result<Numbering> {
        let unknowns = unknowns.into();
        let turned = unknowns.matching == Matching::Vectors;
        let mut halo = self.halo::<u64>(if turned { unknowns.periodic() } else { unknowns })?;
        let count =
            |local: usize| halo.extents[local].owned.iter().map(|run| run.len() as u64).sum();
        let counts: Vec<u64> = (0..self.parts().len()).map(count).collect();
        let (firsts, total) = self.network().offsets(&counts)?;
        let mut numbers = halo.filled(u64::MAX);
        for (local, numbers) in numbers.iter_mut().enumerate() {
            let owned = halo.extents[local].owned.iter().cloned().flatten();
            owned.zip(firsts[local]..).for_each(|(at, number)| numbers[at] = number);
        }
        halo.synchronize(self, &mut numbers)?;
        let owned = firsts.iter().zip(counts).map(|(&first, count)| first..first + count).collect();
        Ok(Numbering { numbers, owned, total, extents: halo.extents })
    }
}
