//! The edges and faces of the children on a full topology, numbered without a search.
//!
//! Those inside one parent entity get consecutive slots when the first cell reaches it. Its other
//! cells find the same ones by ranking them in a frame that starts at the entity's lowest vertex.

use alloc::{vec, vec::Vec};

use arrayvec::ArrayVec;
use meshloom_core::{Cell, Index, Kind, Shape, Slot, Vertex};
use meshloom_topology::{Mesh, Topology};

use super::pattern::{Pattern, Piece, carrier, corners_of};

/// The edges, or the faces, of all children in a pattern.
#[derive(Default)]
pub(super) struct Skeleton {
    /// Each once, group by group.
    pieces: Vec<Piece>,
    groups: Vec<Group>,
    /// The piece at each edge or face of each child, one child after another.
    uses: Vec<u8>,
}

/// The pieces inside one entity of the parent, or inside the parent itself.
struct Group {
    dimension: usize,
    local: usize,
    /// The rank of each, for every first corner and direction.
    ranks: Vec<[u8; 8]>,
}

impl Skeleton {
    pub fn new(shape: Shape, children: &[Piece], dimension: usize) -> Self {
        let all: Vec<_> = children.iter().flat_map(|child| child.below(dimension)).collect();
        let mut pieces: Vec<Piece> = Vec::new();
        for piece in &all {
            if !pieces.iter().any(|known| known.is(piece)) {
                pieces.push(piece.clone());
            }
        }
        let home = |piece: &Piece| carrier(shape, piece.union());
        pieces.sort_by_cached_key(home);
        let group = |members: &[Piece]| {
            let (dimension, local) = home(&members[0]);
            let corners = shape.entities(dimension).get(local).copied().unwrap_or(&[]);
            let mut ranks: Vec<_> = (0..members.len()).map(|place| [place as u8; 8]).collect();
            for frame in (0..2 * corners.len()).filter(|_| dimension < shape.dimension()) {
                let seen: Vec<_> = members.iter().map(|p| seen_from(p, corners, frame)).collect();
                for (ranks, own) in ranks.iter_mut().zip(&seen) {
                    ranks[frame] = seen.iter().filter(|other| *other < own).count() as u8;
                }
            }
            Group { dimension, local, ranks }
        };
        let groups = pieces.chunk_by(|a, b| home(a) == home(b)).map(group).collect();
        let place = |piece| pieces.iter().position(|known| known.is(piece)).unwrap_or(0) as u8;
        Self { uses: all.iter().map(place).collect(), groups, pieces }
    }

    /// The pieces that are not on the boundary of a parent of that `dimension`.
    pub fn inside(&self, dimension: usize) -> Vec<Piece> {
        let last = self.groups.last().filter(|group| group.dimension == dimension);
        self.pieces[self.pieces.len() - last.map_or(0, |group| group.ranks.len())..].to_vec()
    }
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

/// The frame of the edge or face at `row` that all its cells agree on.
#[inline]
fn frame(corners: &[Vertex], row: &[u8]) -> usize {
    let (at, last) = (|place: usize| corners[usize::from(row[place])], row.len() - 1);
    let first =
        (1..=last).fold(0, |first, place| if at(place) < at(first) { place } else { first });
    let (before, after) =
        (first.checked_sub(1).unwrap_or(last), if first < last { first + 1 } else { 0 });
    2 * first + usize::from(at(before) < at(after))
}

pub(super) struct Links<T: Topology> {
    /// For each old edge and face, the first slot of the edges and of the faces inside it.
    firsts: [Vec<[T::Index; 2]>; 2],
    /// How many edges and faces have been made.
    pub counts: [usize; 2],
}

impl<T: Topology> Links<T> {
    pub fn new(coarse: &Mesh<T>) -> Self {
        let count = |kind| if T::FULL { coarse.slot_count(kind) } else { 0 };
        let firsts = [Kind::Edge, Kind::Face].map(|kind| vec![[T::Index::NONE; 2]; count(kind)]);
        Self { firsts, counts: [0; 2] }
    }

    /// Reads what [`add`](Self::add) will look up for the parents at these slots, so that the
    /// cache misses overlap.
    pub fn fetch(&self, coarse: &Mesh<T>, block: &[usize]) {
        for dimension in (1..T::DIMENSION).filter(|_| T::FULL) {
            let rows = block.iter().map(|&slot| coarse.slots_below(Cell::new(slot), dimension));
            core::hint::black_box(rows.clone().fold(0, |all, row| all ^ row[0].get()));
            let firsts = rows.flatten().filter_map(|old| self.firsts[dimension - 1].get(old.get()));
            core::hint::black_box(firsts.fold(0, |all, first| all ^ first[0].get()));
        }
    }

    /// Links the children of `parent`, which start at slot `first_child` and have `vertices` at the
    /// nodes of `pattern`.
    #[inline]
    pub fn add(
        &mut self,
        (coarse, parent): (&Mesh<T>, Cell),
        (fine, first_child): (&mut Mesh<T>, usize),
        pattern: &Pattern,
        vertices: &[usize; 256],
    ) {
        let (corners, class) = (coarse.corners(parent), coarse.class(parent.into()));
        let mut slots = [T::Index::NONE; 64];
        for dimension in (1..T::DIMENSION).filter(|_| T::FULL) {
            let (skeleton, mut place) = (&pattern.skeletons[dimension - 1], 0);
            for group in &skeleton.groups {
                let count = &mut self.counts[dimension - 1];
                let (mut first, mut seen) = (*count, 0);
                if group.dimension < T::DIMENSION {
                    let old = coarse.slots_below(parent, group.dimension)[group.local];
                    let known = &mut self.firsts[group.dimension - 1][old.get()][dimension - 1];
                    *known = T::Index::new(first).min(*known);
                    first = known.get();
                    seen = frame(&corners, pattern.shape.entities(group.dimension)[group.local]);
                }
                let fresh = first == *count;
                *count += if fresh { group.ranks.len() } else { 0 };
                for ranks in &group.ranks {
                    let slot = Slot::new(Kind::ALL[dimension], first + usize::from(ranks[seen]));
                    if fresh {
                        let nodes = skeleton.pieces[place].nodes.iter();
                        fine.put_middle(slot, class, nodes.map(|&n| vertices[usize::from(n)]));
                    }
                    slots[place] = T::Index::new(slot.index);
                    place += 1;
                }
            }
            let mut uses = &skeleton.uses[..];
            for (child, cell) in pattern.children().iter().zip(first_child..) {
                let own;
                (own, uses) = uses.split_at(child.shape.entities(dimension).len());
                fine.put_below(cell, dimension, own.iter().map(|&i| slots[usize::from(i) % 64]));
            }
        }
    }
}
