//! Which rank holds which part.

use alloc::{collections::BinaryHeap, vec, vec::Vec};
use core::{cmp::Reverse, iter::repeat_n, ops::Range};

use meshloom_core::{Result, ensure};

/// The rank of every part. A rank may hold any number of parts, including none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Placement {
    parts: usize,
    ranks: usize,
    /// Absent exactly when the parts lie in even blocks, so equal placements compare equal.
    table: Option<Table>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Table {
    rank_of: Vec<usize>,
    /// The parts, ordered by rank and then by number.
    by_rank: Vec<usize>,
}

impl Placement {
    /// Consecutive parts on each rank, as evenly as possible; the first ranks get the remainder.
    /// It takes constant memory. Zero ranks count as one.
    pub fn blocks(parts: usize, ranks: usize) -> Self {
        Self { parts, ranks: ranks.max(1), table: None }
    }

    /// Part `p` on rank `rank_of[p]`, out of `ranks`.
    pub fn from_ranks(rank_of: Vec<usize>, ranks: usize) -> Result<Self> {
        ensure!(ranks > 0, Argument, "parts need at least one rank");
        for (part, &rank) in rank_of.iter().enumerate() {
            ensure!(rank < ranks, Argument, "part {part} is put on rank {rank} of only {ranks}");
        }
        Ok(Self::tabulated(rank_of, ranks))
    }

    fn tabulated(rank_of: Vec<usize>, ranks: usize) -> Self {
        let blocks = Self::blocks(rank_of.len(), ranks);
        if rank_of.iter().enumerate().all(|(part, &rank)| blocks.rank_of(part) == rank) {
            return blocks;
        }
        let mut by_rank: Vec<usize> = (0..rank_of.len()).collect();
        by_rank.sort_by_key(|&part| rank_of[part]);
        Self { table: Some(Table { rank_of, by_rank }), ..blocks }
    }

    /// How many parts there are on all ranks together.
    pub fn part_count(&self) -> usize {
        self.parts
    }

    /// How many ranks there are.
    pub fn rank_count(&self) -> usize {
        self.ranks
    }

    /// The rank that holds `part`.
    ///
    /// # Panics
    /// If there is no such part.
    pub fn rank_of(&self, part: usize) -> usize {
        assert!(part < self.parts, "there is no part {part} among {}", self.parts);
        if let Some(table) = &self.table {
            return table.rank_of[part];
        }
        let (each, larger) = (self.parts / self.ranks, self.parts % self.ranks);
        if part < larger * (each + 1) { part / (each + 1) } else { (part - larger) / each }
    }

    /// The parts that `rank` holds, ascending.
    pub fn parts_on(&self, rank: usize) -> Vec<usize> {
        match &self.table {
            Some(table) => table.by_rank[self.span(rank)].to_vec(),
            None => self.span(rank).collect(),
        }
    }

    /// The same with `parts` parts. Those that remain keep their rank, and new ones fill the
    /// emptiest ranks, in consecutive runs.
    #[must_use]
    #[doc(hidden)]
    pub fn resized(&self, parts: usize) -> Self {
        // At most one part grows into even blocks, and so does anything on one rank.
        if self.table.is_none() && (self.parts <= 1 || self.ranks == 1) {
            return Self::blocks(parts, self.ranks);
        }
        let mut rank_of: Vec<_> = (0..parts.min(self.parts)).map(|p| self.rank_of(p)).collect();
        let mut loads: BinaryHeap<_> =
            (0..self.ranks).map(|rank| Reverse((self.span(rank).len(), rank))).collect();
        let mut added = vec![0; self.ranks];
        for _ in self.parts..parts {
            if let Some(mut emptiest) = loads.peek_mut() {
                let Reverse((load, rank)) = &mut *emptiest;
                *load += 1;
                added[*rank] += 1;
            }
        }
        rank_of.extend(added.iter().enumerate().flat_map(|(rank, &count)| repeat_n(rank, count)));
        Self::tabulated(rank_of, self.ranks)
    }

    /// Whether the parts lie in even blocks, so that rank order is part order.
    pub(super) fn is_blocks(&self) -> bool {
        self.table.is_none()
    }

    /// Where the parts of `rank` stand among all parts ordered by rank.
    pub(super) fn span(&self, rank: usize) -> Range<usize> {
        let start = |rank: usize| match &self.table {
            Some(table) => table.by_rank.partition_point(|&part| table.rank_of[part] < rank),
            None => rank * (self.parts / self.ranks) + rank.min(self.parts % self.ranks),
        };
        if rank < self.ranks { start(rank)..start(rank + 1) } else { 0..0 }
    }
}
