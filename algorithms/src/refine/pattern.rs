//! How a reference shape is divided.
//!
//! A node is a set of the shape's corners, a bit for each, and lies at their average. So the union
//! of a piece's nodes tells which edge or face of the parent it lies in.

use alloc::{vec, vec::Vec};

use arrayvec::ArrayVec;
use meshloom_core::vector::{Vector, mean, sub};
use meshloom_core::{Map, Shape};

use super::skeleton::{Skeleton, padded};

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

    pub fn union(&self) -> u8 {
        self.nodes.iter().fold(0, |union, node| union | node)
    }
}

/// Names a pattern: the shape in three bits, then whether it is uniform, then four bits each for
/// the choice of diagonal or for the edges to bisect, counted from one.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Code(u64);

impl Code {
    /// A tetrahedron is cut along one of [`DIAGONALS`].
    pub fn uniform(shape: Shape, diagonal: usize) -> Self {
        Self(shape as u64 | 8 | (diagonal as u64) << 4)
    }

    /// The shape bisected at these edges in turn.
    pub fn bisected(shape: Shape, edges: impl DoubleEndedIterator<Item = usize>) -> Self {
        Self(edges.rfold(0, |code, edge| (code | (edge as u64 + 1)) << 4) | shape as u64)
    }

    /// Whether it divides the shape at all.
    pub fn divides(self) -> bool {
        self.0 >= 8
    }
}

/// The lines that join the middles of a tetrahedron's opposite edges.
pub(super) const DIAGONALS: [[u8; 4]; 3] = [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]];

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
    fn new(Code(code): Code) -> Self {
        let shape = Shape::ALL[code as usize & 7];
        let children = match code & 8 {
            0 => bisected(shape, code >> 4),
            _ => uniform(shape, DIAGONALS[code as usize >> 4]),
        };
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

/// The edges that must be bisected together with the one from corner `a` to corner `b`, itself
/// included, each with its number and its ends in that direction.
pub(super) fn parallel(
    shape: Shape,
    [a, b]: [usize; 2],
) -> impl Iterator<Item = (usize, [usize; 2])> {
    let along = move |a: usize, b: usize| {
        let points = shape.reference_points();
        sub(points[b], points[a])
    };
    let direction = along(a, b);
    shape.entities(1).iter().enumerate().filter_map(move |(local, edge)| {
        let [c, d] = [edge[0], edge[1]].map(usize::from);
        let ends = [[c, d], [d, c]].into_iter().find(|&[c, d]| along(c, d) == direction)?;
        Some((local, ends))
    })
}

/// The dimension and number of the smallest entity of `shape` that has all corners of `node`.
pub(super) fn carrier(shape: Shape, node: u8) -> (usize, usize) {
    let among = |d| shape.entities(d).iter().position(|corners| node_of(corners) & node == node);
    (0..shape.dimension()).find_map(|d| Some((d, among(d)?))).unwrap_or((shape.dimension(), 0))
}

/// The middle of that entity.
fn span(shape: Shape, node: u8) -> u8 {
    let (dimension, local) = carrier(shape, node);
    shape.entities(dimension).get(local).map_or(whole(shape), |corners| node_of(corners))
}

fn whole(shape: Shape) -> u8 {
    u8::MAX >> (8 - shape.corner_count())
}

/// Half-size copies at the corners, and what fills the space between them.
fn uniform(shape: Shape, [a, b, c, d]: [u8; 4]) -> Vec<Piece> {
    let corners = 0..shape.corner_count();
    let copy = |i: usize| corners.clone().map(|j| span(shape, 1 << i | 1 << j)).collect();
    let mut children: Vec<_> = corners.clone().map(|i| Piece { shape, nodes: copy(i) }).collect();
    let mut fill = |child: Shape, between: &[[u8; 2]]| {
        let nodes = between.iter().map(|pair| span(shape, node_of(pair))).collect();
        children.push(upright(shape, Piece { shape: child, nodes }));
    };
    match shape {
        Shape::Triangle => fill(shape, &[[0, 1], [1, 2], [2, 0]]),
        Shape::Prism => {
            fill(shape, &[[0, 1], [1, 2], [2, 0], [0, 4], [1, 5], [2, 3]]);
            fill(shape, &[[0, 4], [1, 5], [2, 3], [3, 4], [4, 5], [5, 3]]);
        }
        Shape::Tetrahedron => {
            let ring = [[a, c], [c, b], [b, d], [d, a]];
            (0..4).for_each(|i| fill(shape, &[[a, b], [c, d], ring[i], ring[(i + 1) % 4]]));
        }
        Shape::Pyramid => {
            fill(shape, &[[0, 4], [1, 4], [2, 4], [3, 4], [0, 2]]);
            for [i, j] in [[0, 1], [1, 2], [2, 3], [3, 0]] {
                fill(Shape::Tetrahedron, &[[i, j], [i, 4], [j, 4], [0, 2]]);
            }
        }
        _ => {}
    }
    children
}

/// `piece`, turned inside out if that gives it the orientation of its parent.
fn upright(parent: Shape, piece: Piece) -> Piece {
    let place = |&node: &u8| mean(corners_of(node).map(|i| parent.reference_points()[i]));
    let points: ArrayVec<Vector, 8> = piece.nodes.iter().map(place).collect();
    if parent.dimension() < 3 || piece.shape.signed_volume(&points) > 0.0 {
        return piece;
    }
    let nodes = piece.shape.mirror().iter().map(|&i| piece.nodes[usize::from(i)]).collect();
    Piece { nodes, ..piece }
}

/// Halves every piece that has the first of `edges`, then the second, and so on.
fn bisected(shape: Shape, mut edges: u64) -> Vec<Piece> {
    let nodes = (0..shape.corner_count()).map(|corner| 1 << corner).collect();
    let mut pieces = vec![Piece { shape, nodes }];
    while edges != 0 {
        let edge = shape.entities(1)[(edges & 15) as usize - 1];
        edges >>= 4;
        for place in 0..pieces.len() {
            let mut far = pieces[place].clone();
            let at = |end: u8| far.nodes.iter().position(|&node| node == 1 << end);
            let (Some(a), Some(b)) = (at(edge[0]), at(edge[1])) else { continue };
            for (_, [from, to]) in parallel(shape, [a, b]) {
                far.nodes[from] |= far.nodes[to];
                pieces[place].nodes[to] = far.nodes[from];
            }
            pieces.push(far);
        }
    }
    pieces
}
