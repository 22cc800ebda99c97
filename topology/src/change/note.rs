//! Which edges and faces a parcel must name, because the receiver could not derive them: those
//! with another class than one of their cells, facing the other way, or with data.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Index, Kind, Slot, Vertex};

use super::{Manifest, parcel::BLOCK};
use crate::store::{State, Tables, read_ahead};
use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// Completes and sorts `manifest.noted` for a receiver of either topology, given its cells and
    /// its entities that bound nothing. It takes time proportional to the mesh.
    #[doc(hidden)]
    pub fn note(&self, manifest: &mut Manifest) {
        let all = self.live_slots(Kind::Vertex).collect();
        let given = core::mem::replace(&mut manifest.vertices, all);
        self.note_among(manifest, true, &|_| true);
        manifest.vertices = given;
    }

    /// `packed` passes at least the manifest's vertices.
    pub(super) fn note_among(
        &self,
        manifest: &mut Manifest,
        for_reduced: bool,
        packed: &dyn Fn(Vertex) -> bool,
    ) {
        match self.topology.tables() {
            Some(tables) => self.note_from_cells(tables, manifest),
            None => self.note_from_lists(manifest, packed),
        }
        let noted = &mut manifest.noted;
        for position in 0..noted.len() {
            // A reduced topology would derive this face's class for edges that do not have it.
            let face = noted[position];
            if for_reduced && face.kind() == Kind::Face && self.class_rank(self.class(face)).0 < 3 {
                self.for_each_below(face, 1, |edge| noted.push(edge));
            }
        }
        noted.sort_unstable();
        noted.dedup();
        let edges = noted.partition_point(|entity| entity.kind() == Kind::Edge);
        noted.rotate_left(edges);
    }

    fn note_from_cells(&self, tables: &Tables<T::Storage>, manifest: &mut Manifest) {
        for &kind in Self::MIDDLE_KINDS {
            let (states, any_data) = (&*self.level(kind).states, self.attached.has_any(kind));
            let below = |&cell: &usize| tables.below::<T::Family>(cell, kind as usize);
            let of_note = |class: u32, index: usize, state: State| {
                let data = any_data && self.attached.has(Slot::new(kind, index));
                (state.class() != class) | state.is(State::REVERSED) | data
            };
            // A large parcel can pay for a bit for each entity, and those stay in the cache.
            let usual = manifest.cells.first().filter(|_| 32 * manifest.cells.len() > states.len());
            let usual = usual.map(|&cell| self.cell_class(Cell::new(cell)));
            let bits =
                usual.map(|class| self.level(kind).bits(|i, state| of_note(class, i, state)));
            for (place, cell) in manifest.cells.iter().enumerate() {
                if place % BLOCK == 0 {
                    read_ahead(
                        manifest.cells[place..].iter().take(BLOCK).map(|cell| below(cell)[0]),
                    );
                }
                let class = self.cell_class(Cell::new(*cell));
                let row = below(cell).iter().map(|index| index.get());
                let note = |index| manifest.noted.push(Entity::at(kind, index));
                match bits.as_ref().filter(|_| usual == Some(class)) {
                    Some(bits) => row.filter(|&index| bits[index]).for_each(note),
                    None => row
                        .filter(|&i| states.get(i).is_some_and(|&state| of_note(class, i, state)))
                        .for_each(note),
                }
            }
        }
    }

    /// Whatever is of note on a reduced topology is stored, or is an edge of a face that is.
    fn note_from_lists(&self, manifest: &mut Manifest, packed: &dyn Fn(Vertex) -> bool) {
        let (mut cells, mut edges) = (manifest.cells.clone(), Vec::new());
        cells.sort_unstable();
        let mut consider = |entity: Entity, class: u32, special: bool| {
            let corners = self.corners(entity);
            let wants = |cell: Cell| {
                (special || self.cell_class(cell) != class)
                    && cells.binary_search(&cell.index()).is_ok()
            };
            if corners.into_iter().all(packed) && self.uses(&corners).any(|(cell, _)| wants(cell)) {
                manifest.noted.push(entity);
            }
        };
        for &kind in Self::MIDDLE_KINDS {
            let level = self.level(kind);
            for &vertex in &manifest.vertices {
                for slot in level.around.row(vertex).iter().map(|slot| Slot::new(kind, slot.get()))
                {
                    let (state, row) = (self.state(slot), level.row(slot.index));
                    if row[0].get() == vertex {
                        let special = state.is(State::REVERSED) || self.attached.has(slot);
                        consider(self.entity(slot), state.class(), special);
                    }
                    if kind == Kind::Face && self.class_rank(state.class()).0 < 3 {
                        let next = row.iter().position(|v| v.get() == vertex).map_or(0, |i| i + 1);
                        let mut ends = [vertex, row[next % row.len()].get()].map(Vertex::new);
                        crate::store::put_in_order(&mut ends, |vertex| self.vertex_id(vertex));
                        edges.push((Entity::spanning(&ends), state.class()));
                    }
                }
            }
        }
        edges.sort_unstable();
        edges.dedup();
        edges.into_iter().for_each(|(edge, class)| consider(edge, class, false));
    }
}
