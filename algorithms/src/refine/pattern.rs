//! All that the children of a divided shape consist of, worked out once for each way to divide it.

use alloc::vec::Vec;

use meshloom_core::{Map, Shape};

use super::code::Code;
use super::piece::{Piece, whole};
use super::skeleton::{Skeleton, padded};
use super::subdivide::subdivide;

pub(super) struct Pattern {
    /// What lies inside the parent and not on its boundary, by dimension.
    pub inner: [Vec<Piece>; 4],
    /// The edges and the faces of the children, as far as those are not the children themselves.
    pub skeletons: [Skeleton; 2],
    /// The shape and nodes of each child, filled up with zero.
    pub rows: Vec<(Shape, [u8; 8])>,
    /// The nodes of the children, each once. The first are in the middle of an edge.
    pub nodes: Vec<u8>,
    pub middle_count: usize,
    /// The first child at each corner.
    pub at_corner: [usize; 8],
    pub shape: Shape,
}

/// The patterns that have been needed so far. They are slow to make, so parts and rounds share them.
#[derive(Default)]
pub(super) struct Patterns(Map<Code, Pattern>);

impl Patterns {
    pub fn add(&mut self, code: Code) -> &Pattern {
        self.0.entry(code).or_insert_with(|| Pattern::new(code))
    }

    /// Adds every pattern that an edge or face can have.
    pub fn add_sides(&mut self) {
        for shape in [Shape::Line, Shape::Triangle, Shape::Quadrilateral] {
            self.add(Code::uniform(shape, 0));
            self.add_bisections(shape, &mut Vec::new());
        }
    }

    /// Adds the bisection at `edges` and all that go on from it. Only triangles have an order.
    fn add_bisections(&mut self, shape: Shape, edges: &mut Vec<usize>) {
        self.add(Code::bisected(shape, edges.iter().copied()));
        for next in 0..shape.entities(1).len() {
            if edges.iter().all(|&edge| edge < next || (edge > next && shape == Shape::Triangle)) {
                edges.push(next);
                self.add_bisections(shape, edges);
                edges.pop();
            }
        }
    }

    /// One that has been added.
    #[inline]
    pub fn get(&self, code: Code) -> &Pattern {
        &self.0[&code]
    }
}

impl Pattern {
    fn new(code: Code) -> Self {
        let (shape, children) = (code.shape(), subdivide(code));
        let mut nodes: Vec<u8> = children.iter().flat_map(|child| child.nodes.clone()).collect();
        nodes.sort_unstable_by_key(|&node| (node.count_ones() != 2, node));
        nodes.dedup();
        let middle_count = nodes.partition_point(|node| node.count_ones() == 2);
        let first = |i: usize| children.iter().position(|child| child.nodes.contains(&(1 << i)));
        let at_corner = core::array::from_fn(|corner| first(corner).unwrap_or(0));
        let (mut inner, mut skeletons): ([Vec<Piece>; 4], [Skeleton; 2]) = Default::default();
        let center = nodes.iter().filter(|&&node| node == whole(shape));
        inner[0].extend(
            center.map(|&n| Piece { shape: Shape::Point, nodes: [n].into_iter().collect() }),
        );
        for dimension in 1..shape.dimension() {
            skeletons[dimension - 1] = Skeleton::new(shape, &children, dimension);
            inner[dimension] = skeletons[dimension - 1].inside();
        }
        let row = |child: &Piece| (child.shape, padded(child.nodes.iter().copied(), 0));
        let rows = children.iter().map(row).collect();
        inner[shape.dimension()] = children;
        Self { inner, skeletons, rows, nodes, middle_count, at_corner, shape }
    }

    #[inline]
    pub fn children(&self) -> &[Piece] {
        &self.inner[self.shape.dimension()]
    }
}
