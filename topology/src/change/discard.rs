//! Removing entities in batches.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use fixedbitset::FixedBitSet;
use meshloom_core::{Cell, Entity, Index, Kind, Slot, Vertex};

use crate::store::State;
use crate::{Mesh, Topology};

/// Once one cell in this many goes, passes in storage order beat jumping from cell to cell.
const SWEEP: usize = 16;

impl<T: Topology> Mesh<T> {
    /// Removes `objects`, which are distinct and bound nothing, and whatever then bounds nothing.
    #[doc(hidden)]
    pub fn discard(&mut self, objects: &[Entity]) {
        let cells = objects.iter().filter_map(|object| object.as_cell()).map(|cell| cell.index());
        let loose = objects.iter().filter(|object| object.kind() != Kind::Cell);
        let loose: Vec<Slot> = loose.filter_map(|&object| self.slot(object)).collect();
        let is_many = objects.len() * SWEEP > self.slot_count(Kind::Cell);
        let mut many =
            FixedBitSet::with_capacity(if is_many { self.slot_count(Kind::Cell) } else { 0 });
        let mut vertices = if is_many {
            cells.clone().for_each(|cell| many.insert(cell));
            self.vertices_of(many.ones(), usize::MAX)
        } else {
            self.vertices_of(cells.clone(), usize::MAX)
        };
        vertices.extend(loose.iter().flat_map(|&slot| self.corners_at(slot)).map(|v| v.index()));

        let bounding = self.listed_boundaries(&vertices);
        loose.into_iter().for_each(|slot| self.erase(slot));
        if is_many {
            vertices.sort_unstable();
            self.sweep(many.ones(), &vertices);
        } else {
            self.erase_cells(cells.clone(), &vertices);
            for &kind in Self::MIDDLE_KINDS.iter().filter(|_| T::FULL) {
                self.erase_below(cells.clone(), kind);
            }
        }
        bounding.into_iter().for_each(|slot| self.erase_if_loose(slot));
        vertices
            .into_iter()
            .for_each(|vertex| self.erase_if_loose(Slot::new(Kind::Vertex, vertex)));
    }

    /// The listed faces and then edges at `vertices` that bound something now.
    fn listed_boundaries(&self, vertices: &[usize]) -> Vec<Slot> {
        let mut found = Vec::new();
        for &kind in Self::MIDDLE_KINDS {
            let level = self.level(kind);
            for &vertex in vertices {
                let listed =
                    level.around.row(vertex).iter().map(|slot| Slot::new(kind, slot.get()));
                let first = listed.filter(|slot| level.row(slot.index)[0].get() == vertex);
                found.extend(first.filter(|&slot| !self.is_loose(slot)));
            }
        }
        found
    }

    /// Removes `cells`, whose corners are among `vertices`, and leaves their closure.
    pub(crate) fn erase_cells(&mut self, cells: impl Iterator<Item = usize>, vertices: &[usize]) {
        cells.for_each(|cell| self.erase(Slot::new(Kind::Cell, cell)));
        let level = self.level_mut(Kind::Cell);
        for &vertex in vertices {
            level.around.retain(vertex, |cell| !level.states[cell].is(State::DEAD));
        }
    }

    /// Updates the edges or faces that removed `cells` had on a full topology, and removes those
    /// that have no cell left and are not listed.
    pub(crate) fn erase_below(&mut self, cells: impl Iterator<Item = usize>, kind: Kind) {
        for cell in cells.map(Cell::new) {
            for local in 0..self.shape(cell).entities(kind as usize).len() {
                let Some(slot) = self.slot(self.below(cell, kind as usize, local)) else {
                    continue;
                };
                let bare = match kind as usize == T::DIMENSION - 1 {
                    true => self.update_side(slot, |mesh, cell| mesh.levels[3].is_live(cell)),
                    false => self.is_bare_edge(slot.index),
                };
                self.erase_if_bare(slot, bare);
            }
        }
    }

    /// [`erase_cells`](Self::erase_cells) and [`erase_below`](Self::erase_below) for many cells.
    /// What is looked up at random is a bit, so that it is in the cache.
    fn sweep(&mut self, cells: impl Iterator<Item = usize>, vertices: &[usize]) {
        cells.for_each(|cell| self.erase(Slot::new(Kind::Cell, cell)));
        let level = self.level_mut(Kind::Cell);
        let live = level.bits(|_, state| !state.is(State::DEAD));
        vertices.iter().for_each(|&vertex| level.around.retain(vertex, |cell| live[cell]));
        for &kind in Self::MIDDLE_KINDS.iter().filter(|_| T::FULL) {
            let is_side = kind as usize == T::DIMENSION - 1;
            let mut used = FixedBitSet::with_capacity(self.slot_count(kind));
            for cell in live.ones().take_while(|_| !is_side).map(Cell::new) {
                let row = self.slots_below(cell, 1).iter().filter(|&&edge| edge != T::Index::NONE);
                row.for_each(|edge| used.insert(edge.get()));
            }
            for slot in (0..self.slot_count(kind)).map(|index| Slot::new(kind, index)) {
                if self.is_live(slot) {
                    let bare = match is_side {
                        true => self.update_side(slot, |_, cell| live[cell]),
                        false => !used[slot.index],
                    };
                    self.erase_if_bare(slot, bare);
                }
            }
        }
    }

    /// Takes the cells that are not `live` away from a side, and tells whether it has none left.
    #[inline(always)]
    fn update_side(&mut self, side: Slot, live: impl Fn(&Self, usize) -> bool) -> bool {
        let none = T::Index::NONE;
        let Some(tables) = self.topology.tables() else { return false };
        let kept = |cell: T::Index| select_unpredictable(live(self, cell.get()), cell, none);
        let [a, b] = if self.state(side).is(State::JUNCTION) {
            let corners = self.corners_at(side);
            let mut cells = self.uses(&corners).map(|(cell, _)| T::Index::new(cell.index()));
            [(); 2].map(|()| cells.next().unwrap_or(none))
        } else {
            let [a, b] = tables.side_cells[side.index];
            [kept(a), kept(b)]
        };
        self.topology
            .tables_mut()
            .into_iter()
            .for_each(|t| t.side_cells[side.index] = [a.min(b), a.max(b)]);
        a.min(b) == none
    }

    /// Removes an edge or face that is `bare` of cells, unless it is listed.
    #[inline(always)]
    fn erase_if_bare(&mut self, slot: Slot, bare: bool) {
        if bare && !self.state(slot).is(State::LISTED) {
            self.erase(slot);
        }
    }

    #[inline]
    fn is_bare_edge(&self, edge: usize) -> bool {
        let ends = &self.level(Kind::Edge).corners[2 * edge..];
        self.uses(&[Vertex::new(ends[0].get()), Vertex::new(ends[1].get())]).next().is_none()
    }

    #[inline]
    fn erase_if_loose(&mut self, slot: Slot) {
        if !self.state(slot).is(State::DEAD) && self.is_loose(slot) {
            self.erase(slot);
        }
    }

    /// Marks one slot as a gap. A cell stays listed around its vertices.
    #[inline]
    pub(crate) fn erase(&mut self, slot: Slot) {
        let level = &mut self.levels[slot.kind as usize];
        if slot.kind == Kind::Vertex {
            self.by_id.remove(level, slot.index);
        } else if level.states[slot.index].is(State::LISTED) {
            level.unlist(slot.index);
        }
        level.states[slot.index].set(State::DEAD, true);
        level.dead += 1;
        self.attached.clear(slot);
    }
}
