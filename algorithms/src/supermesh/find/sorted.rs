//! Binary search among sorted intervals.

use alloc::{boxed::Box, vec::Vec};

use meshloom_core::{Result, ensure};

use super::{Finder, Index, OneByOne};
use crate::supermesh::{
    bounds::{Bounds, meet},
    cells::Cells,
};

/// Sorts the target's intervals. It refuses meshes of more than one dimension.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sorted;

impl Finder for Sorted {
    fn index<'a>(&self, targets: &'a Cells) -> Result<Box<dyn Index + 'a>> {
        let dimension = targets.dimension;
        ensure!(dimension == 1, Argument, "sorting finds overlaps in 1D only, not in {dimension}D");
        let mut sorted: Vec<(Bounds, u32)> = targets.boxes.iter().copied().zip(0..).collect();
        sorted.sort_unstable();
        // Intervals may overlap each other, so their ends need not be in order. This is.
        let mut reach: Vec<i32> = sorted.iter().map(|([_, high], _)| high[0]).collect();
        (1..reach.len()).for_each(|i| reach[i] = reach[i].max(reach[i - 1]));
        Ok(Box::new(OneByOne(move |query: &Bounds, near: &mut Vec<u32>| {
            let rest = &sorted[reach.partition_point(|&end| end < query[0][0])..];
            let started = rest.iter().take_while(|([low, _], _)| low[0] <= query[1][0]);
            near.extend(started.filter(|cell| meet(&cell.0, query)).map(|cell| cell.1));
        })))
    }
}
