//! Which edges and faces a parcel must name, because the receiver could not derive them: those
//! with another class than one of their cells, facing the other way, or with data.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Index, Kind, Slot, Vertex};

use super::manifest::Manifest;
use crate::store::{State, Tables, read_ahead};
use crate::{Mesh, Topology};

/// How many cells have their edges or faces fetched at once.
const BLOCK: usize = 128;
const MIXED: u32 = u32::MAX;

/// Rules out most cells of a full topology as having nothing to note, by their vertices alone.
#[doc(hidden)]
#[derive(Default)]
pub struct NoteFilter {
    /// For each vertex, the class of all edges and faces that start at it, unless one of those is
    /// turned, has data or has another. Empty if nothing is ruled out.
    classes: Vec<u32>,
}

impl<T: Topology> Mesh<T> {
    /// A filter for that many cells. It takes a pass over the mesh, so a few get one that passes all.
    #[doc(hidden)]
    pub fn note_filter(&self, cells: usize) -> NoteFilter {
        if !T::FULL || 32 * cells < self.slot_count(Kind::Cell) {
            return NoteFilter::default();
        }
        let mut classes: Vec<_> =
            self.level(Kind::Vertex).states.iter().map(|s| s.class()).collect();
        for &kind in Self::MIDDLE_KINDS {
            let (level, any_data) = (self.level(kind), self.attached.has_any(kind));
            let rows = level.corners.chunks_exact(level.width).zip(level.states.iter());
            for (index, (row, state)) in rows.enumerate().filter(|(_, row)| !row.1.is(State::DEAD))
            {
                let class = &mut classes[row[0].get()];
                let has_data = any_data && self.attached.has(Slot::new(kind, index));
                if state.class() != *class || state.is(State::REVERSED) || has_data {
                    *class = MIXED;
                }
            }
        }
        NoteFilter { classes }
    }

    /// Whether `filter` leaves open that `cell` has something to note.
    #[inline(always)]
    pub(super) fn may_note(&self, filter: &NoteFilter, cell: Cell) -> bool {
        let differs =
            |vertex: Vertex| filter.classes.get(vertex.index()) != Some(&self.cell_class(cell));
        T::FULL && self.cell_vertices(cell).fold(false, |any, vertex| any | differs(vertex))
    }

    /// Completes and sorts `manifest.noted` for a receiver of either topology, given its cells and
    /// its entities that bound nothing. It takes time proportional to the mesh.
    #[doc(hidden)]
    pub fn note(&self, manifest: &mut Manifest) {
        let (all, filter) =
            (self.live_slots(Kind::Vertex).collect(), self.note_filter(manifest.cells.len()));
        let mut open: Vec<_> = manifest.cells.iter().copied().map(Cell::new).collect();
        open.retain(|&cell| self.may_note(&filter, cell));
        let given = core::mem::replace(&mut manifest.vertices, all);
        self.note_among(manifest, &open, true, &|_| true);
        manifest.vertices = given;
    }

    /// `open` are the manifest's cells that [may have something to note](Self::may_note), and
    /// `packed` passes at least its vertices.
    pub(super) fn note_among(
        &self,
        manifest: &mut Manifest,
        open: &[Cell],
        for_reduced: bool,
        packed: &dyn Fn(Vertex) -> bool,
    ) {
        match self.topology.tables() {
            Some(tables) => self.note_from_cells(tables, open, &mut manifest.noted),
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

    fn note_from_cells(
        &self,
        tables: &Tables<T::Storage>,
        cells: &[Cell],
        noted: &mut Vec<Entity>,
    ) {
        for &kind in Self::MIDDLE_KINDS {
            let (states, any_data) = (&*self.level(kind).states, self.attached.has_any(kind));
            let below = |cell: &Cell| tables.below::<T::Family>(cell.index(), kind as usize);
            for block in cells.chunks(BLOCK) {
                read_ahead(block.iter().map(|cell| below(cell)[0]));
                read_ahead(block.iter().flat_map(below).map(|at| states.get(at.get()).copied()));
                for cell in block {
                    let class = self.cell_class(*cell);
                    for index in below(cell).iter().map(|index| index.get()) {
                        let Some(state) = states.get(index) else { continue };
                        let has_data = any_data && self.attached.has(Slot::new(kind, index));
                        if (state.class() != class) | state.is(State::REVERSED) | has_data {
                            noted.push(Entity::at(kind, index));
                        }
                    }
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
