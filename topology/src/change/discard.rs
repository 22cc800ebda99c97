//! Removing entities in batches.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Index, Kind, Slot, Vertex};

use crate::store::State;
use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// Removes `objects`, which are distinct and bound nothing, and whatever then bounds nothing.
    #[doc(hidden)]
    pub fn discard(&mut self, objects: &[Entity]) {
        let cells = objects.iter().filter_map(|object| object.as_cell()).map(|cell| cell.index());
        let loose = objects.iter().filter(|object| object.kind() != Kind::Cell);
        let loose: Vec<Slot> = loose.filter_map(|&object| self.slot(object)).collect();
        let mut vertices = self.vertices_of(cells.clone(), usize::MAX);
        vertices.extend(loose.iter().flat_map(|&slot| self.corners_at(slot)).map(|v| v.index()));

        let bounding = self.listed_boundaries(&vertices);
        loose.into_iter().for_each(|slot| self.erase(slot));
        self.erase_cells(cells.clone(), &vertices);
        for &kind in Self::MIDDLE_KINDS {
            let listed = bounding.iter().filter(|slot| slot.kind == kind);
            listed.for_each(|&slot| self.erase_if_loose(slot));
            if T::FULL {
                self.erase_below(cells.clone(), objects.len(), kind, &vertices);
            }
        }
        vertices
            .into_iter()
            .for_each(|vertex| self.erase_if_loose(Slot::new(Kind::Vertex, vertex)));
    }

    /// The listed edges and faces at `vertices` that bound something now.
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

    /// Updates the edges or faces that `count` removed `cells` had on a full topology, and removes
    /// those that have no cell left and are not listed.
    pub(crate) fn erase_below(
        &mut self,
        cells: impl Iterator<Item = usize>,
        count: usize,
        kind: Kind,
        vertices: &[usize],
    ) {
        let (is_side, slots) = (kind as usize == T::DIMENSION - 1, self.slot_count(kind));
        let mark = |mesh: &mut Self, seen| {
            vertices
                .iter()
                .for_each(|&vertex| mesh.levels[0].states[vertex].set(State::SEEN, seen));
        };
        let visit = |mesh: &mut Self, index: usize| {
            let (slot, level) = (Slot::new(kind, index), mesh.level(kind));
            let touched = |vertex: &T::Index| mesh.levels[0].states[vertex.get()].is(State::SEEN);
            if level.is_live(index) && level.corners[index * level.width..][..2].iter().all(touched)
            {
                let bare = if is_side { mesh.update_side(slot) } else { mesh.is_bare_edge(index) };
                if bare && !mesh.state(slot).is(State::LISTED) {
                    mesh.erase(slot);
                }
            }
        };
        mark(self, true);
        // Beyond this share, one pass in storage order beats jumping from cell to cell.
        if count * 32 > slots {
            (0..slots).for_each(|index| visit(self, index));
        } else {
            for cell in cells.map(Cell::new) {
                for local in 0..self.shape(cell).entities(kind as usize).len() {
                    let below = self.below(cell, kind as usize, local).slot();
                    below.into_iter().for_each(|slot| visit(self, slot.index));
                }
            }
        }
        mark(self, false);
    }

    /// Takes removed cells away from a side, and tells whether it has none left.
    #[inline]
    fn update_side(&mut self, side: Slot) -> bool {
        let none = T::Index::NONE;
        let Some(tables) = self.topology.tables() else { return false };
        let live =
            |cell: T::Index| if self.level(Kind::Cell).is_live(cell.get()) { cell } else { none };
        let [a, b] = if self.state(side).is(State::JUNCTION) {
            let corners = self.corners_at(side);
            let mut cells = self.uses(&corners).map(|(cell, _)| T::Index::new(cell.index()));
            [(); 2].map(|()| cells.next().unwrap_or(none))
        } else {
            let [a, b] = tables.side_cells[side.index];
            [live(a), live(b)]
        };
        self.topology
            .tables_mut()
            .into_iter()
            .for_each(|t| t.side_cells[side.index] = [a.min(b), a.max(b)]);
        a.min(b) == none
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
