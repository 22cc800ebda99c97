//! The advancing front of Farrell and Maddison (2011), made safe for any two meshes.
//!
//! The targets near a source cell are found by spreading from those near its neighbour. That
//! alone misses targets beyond a gap in the target mesh. But each connected piece of the target
//! within a source cell either reaches the target's boundary or fills the cell, and then holds
//! the vertex that the cell shares with its neighbour. So the boundary cells nearby are seeds too.

use alloc::{boxed::Box, collections::VecDeque, vec, vec::Vec};
use core::ops::Range;

use meshloom_core::{Result, ensure};

use super::{Finder, Hits, Index, octree::Octants};
use crate::rows::Rows;
use crate::supermesh::{
    bounds::meet,
    cells::{Cells, NONE},
};

/// Walks through both meshes from neighbour to neighbour, and starts afresh in each separate
/// piece of the source and at the boundary of the target.
#[derive(Clone, Copy, Debug, Default)]
pub struct AdvancingFront;

impl Finder for AdvancingFront {
    fn index<'a>(&self, targets: &'a Cells) -> Result<Box<dyn Index + 'a>> {
        let fills = !targets.has_margins;
        ensure!(fills, Argument, "the advancing front needs meshes that fill the same space");
        let all = || 0..targets.len() as u32;
        let around = cells_around(targets, &all().collect::<Vec<_>>());
        let beyond = |cell: u32| {
            let (corners, mut beyond) = (targets.corners.row(cell as usize), [NONE; 6]);
            for (side, beyond) in targets.shape(cell as usize).sides().iter().zip(&mut beyond) {
                let at = |&corner: &u8| around.row(corners[usize::from(corner)] as usize);
                let shares = |other: &&u32| side.iter().all(|corner| at(corner).contains(other));
                let mut others = at(&side[0]).iter().filter(|&&other| other != cell).filter(shares);
                // A side with no other cell, or several, leads back to the cell: it is boundary.
                *beyond = others.next().filter(|_| others.next().is_none()).map_or(cell, |&c| c);
            }
            beyond
        };
        let neighbors: Vec<_> = all().map(beyond).collect();
        let boundary = all().filter(|cell| neighbors[*cell as usize].contains(cell));
        let (boundary, everything) =
            (Octants::new(targets, boundary), Octants::new(targets, all()));
        Ok(Box::new(Front { targets, neighbors, boundary, everything }))
    }
}

struct Front<'a> {
    targets: &'a Cells,
    neighbors: Vec<[u32; 6]>,
    boundary: Octants,
    everything: Octants,
}

/// For each vertex, the positions of the `chosen` cells that have it.
fn cells_around(cells: &Cells, chosen: &[u32]) -> Rows<u32> {
    Rows::grouped(cells.points.len(), |add| {
        for (&cell, position) in chosen.iter().zip(0..) {
            cells.corners.row(cell as usize).iter().for_each(|&v| add(v as usize, position));
        }
    })
}

impl Index for Front<'_> {
    fn search(&self, sources: &Cells, chosen: &[u32], share: Range<usize>) -> Hits {
        let (first, chosen) = (share.start as u32, &chosen[share]);
        let around = cells_around(sources, chosen);
        let (mut is_queued, mut is_passed) = (vec![false; chosen.len()], vec![false; around.len()]);
        let mut tried_for = vec![NONE; self.targets.len()];
        let (mut pairs, mut seeds, mut front) =
            (Vec::<[u32; 2]>::new(), Vec::new(), VecDeque::new());
        for start in 0..chosen.len() {
            if !core::mem::replace(&mut is_queued[start], true) {
                front.push_back((start as u32, None::<Range<usize>>));
            }
            while let Some((position, inherited)) = front.pop_front() {
                let cell = chosen[position as usize] as usize;
                let (query, found) = (&sources.boxes[cell], pairs.len());
                match inherited {
                    Some(span) => {
                        seeds.extend(pairs[span].iter().map(|pair| pair[0]));
                        self.boundary.near(query, &mut seeds);
                    }
                    None => self.everything.near(query, &mut seeds),
                }
                while let Some(target) = seeds.pop() {
                    let t = target as usize;
                    let is_new = core::mem::replace(&mut tried_for[t], position) != position;
                    if is_new && meet(&self.targets.boxes[t], query) {
                        pairs.push([target, first + position]);
                        seeds.extend(self.neighbors[t].iter().filter(|&&other| other != NONE));
                    }
                }
                for vertex in sources.corners.row(cell).iter().map(|&vertex| vertex as usize) {
                    if !core::mem::replace(&mut is_passed[vertex], true) {
                        for &next in around.row(vertex) {
                            if !core::mem::replace(&mut is_queued[next as usize], true) {
                                front.push_back((next, Some(found..pairs.len())));
                            }
                        }
                    }
                }
            }
        }
        Hits::from_pairs(pairs)
    }

    fn share(&self) -> usize {
        u32::MAX as usize
    }
}
