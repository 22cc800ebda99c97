//! A quadtree or octree over the centres of boxes.

use alloc::{boxed::Box, vec::Vec};
use core::ops::Range;

use meshloom_core::Result;

use super::{Finder, Index, OneByOne};
use crate::supermesh::{
    bounds::{Bounds, around, centre, meet},
    cells::Cells,
};

const LEAF: usize = 16;

/// Divides space in the middle of every axis at once: a quadtree in 2D and an octree in 3D.
#[derive(Clone, Copy, Debug, Default)]
pub struct Octree;

impl Finder for Octree {
    fn index<'a>(&self, targets: &'a Cells) -> Result<Box<dyn Index + 'a>> {
        let tree = Octants::new(targets, 0..targets.len() as u32);
        Ok(Box::new(OneByOne(move |query: &Bounds, near: &mut Vec<u32>| tree.near(query, near))))
    }
}

/// A cell belongs to the one octant that holds its centre, whose box grows to contain it.
pub(super) struct Octants {
    cells: Vec<(Bounds, u32)>,
    /// Each node comes just before its descendants.
    nodes: Vec<Node>,
}

struct Node {
    bounds: Bounds,
    /// Empty unless it is a leaf.
    cells: Range<usize>,
    /// The first node that is not a descendant.
    after: usize,
}

impl Octants {
    pub fn new(of: &Cells, cells: impl Iterator<Item = u32>) -> Self {
        let cells = cells.map(|cell| (of.boxes[cell as usize], cell)).collect();
        let mut tree = Self { cells, nodes: Vec::new() };
        tree.grow(0..tree.cells.len());
        tree
    }

    fn grow(&mut self, span: Range<usize>) {
        let (cells, node) = (&mut self.cells[span.clone()], self.nodes.len());
        let bounds = around(cells.iter().map(|cell| cell.0));
        self.nodes.push(Node { bounds, cells: span.clone(), after: 0 });
        let centres = around(cells.iter().map(|cell| [centre(&cell.0); 2]));
        if cells.len() > LEAF && centres[0] != centres[1] {
            let octant = |cell: &(Bounds, u32)| {
                let (at, [low, high]) = (centre(&cell.0), centres);
                [0, 1, 2].map(|k| at[k] - low[k] > high[k] - at[k])
            };
            cells.sort_unstable_by_key(octant);
            let runs = cells.chunk_by(|a, b| octant(a) == octant(b));
            let mut start = span.start;
            for length in runs.map(<[_]>::len).collect::<Vec<_>>() {
                self.grow(start..start + length);
                start += length;
            }
            self.nodes[node].cells = 0..0;
        }
        self.nodes[node].after = self.nodes.len();
    }

    /// Appends the cells whose boxes meet `query`.
    pub fn near(&self, query: &Bounds, near: &mut Vec<u32>) {
        let mut next = 0;
        while let Some(node) = self.nodes.get(next) {
            if meet(&node.bounds, query) {
                let cells = self.cells[node.cells.clone()].iter();
                near.extend(cells.filter(|cell| meet(&cell.0, query)).map(|cell| cell.1));
                next += 1;
            } else {
                next = node.after;
            }
        }
    }
}
