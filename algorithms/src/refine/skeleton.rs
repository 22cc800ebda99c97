//! The edges and faces of the children in a pattern, grouped by the parent's entity that they lie in.
//!
//! The cells around an edge or face each see it from another corner. They agree on its pieces by
//! ranking those in a frame that starts at its lowest vertex.

use alloc::vec::Vec;

use arrayvec::ArrayVec;
use meshloom_core::Shape;

use super::piece::{Piece, carrier, corners_of};

/// The place that stands for no piece. A hexahedron, which has the most, has 54 edges.
const NO_PIECE: u8 = u8::MAX;

/// The edges, or the faces, of all children.
#[derive(Default)]
pub(super) struct Skeleton {
    /// Each once: those in the parent's edges, in its faces, and then inside it.
    pieces: Vec<Piece>,
    /// Their nodes, filled up with zero.
    pub nodes: Vec<[u8; 4]>,
    /// What lies in each of the parent's edges, and in each of its faces.
    pub groups: [Vec<Group>; 2],
    /// The place of the first that is not on the parent's boundary.
    pub first_inside: usize,
    /// For each child, the place of each of its edges or faces, filled up with [`NO_PIECE`].
    pub uses: Vec<[u8; 12]>,
}

/// The pieces in one edge or face of the parent, of which there are at most four.
#[derive(Default)]
pub(super) struct Group {
    pub first: u8,
    pub count: u8,
    /// For every [`frame`], the rank of each.
    pub ranks: [[u8; 4]; 8],
}

impl Skeleton {
    pub fn new(shape: Shape, children: &[Piece], dimension: usize) -> Self {
        let mut pieces: Vec<Piece> = Vec::new();
        for piece in children.iter().flat_map(|child| child.below(dimension)) {
            if !pieces.iter().any(|known| known.is(&piece)) {
                pieces.push(piece);
            }
        }
        pieces.sort_by_cached_key(|piece| carrier(shape, piece.union()));
        let homes: Vec<_> = pieces.iter().map(|piece| carrier(shape, piece.union())).collect();
        let first = |home| homes.partition_point(|&other| other < home);
        let groups = [1, 2].map(|d| {
            let entities = shape.entities(d).iter().filter(|_| d < shape.dimension()).zip(0..);
            let group = |(corners, local): (&&[u8], usize)| {
                let places = first((d, local))..first((d, local + 1));
                Group::new(places.start, &pieces[places], corners)
            };
            entities.map(group).collect()
        });
        let uses = children.iter().map(|child| {
            let place = |piece: Piece| pieces.iter().position(|known| known.is(&piece));
            padded(child.below(dimension).filter_map(place).map(|place| place as u8), NO_PIECE)
        });
        let nodes = pieces.iter().map(|piece| padded(piece.nodes.iter().copied(), 0)).collect();
        let first_inside = first((shape.dimension(), 0));
        Self { uses: uses.collect(), nodes, groups, first_inside, pieces }
    }

    /// The pieces that are not on the parent's boundary.
    pub fn inside(&self) -> Vec<Piece> {
        self.pieces[self.first_inside..].to_vec()
    }
}

impl Group {
    fn new(first: usize, members: &[Piece], corners: &[u8]) -> Self {
        let mut ranks = [[0; 4]; 8];
        for (frame, ranks) in ranks.iter_mut().enumerate().take(2 * corners.len()) {
            let seen: Vec<_> = members.iter().map(|p| seen_from(p, corners, frame)).collect();
            let rank = |own| seen.iter().filter(|other| *other < own).count() as u8;
            *ranks = padded(seen.iter().map(rank), 0);
        }
        Self { first: first as u8, count: members.len() as u8, ranks }
    }
}

/// `values`, and then `filler`.
pub(super) fn padded<const N: usize>(mut values: impl Iterator<Item = u8>, filler: u8) -> [u8; N] {
    core::array::from_fn(|_| values.next().unwrap_or(filler))
}

/// The sorted nodes of `piece`, with `corners` counted from number `frame / 2`, backwards if
/// `frame` is odd.
fn seen_from(piece: &Piece, corners: &[u8], frame: usize) -> ArrayVec<u8, 8> {
    let count = corners.len();
    let rename = |corner: usize| {
        let place = corners.iter().position(|&other| usize::from(other) == corner).unwrap_or(0);
        let forwards = (place + count - frame / 2) % count;
        1u8 << if frame % 2 == 1 { (count - forwards) % count } else { forwards }
    };
    let mut nodes: ArrayVec<u8, 8> =
        piece.nodes.iter().map(|&node| corners_of(node).map(rename).sum()).collect();
    nodes.sort_unstable();
    nodes
}

/// The frame that all cells agree on for an edge or face, given its vertices as one of them does:
/// it starts at the lowest, and goes towards the lower neighbour.
#[inline(always)]
pub(super) fn frame<I: Ord + Copy>(count: usize, at: impl Fn(usize) -> I) -> usize {
    let (a, b) = (at(0), at(1));
    match count {
        2 => 2 * usize::from(b < a),
        3 => {
            let c = at(2);
            [0, 3, 0, 2, 1, 0, 4, 5]
                [usize::from(b < a) | usize::from(c < a) << 1 | usize::from(c < b) << 2]
        }
        _ => {
            let all = [a, b, at(2), at(3)];
            let first = (1..4).fold(0, |first, i| if all[i] < all[first] { i } else { first });
            2 * first + usize::from(all[(first + 3) % 4] < all[(first + 1) % 4])
        }
    }
}
