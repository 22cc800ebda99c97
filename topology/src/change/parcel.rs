//! Entities with their closure and data, as bytes that another part can take in.
//!
//! A parcel holds vertices and cells. The receiver derives edges and faces, so only those are
//! *noted* that it could not: ones that bound no cell, have another class than their cell, face
//! the other way or carry data.

use alloc::vec::Vec;

use meshloom_core::attached::SKIP;
use meshloom_core::{Cell, Entity, Kind, Map, Pack, Reader, Result, Slot, Vertex, ensure};

use super::Mark;
use crate::store::State;
use crate::{Corners, Mesh, Topology};

/// What a parcel holds, in the same order on both sides.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Manifest {
    pub vertices: Vec<usize>,
    /// How many of the packed objects have each vertex. Only the sender knows.
    pub uses: Vec<usize>,
    pub cells: Vec<usize>,
    /// Faces, then edges.
    pub noted: Vec<Entity>,
}

impl<T: Topology> Mesh<T> {
    /// Appends a parcel of distinct `objects` to `out`. `also` are edges and faces of their closure
    /// to note in any case.
    #[doc(hidden)]
    pub fn pack(&self, objects: &[Entity], also: &[Entity], out: &mut Vec<u8>) -> Result<Manifest> {
        let mut manifest = Manifest { noted: also.to_vec(), ..Manifest::default() };
        let mut numbers = Map::<usize, u32>::default();
        let mut body = Vec::with_capacity(objects.len() * 28);
        for &object in objects {
            let cell = object.as_cell();
            if let Some(cell) = cell {
                manifest.cells.push(cell.index());
                let state = self.state(Slot::new(Kind::Cell, cell.index()));
                (self.cell_id(cell), state.portable()).pack(&mut body);
            } else if object.kind() != Kind::Vertex {
                manifest.noted.push(object);
                if object.kind() == Kind::Face {
                    self.for_each_below(object, 1, |edge| manifest.noted.push(edge));
                }
            }
            for vertex in self.corners(object) {
                let number = *numbers.entry(vertex.index()).or_insert_with(|| {
                    manifest.vertices.push(vertex.index());
                    manifest.uses.push(0);
                    manifest.vertices.len() as u32 - 1
                });
                manifest.uses[number as usize] += 1;
                cell.inspect(|_| number.pack(&mut body));
            }
        }
        let fits = u32::try_from(manifest.vertices.len()).is_ok();
        ensure!(fits, Overflow, "more than 2^32 vertices cannot go to one part at once");
        self.note(&mut manifest);

        self.pack_vertices(&manifest.vertices, out);
        manifest.cells.len().pack(out);
        out.extend_from_slice(&body);
        self.attached.pack_slots(Kind::Cell, &manifest.cells, out);
        for &kind in Self::MIDDLE_KINDS {
            self.pack_noted(kind, &manifest.noted, &numbers, out);
        }
        Ok(manifest)
    }

