//! What a working part is made of.

use alloc::vec::Vec;

use arrayvec::ArrayVec;
use meshloom_core::Shape;
use smallvec::SmallVec;

/// The distance of a node that has not been reached.
pub(super) const UNKNOWN: u64 = u64::MAX;

/// The part that an object started on, and its number there.
pub(super) type Origin = (u32, u32);

/// A vertex, or a class of matched vertices. It is on this part while it has elements.
#[derive(Clone, Default)]
pub(super) struct Node {
    pub id: u64,
    pub star: Vec<u32>,
    /// The other parts that have it, in no order.
    pub others: SmallVec<[u32; 4]>,
    pub distance: u64,
    pub is_class: bool,
    pub listed: bool,
}

/// A cell or another entity that bounds nothing. Those of one object lie together.
pub(super) struct Element {
    pub padded: [u32; 8],
    pub shape: Shape,
    pub present: bool,
    /// The first element of its object, which stands for that.
    pub object: u32,
    pub origin: Origin,
    /// Where its weights begin: those of its entities, for each weighted goal in turn.
    pub weights: usize,
}

impl Element {
    #[inline]
    pub fn corners(&self) -> &[u32] {
        &self.padded[..self.shape.corner_count()]
    }

    /// The nodes at some of its corners.
    #[inline]
    pub fn select(&self, row: &[u8]) -> ArrayVec<u32, 4> {
        row.iter().map(|&corner| self.padded[usize::from(corner)]).collect()
    }

    /// Whether it has a vertex, edge or face with exactly these nodes.
    #[inline]
    pub fn has(&self, nodes: &[u32]) -> bool {
        let is_corner = |node: &u32| self.padded.iter().fold(false, |any, at| any | (at == node));
        let is_it = |row: &&[u8]| {
            row.len() == nodes.len() && self.select(row).iter().all(|node| nodes.contains(node))
        };
        nodes.iter().rev().all(is_corner)
            && self.shape.entities(nodes.len().min(3) - 1).iter().any(is_it)
    }

    /// The nodes that an edge joins to `node`.
    #[inline]
    pub fn next_to(&self, node: u32) -> impl Iterator<Item = u32> {
        self.shape.entities(1).iter().filter_map(move |edge| {
            let [a, b] = [edge[0], edge[1]].map(|corner| self.padded[usize::from(corner)]);
            (a == node || b == node).then_some(a ^ b ^ node)
        })
    }
}

/// What a part counts for one goal.
#[derive(Clone, Copy)]
pub(super) struct Counted {
    pub dimension: usize,
    pub is_cell: bool,
    pub weighted: bool,
}
