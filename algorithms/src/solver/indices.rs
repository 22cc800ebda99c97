//! Between the global numbers of unknowns and their indices on a part.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::{Result, ensure};
use meshloom_parallel::Entries;

/// The first number of every part, and then the total.
#[derive(Clone, Debug)]
pub(super) struct Bounds(pub Vec<u64>);

impl Bounds {
    /// The part that owns `number`, and its index there.
    #[inline]
    pub fn locate(&self, number: u64) -> [usize; 2] {
        let owner = self.0.partition_point(|&first| first <= number) - 1;
        [owner, (number - self.0[owner]) as usize]
    }

    /// Of a vector whose first `owned` of these `numbers` are the part's own.
    pub fn entries(&self, numbers: &[u64], owned: usize) -> Entries {
        Entries { owned, copies: numbers[owned..].iter().map(|&n| self.locate(n)).collect() }
    }
}

/// The order of a part's slice: the numbers that it owns, and then some others, ascending.
pub(super) struct LocalIndices {
    owns: Range<u64>,
    others: Vec<u64>,
}

impl LocalIndices {
    /// `others` may come in any order, and with repeats.
    pub fn new(owns: Range<u64>, mut others: Vec<u64>) -> Result<Self> {
        others.sort_unstable();
        others.dedup();
        let few = owns.end - owns.start + others.len() as u64 <= u32::MAX.into();
        ensure!(few, Overflow, "a part has more than 2^32 unknowns: divide the mesh into more");
        Ok(Self { owns, others })
    }

    #[inline]
    pub fn of(&self, number: u64) -> u32 {
        let Range { start, end } = self.owns;
        match self.owns.contains(&number) {
            true => (number - start) as u32,
            false => (end - start) as u32 + self.others.partition_point(|&n| n < number) as u32,
        }
    }

    pub fn numbers(self) -> Vec<u64> {
        self.owns.chain(self.others).collect()
    }
}
