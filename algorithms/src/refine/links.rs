//! The edges and faces of the children on a full topology, numbered without a search.
//!
//! Those inside one parent entity get consecutive slots when the first cell reaches it, and its
//! other cells find the same ones by their rank in the [`Skeleton`].

use alloc::{vec, vec::Vec};

use meshloom_core::{Cell, Family, Index, Kind, Slot};
use meshloom_topology::{Bulk, Mesh, Topology, read_ahead};

use super::division::Division;
use super::pattern::Pattern;
use super::piece::node_of;
use super::skeleton::{Group, Skeleton, frame};

/// A parent whose children are being put.
pub(super) struct Children<'a, I> {
    pub parent: Cell,
    pub class: u32,
    pub pattern: &'a Pattern,
    pub first_child: usize,
    /// The new vertex at each node, and `NONE` at zero.
    pub vertices: &'a [I; 256],
}

pub(super) struct Links<'a, T: Topology> {
    coarse: &'a Mesh<T>,
    /// For each old edge and face, the first slot of the edges and of the faces inside it. An edge
    /// has its middle vertex in place of a face.
    firsts: [Vec<[T::Index; 2]>; 2],
    /// The slot of each edge and face in the present pattern. A group writes four, whatever its size.
    slots: [[T::Index; 256 + 4]; 2],
    /// How many edges and faces have been made.
    pub counts: [usize; 2],
}

impl<'a, T: Topology> Links<'a, T> {
    /// Whether the mesh stores edges.
    const USED: bool = T::FULL && T::DIMENSION > 1;

    pub fn new(coarse: &'a Mesh<T>, division: &Division) -> Self {
        let count = |kind| if Self::USED { coarse.slot_count(kind) } else { 0 };
        let mut firsts =
            [Kind::Edge, Kind::Face].map(|kind| vec![[T::Index::NONE; 2]; count(kind)]);
        let edges = division.edges().map_while(|(edge, _)| edge.slot().filter(|_| Self::USED));
        for (edge, middle) in edges.zip(division.first_center()..) {
            firsts[0][edge.index][1] = T::Index::new(middle);
        }
        Self { coarse, firsts, slots: [[T::Index::NONE; _]; 2], counts: [0; 2] }
    }

    /// Reads what will be looked up for the parents at these slots.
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

    /// Sets the `vertices` at those nodes of `pattern` that it knows without a search, and returns
    /// the other nodes.
    #[inline(always)]
    pub fn put_middles<'p>(
        &self,
        parent: Cell,
        pattern: &'p Pattern,
        vertices: &mut [T::Index; 256],
    ) -> &'p [u8] {
        if !Self::USED {
            return &pattern.nodes;
        }
        let rows = T::Family::SHAPE.unwrap_or(pattern.shape).entities(1);
        for (row, old) in rows.iter().zip(self.coarse.slots_below(parent, 1)) {
            vertices[usize::from(node_of(&row[..2]))] = self.firsts[0][old.get()][1];
        }
        &pattern.nodes[pattern.middle_count..]
    }

    /// The first slot of `dimension` inside the edge or face `old`, if a cell has reached that.
    #[inline]
    pub fn first_within(&self, old: Slot, dimension: usize) -> Option<usize> {
        let first = self.firsts[old.kind as usize - 1].get(old.index)?[dimension - 1];
        (first != T::Index::NONE).then(|| first.get())
    }

    /// Puts the edges and faces that the children are the first to have, and links them to all.
    #[inline(always)]
    pub fn add(&mut self, children: &Children<T::Index>, fine: &mut Bulk<T>) {
        if Self::USED {
            self.number_within::<1>(children, fine);
            if T::DIMENSION > 2 {
                self.number_within::<2>(children, fine);
                self.link::<2>(children, fine);
            }
            self.link::<1>(children, fine);
        }
    }

    /// Numbers what lies in the parent's entities of dimension `D`.
    #[inline(always)]
    fn number_within<const D: usize>(&mut self, children: &Children<T::Index>, fine: &mut Bulk<T>) {
        let shape = T::Family::SHAPE.unwrap_or(children.pattern.shape);
        let (rows, olds) = (shape.entities(D), self.coarse.slots_below(children.parent, D));
        let [edges, faces] = &children.pattern.skeletons;
        for (local, (row, old)) in rows.iter().zip(olds).enumerate() {
            let frame = frame(row.len(), |place| children.vertices[1 << (row[place] & 7)]);
            let known = &mut self.firsts[D - 1][old.get()];
            let fresh = known[D - 1] == T::Index::NONE;
            if fresh {
                (0..D).for_each(|d| known[d] = T::Index::new(self.counts[d]));
            }
            let [first_edge, first_face] = known.map(Index::get);
            let group = &edges.groups[D - 1][local];
            self.rank::<1>(group, first_edge, frame);
            if D == 2 {
                self.rank::<2>(&faces.groups[1][local], first_face, frame);
            }
            if fresh {
                self.put::<1>(edges, group.first.into(), group.count.into(), children, fine);
                if D == 2 {
                    let group = &faces.groups[1][local];
                    self.put::<2>(faces, group.first.into(), group.count.into(), children, fine);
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
        children: &Children<T::Index>,
        fine: &mut Bulk<T>,
    ) {
        for (nodes, slot) in
            skeleton.nodes[first..][..count].iter().zip(&self.slots[D - 1][first..])
        {
            fine.put_middle::<D>(slot.get(), children.class, |i| {
                children.vertices[usize::from(nodes[i])]
            });
        }
        self.counts[D - 1] += count;
    }

    /// Puts the pieces of dimension `D` inside the parent, and gives each child all of its own.
    #[inline(always)]
    fn link<const D: usize>(&mut self, children: &Children<T::Index>, fine: &mut Bulk<T>) {
        let skeleton = &children.pattern.skeletons[D - 1];
        let (first, end) = (skeleton.first_inside, skeleton.nodes.len());
        for (place, slot) in self.slots[D - 1][first..end].iter_mut().zip(self.counts[D - 1]..) {
            *place = T::Index::new(slot);
        }
        self.put::<D>(skeleton, first, end - first, children, fine);
        for (uses, cell) in skeleton.uses.iter().zip(children.first_child..) {
            fine.put_below::<D>(cell, |local| self.slots[D - 1][usize::from(uses[local])]);
        }
    }
}
