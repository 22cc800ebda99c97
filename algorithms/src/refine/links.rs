//! The edges and faces of the children on a full topology, numbered without a search.
//!
//! Those inside one parent entity get consecutive slots when the first cell reaches it, and its
//! other cells find the same ones by their rank in the [`Skeleton`].

use alloc::{vec, vec::Vec};

use meshloom_core::{Cell, Family, Index, Kind};
use meshloom_topology::{Bulk, Mesh, Topology, read_ahead};

use super::pattern::Pattern;
use super::skeleton::{Group, Skeleton, frame};

/// A parent whose children are being put.
pub(super) struct Brood<'a, I> {
    pub parent: Cell,
    pub class: u32,
    pub pattern: &'a Pattern,
    pub first_child: usize,
    /// The new vertex at each node, and `NONE` at zero.
    pub vertices: &'a [I; 256],
}

pub(super) struct Links<'a, T: Topology> {
    coarse: &'a Mesh<T>,
    /// For each old edge and face, the first slot of the edges and of the faces inside it.
    firsts: [Vec<[T::Index; 2]>; 2],
    /// The slot of each edge and face in the present pattern. A group writes four, whatever its size.
    slots: [[T::Index; 256 + 4]; 2],
    /// How many edges and faces have been made.
    pub counts: [usize; 2],
}

impl<'a, T: Topology> Links<'a, T> {
    pub fn new(coarse: &'a Mesh<T>) -> Self {
        let count = |kind| if T::FULL { coarse.slot_count(kind) } else { 0 };
        let firsts = [Kind::Edge, Kind::Face].map(|kind| vec![[T::Index::NONE; 2]; count(kind)]);
        Self { coarse, firsts, slots: [[T::Index::NONE; _]; 2], counts: [0; 2] }
    }

    /// Reads what [`add`](Self::add) will look up for the parents at these slots.
    pub fn fetch(&self, block: &[usize]) {
        for dimension in (1..T::DIMENSION).filter(|_| T::FULL) {
            let row = |&slot: &usize| self.coarse.slots_below(Cell::new(slot), dimension);
            let firsts = &self.firsts[dimension - 1][..];
            read_ahead(block.iter().map(|slot| row(slot)[0]));
            for row in block.iter().map(row) {
                read_ahead(row.iter().map(|old| firsts.get(old.get()).map(|first| first[0])));
            }
        }
    }

    /// Puts the edges and faces that the children are the first to have, and links them to all.
    #[inline(always)]
    pub fn add(&mut self, brood: &Brood<T::Index>, fine: &mut Bulk<T>) {
        if T::FULL && T::DIMENSION > 1 {
            self.number_within::<1>(brood, fine);
            if T::DIMENSION > 2 {
                self.number_within::<2>(brood, fine);
                self.link::<2>(brood, fine);
            }
            self.link::<1>(brood, fine);
        }
    }

    /// Numbers what lies in the parent's entities of dimension `D`.
    #[inline(always)]
    fn number_within<const D: usize>(&mut self, brood: &Brood<T::Index>, fine: &mut Bulk<T>) {
        let shape = T::Family::SHAPE.unwrap_or(brood.pattern.shape);
        let (rows, olds) = (shape.entities(D), self.coarse.slots_below(brood.parent, D));
        let [edges, faces] = &brood.pattern.skeletons;
        for (local, (row, old)) in rows.iter().zip(olds).enumerate() {
            let frame = frame(row.len(), |place| brood.vertices[1 << (row[place] & 7)]);
            let known = &mut self.firsts[D - 1][old.get()];
            let fresh = known[D - 1] == T::Index::NONE;
            if fresh {
                *known = self.counts.map(T::Index::new);
            }
            let [first_edge, first_face] = known.map(Index::get);
            let group = &edges.groups[D - 1][local];
            self.rank::<1>(group, first_edge, frame);
            if D == 2 {
                self.rank::<2>(&faces.groups[1][local], first_face, frame);
            }
            if fresh {
                self.put::<1>(edges, group.first.into(), group.count.into(), brood, fine);
                if D == 2 {
                    let group = &faces.groups[1][local];
                    self.put::<2>(faces, group.first.into(), group.count.into(), brood, fine);
                }
            }
        }
    }

    #[inline(always)]
    fn rank<const D: usize>(&mut self, group: &Group, first: usize, frame: usize) {
        let slots = group.ranks[frame % 8].map(|rank| T::Index::new(first + usize::from(rank)));
        self.slots[D - 1][usize::from(group.first)..][..4].copy_from_slice(&slots);
    }

    /// Puts `count` pieces from place `first` on, which have their slots.
    #[inline(always)]
    fn put<const D: usize>(
        &mut self,
        skeleton: &Skeleton,
        first: usize,
        count: usize,
        brood: &Brood<T::Index>,
        fine: &mut Bulk<T>,
    ) {
        for (nodes, slot) in
            skeleton.nodes[first..][..count].iter().zip(&self.slots[D - 1][first..])
        {
            fine.put_middle::<D>(slot.get(), brood.class, |i| {
                brood.vertices[usize::from(nodes[i])]
            });
        }
        self.counts[D - 1] += count;
    }

    /// Puts the pieces of dimension `D` inside the parent, and gives each child all of its own.
    #[inline(always)]
    fn link<const D: usize>(&mut self, brood: &Brood<T::Index>, fine: &mut Bulk<T>) {
        let skeleton = &brood.pattern.skeletons[D - 1];
        let (first, end) = (skeleton.first_inside, skeleton.nodes.len());
        for (place, slot) in self.slots[D - 1][first..end].iter_mut().zip(self.counts[D - 1]..) {
            *place = T::Index::new(slot);
        }
        self.put::<D>(skeleton, first, end - first, brood, fine);
        for (uses, cell) in skeleton.uses.iter().zip(brood.first_child..) {
            fine.put_below::<D>(cell, |local| self.slots[D - 1][usize::from(uses[local])]);
        }
    }
}