    /// Takes in parcels, and leaves each reader after its own. Entities that are here already keep
    /// their data. If `apart`, the parcels join each other but nothing that is here. After a
    /// failure, the caller rolls back.
    #[doc(hidden)]
    pub fn unpack(&mut self, parcels: &mut [Reader<'_>], apart: bool) -> Result<Vec<Manifest>> {
        let mark = self.mark();
        let mut own_ids = apart.then(Map::default);
        let mut manifests = Vec::with_capacity(parcels.len());
        for input in parcels.iter_mut() {
            let vertices = self.unpack_vertices(input, own_ids.as_mut())?;
            let cells = self.unpack_cells(input, &vertices)?;
            manifests.push(Manifest { vertices, cells, ..Manifest::default() });
        }
        self.connect(mark)?;
        for &kind in Self::MIDDLE_KINDS {
            // Backwards, so that the first parcel has the last word, as it does on vertices.
            for (input, manifest) in parcels.iter_mut().zip(&mut manifests).rev() {
                self.unpack_noted(kind, input, manifest, mark)?;
            }
        }
        Ok(manifests)
    }

    /// Completes and sorts `manifest.noted`, given its cells and its entities that bound nothing.
    #[doc(hidden)]
    pub fn note(&self, manifest: &mut Manifest) {
        let listed = |vertex: &Vertex| {
            Self::MIDDLE_KINDS.iter().any(|&k| !self.level(k).around.row(vertex.index()).is_empty())
        };
        for cell in manifest.cells.iter().map(|&cell| Cell::new(cell)) {
            // On a reduced topology, whatever is of note touches stored entities at both ends.
            if !T::FULL && self.cell_vertices(cell).filter(listed).nth(1).is_none() {
                continue;
            }
            let class = self.cell_class(cell);
            for &kind in Self::MIDDLE_KINDS {
                self.for_each_below(cell.into(), kind as usize, |entity| {
                    let of_note = match entity.slot().or_else(|| self.slot(entity)) {
                        Some(slot) => {
                            let state = self.state(slot);
                            state.class() != class
                                || state.is(State::REVERSED)
                                || self.attached.has(slot)
                        }
                        None => kind == Kind::Edge && self.class(entity) != class,
                    };
                    manifest.noted.extend(of_note.then_some(entity));
                });
            }
        }
        let noted = &mut manifest.noted;
        for position in 0..noted.len() {
            let face = noted[position];
            // A reduced topology would derive this class for edges that do not have it.
            if face.kind() == Kind::Face && self.class_rank(self.class(face)).0 < 3 {
                self.for_each_below(face, 1, |edge| noted.push(edge));
            }
        }
        noted.sort_unstable_by_key(|entity| (entity.kind() == Kind::Edge, *entity));
        noted.dedup();
    }

    fn pack_vertices(&self, vertices: &[usize], out: &mut Vec<u8>) {
        out.reserve(vertices.len() * (12 + size_of::<crate::Point<T>>()));
        vertices.len().pack(out);
        let level = self.level(Kind::Vertex);
        vertices.iter().for_each(|&vertex| level.ids[vertex].pack(out));
        for &vertex in vertices {
            level.states[vertex].portable().pack(out);
            self.points()[vertex].iter().for_each(|value| value.pack(out));
        }
        self.attached.pack_slots(Kind::Vertex, vertices, out);
    }

    fn unpack_vertices(
        &mut self,
        input: &mut Reader,
        mut own_ids: Option<&mut Map<u64, usize>>,
    ) -> Result<Vec<usize>> {
        let (ids, first) = (input.read::<Vec<u64>>()?, self.slot_count(Kind::Vertex));
        let mut next = first;
        let mut slots = Vec::with_capacity(ids.len());
        for &id in &ids {
            let slot = match &mut own_ids {
                Some(own_ids) => *own_ids.entry(id).or_insert(next),
                None => self.vertex_with_id(id).map_or(next, Vertex::index),
            };
            next += usize::from(slot == next);
            slots.push(slot);
        }
        self.grow(Kind::Vertex, next - first)?;
        for (&id, &slot) in ids.iter().zip(&slots) {
            let (mut state, mut position) = (State::from_portable(input.read()?), [0.0; 3]);
            for value in &mut position[..T::SPACE_DIMENSION] {
                *value = input.read::<T::Scalar>()?.into();
            }
            if slot >= first {
                state.set(State::APART, own_ids.is_some());
                self.fill_vertex(slot, id, state, position);
            }
        }
        let fresh: Vec<_> =
            slots.iter().map(|&slot| if slot < first { SKIP } else { slot }).collect();
        self.attached.unpack_slots(Kind::Vertex, &fresh, input)?;
        Ok(slots)
    }

    fn unpack_cells(&mut self, input: &mut Reader, vertices: &[usize]) -> Result<Vec<usize>> {
        let count = input.read()?;
        let first = self.grow(Kind::Cell, count)?;
        for slot in first..first + count {
            let (id, state) = (input.read()?, State::from_portable(input.read()?));
            self.fill_cell(slot, id, state, read_corners(input, state, vertices)?);
        }
        let cells: Vec<_> = (first..first + count).collect();
        self.attached.unpack_slots(Kind::Cell, &cells, input).map(|()| cells)
    }

    fn pack_noted(
        &self,
        kind: Kind,
        noted: &[Entity],
        numbers: &Map<usize, u32>,
        out: &mut Vec<u8>,
    ) {
        let (noted, mut with_data) = (noted.iter().filter(|e| e.kind() == kind), Vec::new());
        noted.clone().count().pack(out);
        for &entity in noted {
            let slot = self.slot(entity);
            let derived = || State::new(self.shape(entity), self.class(entity));
            let data = slot.filter(|&slot| self.attached.has(slot));
            (slot.map_or_else(derived, |slot| self.state(slot)).portable(), data.is_some())
                .pack(out);
            self.corners(entity).iter().for_each(|vertex| numbers[&vertex.index()].pack(out));
            with_data.extend(data.map(|slot| slot.index));
        }
        self.attached.pack_slots(kind, &with_data, out);
    }

    fn unpack_noted(
        &mut self,
        kind: Kind,
        input: &mut Reader,
        manifest: &mut Manifest,
        mark: Mark,
    ) -> Result<()> {
        let mut with_data = Vec::new();
        for _ in 0..input.read::<usize>()? {
            let (state, has_data) = (State::from_portable(input.read()?), input.read::<bool>()?);
            let corners: Corners =
                read_corners(input, state, &manifest.vertices)?.map(Vertex::new).collect();
            let entity = match self.find_middle(&corners) {
                Some(entity) => entity,
                None => self.add_loose(&corners, state.class())?,
            };
            manifest.noted.push(entity);
            if self.slot(entity).is_some_and(|slot| slot.index < mark.first(kind)) {
                with_data.extend(has_data.then_some(SKIP));
                continue;
            }
            self.set_class(entity, state.class())?;
            if has_data || state.is(State::REVERSED) {
                let slot = self.store(entity)?;
                self.state_mut(slot).set(State::REVERSED, state.is(State::REVERSED));
                with_data.extend(has_data.then_some(slot.index));
            }
        }
        self.attached.unpack_slots(kind, &with_data, input)
    }
}

#[inline]
fn read_corners<'a, 'b>(
    input: &mut Reader<'a>,
    state: State,
    vertices: &'b [usize],
) -> Result<impl Iterator<Item = usize> + use<'a, 'b>> {
    let numbers = input.take(4 * state.shape().corner_count())?.as_chunks().0;
    Ok(numbers.iter().map(|&number| vertices[u32::from_le_bytes(number) as usize]))
}
