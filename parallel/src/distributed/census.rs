//! The figures of a whole mesh.

use alloc::vec::Vec;

use meshloom_core::{Result, Shape};
use meshloom_topology::Topology;

use super::Distributed;
use crate::{Communicator, Network, Part, map_parts};

/// What a whole mesh has, whatever its parts. Lists go by dimension.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Census {
    /// How many entities there are, each counted once.
    pub entities: Vec<u64>,
    /// The shapes that occur among the cells, ascending, and how many have each.
    pub cells: Vec<(Shape, u64)>,
    /// How many sides bound exactly one cell.
    pub boundary: u64,
    /// The length, area or volume of all cells.
    pub measure: f64,
    /// How many entities have a periodic match, for each dimension below the cells'.
    pub matched: Vec<u64>,
    /// How many ghosts all parts have together.
    pub ghosts: Vec<u64>,
    /// The heap that all parts hold, spare capacity and ghosts included.
    pub heap_bytes: u64,
}

/// Where each figure lies among a part's counts, after the entities of four dimensions.
const GHOSTS: usize = 4;
const MATCHED: usize = 8;
const BOUNDARY: usize = 11;
const BYTES: usize = 12;
const SHAPES: usize = 13;
type Counts = [u64; SHAPES + Shape::ALL.len()];

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Counts what the whole mesh has, without gathering it.
    pub fn census(&self) -> Result<Census> {
        total(self.network(), map_parts(&self.parts, count), T::DIMENSION, self.measure()?)
    }
}

fn count<T: Topology>(part: &Part<T>) -> Counts {
    let mut counts = Counts::default();
    for d in 0..=T::DIMENSION {
        let [resident, ghosts] = part.resident_and_ghosts(d);
        (counts[d], counts[GHOSTS + d]) =
            ((resident - part.foreign_count(d)) as u64, ghosts as u64);
    }
    for d in 0..T::DIMENSION {
        counts[MATCHED + d] = part.matched(d).filter(|&e| part.is_owned(e)).count() as u64;
    }
    part.for_each_border_side(|side, cell, across| {
        let alone = across.is_none() && !part.is_ghost(cell) && !part.is_shared(side);
        counts[BOUNDARY] += u64::from(alone);
    });
    part.owned_cells().for_each(|cell| counts[SHAPES + part.shape(cell) as usize] += 1);
    counts[BYTES] = part.heap_bytes() as u64;
    counts
}

fn total(net: Network, parts: Vec<Counts>, dimension: usize, measure: f64) -> Result<Census> {
    let mut sums: Counts = core::array::from_fn(|i| parts.iter().map(|counts| counts[i]).sum());
    net.sum_counts(&mut sums)?;
    let cells = Shape::ALL.iter().map(|&shape| (shape, sums[SHAPES + shape as usize]));
    Ok(Census {
        entities: sums[..=dimension].to_vec(),
        cells: cells.filter(|&(_, count)| count > 0).collect(),
        boundary: sums[BOUNDARY],
        measure,
        matched: sums[MATCHED..][..dimension].to_vec(),
        ghosts: sums[GHOSTS..][..=dimension].to_vec(),
        heap_bytes: sums[BYTES],
    })
}
