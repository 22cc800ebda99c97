//! Ways to find the pairs of cells whose boxes meet.

mod front;
mod kd_tree;
mod octree;
mod rtree;
mod sorted;

use alloc::{boxed::Box, vec::Vec};
use core::{fmt::Debug, ops::Range};

use meshloom_core::Result;

pub use front::AdvancingFront;
pub use kd_tree::KdTree;
pub(crate) use kd_tree::{GROUP, Tree};
pub use octree::Octree;
pub use rtree::RStarTree;
pub use sorted::Sorted;

use super::{
    bounds::{Bounds, meet},
    cells::{Cells, NONE, SHARE},
};

/// A way to find the cells that may overlap. All give the same overlaps on any two meshes, and
/// differ only in speed and in the order of the target cells. [`KdTree`] is the fastest.
///
/// The trait is sealed.
pub trait Finder: Debug + Sync {
    #[doc(hidden)]
    fn index<'a>(&self, targets: &'a Cells) -> Result<Box<dyn Index + 'a>>;
}

/// The cells of a target part, arranged for searching.
pub trait Index: Send + Sync {
    /// Lists, for each group, the `share` of the positions in `chosen` that may overlap it.
    fn search(&self, sources: &Cells, chosen: &[u32], share: Range<usize>) -> Hits;

    /// How many source cells to search for at a time.
    fn share(&self) -> usize {
        2 * SHARE
    }

    /// The targets in an order of which each run of the given length is a group. By default
    /// each is a group of its own.
    fn groups(&self) -> Option<(Vec<u32>, usize)> {
        None
    }
}

/// Ascending positions of source cells for some groups of targets.
#[derive(Debug, Default)]
pub struct Hits {
    /// Each group, with its span of `found`.
    pub(super) runs: Vec<(usize, Range<usize>)>,
    pub(super) found: Vec<Hit>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Hit {
    pub position: u32,
    /// The corners of a simplex, or `NONE` for another shape. The caller of the search copies them
    /// while their rows are in the cache; later each would cost a miss.
    pub corners: [u32; 4],
}

impl Hits {
    fn push(&mut self, group: usize, positions: impl Iterator<Item = u32>) {
        let start = self.found.len();
        self.found.extend(positions.map(|position| Hit { position, corners: [NONE; 4] }));
        self.runs.push((group, start..self.found.len()));
    }

    /// From pairs of a target and a position, in any order.
    fn from_pairs(mut pairs: Vec<[u32; 2]>) -> Self {
        pairs.sort_unstable();
        let mut hits = Self::default();
        for run in pairs.chunk_by(|a, b| a[0] == b[0]) {
            hits.push(run[0][0] as usize, run.iter().map(|pair| pair[1]));
        }
        hits
    }
}

/// An index that is a function from a box to the targets whose boxes meet it.
struct OneByOne<F>(F);

impl<F: Fn(&Bounds, &mut Vec<u32>) + Send + Sync> Index for OneByOne<F> {
    fn search(&self, sources: &Cells, chosen: &[u32], share: Range<usize>) -> Hits {
        let (mut pairs, mut near) = (Vec::new(), Vec::new());
        for position in share {
            self.0(&sources.boxes[chosen[position] as usize], &mut near);
            pairs.extend(near.drain(..).map(|target| [target, position as u32]));
        }
        Hits::from_pairs(pairs)
    }
}

/// Compares every cell with every other. It is there to test the other finders against.
#[derive(Clone, Copy, Debug, Default)]
pub struct BruteForce;

impl Finder for BruteForce {
    fn index<'a>(&self, targets: &'a Cells) -> Result<Box<dyn Index + 'a>> {
        Ok(Box::new(OneByOne(|query: &Bounds, near: &mut Vec<u32>| {
            let boxes = targets.boxes.iter().zip(0..);
            near.extend(boxes.filter(|(bounds, _)| meet(bounds, query)).map(|(_, cell)| cell));
        })))
    }
}
