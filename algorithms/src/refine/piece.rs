//! The pieces of a divided reference shape, and their nodes.
//!
//! A node is a set of the shape's corners, a bit for each, and lies at their average. So the union
//! of a piece's nodes tells which edge or face of the parent it lies in.

use arrayvec::ArrayVec;
use meshloom_core::Shape;
use meshloom_core::vector::{Vector, mean};

/// An entity that a division makes.
#[derive(Clone)]
pub(super) struct Piece {
    pub shape: Shape,
    pub nodes: ArrayVec<u8, 8>,
}

impl Piece {
    /// Its vertices, edges or faces.
    pub fn below(&self, dimension: usize) -> impl Iterator<Item = Self> {
        self.shape.entities(dimension).iter().map(|row| Self {
            shape: Shape::ALL[row.len() - 1],
            nodes: row.iter().map(|&corner| self.nodes[usize::from(corner)]).collect(),
        })
    }

    /// Whether `other` has the same nodes, in any order.
    pub fn is(&self, other: &Self) -> bool {
        self.shape == other.shape && self.nodes.iter().all(|node| other.nodes.contains(node))
    }

    /// An edge or face with its corners counted from number `frame / 2`, backwards if `frame` is odd.
    pub fn seen_in(&self, frame: usize) -> Self {
        let count = self.nodes.len();
        let step = if frame % 2 == 1 { count - 1 } else { 1 };
        let nodes = (0..count).map(|corner| self.nodes[(frame / 2 + corner * step) % count]);
        Self { shape: self.shape, nodes: nodes.collect() }
    }

    pub fn union(&self) -> u8 {
        self.nodes.iter().fold(0, |union, node| union | node)
    }
}

/// The corners that make up a node.
#[inline]
pub(super) fn corners_of(node: u8) -> impl Iterator<Item = usize> {
    let rest = core::iter::successors(Some(node), |bits| Some(bits & bits.wrapping_sub(1)));
    rest.take_while(|&bits| bits != 0).map(|bits| bits.trailing_zeros() as usize)
}

/// The node in the middle of these corners.
#[inline(always)]
pub(super) fn node_of(corners: &[u8]) -> u8 {
    corners.iter().fold(0, |node, corner| node | 1 << corner)
}

/// Where `node` lies in the reference cell.
pub(super) fn reference_point(shape: Shape, node: u8) -> Vector {
    mean(corners_of(node).map(|corner| shape.reference_points()[corner]))
}

/// The dimension and number of the smallest entity of `shape` that has all corners of `node`.
pub(super) fn carrier(shape: Shape, node: u8) -> (usize, usize) {
    let among = |d| shape.entities(d).iter().position(|corners| node_of(corners) & node == node);
    (0..shape.dimension()).find_map(|d| Some((d, among(d)?))).unwrap_or((shape.dimension(), 0))
}

/// The middle of that entity.
pub(super) fn span(shape: Shape, node: u8) -> u8 {
    let (dimension, local) = carrier(shape, node);
    shape.entities(dimension).get(local).map_or(whole(shape), |corners| node_of(corners))
}

/// The node in the middle of `shape`.
pub(super) fn whole(shape: Shape) -> u8 {
    u8::MAX >> (8 - shape.corner_count())
}
