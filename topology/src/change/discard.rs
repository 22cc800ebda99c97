//! Removing entities in batches.

use alloc::vec::Vec;

use meshloom_core::{Entity, Index, Kind, Slot};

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
            cells.clone().filter(|_| T::FULL).for_each(|cell| self.erase_loose_below(cell, kind));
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
    pub(crate) fn erase_cells(
        &mut self,
        cells: impl Iterator<Item = usize> + Clone,
        vertices: &[usize],
    ) {
        cells.clone().for_each(|cell| self.erase(Slot::new(Kind::Cell, cell)));
        let level = self.level_mut(Kind::Cell);
        for &vertex in vertices {
            level.around.retain(vertex, |cell| !level.states[cell].is(State::DEAD));
        }
        if T::FULL && T::DIMENSION > 1 {
            cells.for_each(|cell| self.leave_sides(cell));
        }
    }

    fn leave_sides(&mut self, cell: usize) {
        let kind = Kind::ALL[T::DIMENSION - 1];
        for local in 0..self.shape(meshloom_core::Cell::new(cell)).sides().len() {
            let side = self.table_entry(cell, kind, local);
            let rest = self.state(side).is(State::JUNCTION).then(|| {
                let corners = self.corners_at(side);
                let mut cells = self.uses(&corners).map(|(cell, _)| cell.index());
                [(); 2].map(|()| cells.next().unwrap_or(usize::MAX))
            });
            self.topology.tables_mut().into_iter().for_each(|t| t.leave(side.index, cell, rest));
        }
    }

    #[inline]
    fn table_entry(&self, cell: usize, kind: Kind, local: usize) -> Slot {
        let row =
            self.topology.tables().map(|tables| tables.below::<T::Family>(cell, kind as usize));
        Slot::new(kind, row.map_or(0, |row| row[local].get()))
    }

    #[inline]
    fn erase_loose_below(&mut self, cell: usize, kind: Kind) {
        for local in 0..self.shape(meshloom_core::Cell::new(cell)).entities(kind as usize).len() {
            let slot = self.table_entry(cell, kind, local);
            match self.topology.tables() {
                _ if self.state(slot).is(State::DEAD) => {}
                Some(tables) if kind as usize == T::DIMENSION - 1 => {
                    if tables.side_cells[slot.index][0] == T::Index::NONE {
                        self.erase(slot);
                    }
                }
                _ => self.erase_if_loose(slot),
            }
        }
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
        self.revision += 1;
    }
}
