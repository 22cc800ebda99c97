//! Entities with their closure and data, as bytes that another part can take in.
//!
//! A parcel holds vertices and cells. The receiver derives edges and faces, so only those are
//! *noted* that it could not: ones that bound no cell, have another class than their cell, face
//! the other way or carry data.

use alloc::vec::Vec;

use meshloom_core::attached::SKIP;
use meshloom_core::{Entity, Family, Kind, Map, Pack, Reader, Result, Slot, Vertex, ensure};

use super::{Mark, manifest::Manifest, note::NoteFilter};
use crate::store::{State, read_ahead};
use crate::{Corners, Mesh, Topology};

const ABSENT: u32 = u32::MAX;
/// How many cells of a parcel are fetched into the cache at a time.
const BLOCK: usize = 128;

/// The number of each vertex within a parcel. An array over the whole mesh is faster, but only a
/// large parcel can pay for clearing it.
enum Numbers {
    Few(Map<Vertex, u32>),
    Many(Vec<u32>),
}

impl Numbers {
    fn new(objects: usize, vertices: usize) -> Self {
        match 64 * objects > vertices {
            true => Self::Many(alloc::vec![ABSENT; vertices]),
            false => Self::Few(Map::default()),
        }
    }

    #[inline]
    fn get(&self, vertex: Vertex) -> u32 {
        match self {
            Self::Few(numbers) => numbers.get(&vertex).copied().unwrap_or(ABSENT),
            Self::Many(numbers) => numbers[vertex.index()],
        }
    }

    /// The number of `vertex`, which is added to the `manifest` if it is new, and counted there.
    #[inline(always)]
    fn meet(&mut self, vertex: Vertex, manifest: &mut Manifest) -> u32 {
        let number = match self {
            Self::Few(numbers) => numbers.entry(vertex).or_insert(ABSENT),
            Self::Many(numbers) => &mut numbers[vertex.index()],
        };
        if *number == ABSENT {
            *number = manifest.vertices.len() as u32;
            manifest.vertices.push(vertex.index());
            manifest.uses.push(0);
        }
        manifest.uses[*number as usize] += 1;
        *number
    }
}

impl<T: Topology> Mesh<T> {
    /// Appends a parcel of distinct `objects` to `out`. `also` are edges and faces of their closure
    /// to note in any case.
    #[doc(hidden)]
    pub fn pack(&self, objects: &[Entity], also: &[Entity], out: &mut Vec<u8>) -> Result<Manifest> {
        self.pack_with(&self.note_filter(objects.len()), objects, also, out)
    }

    /// [`pack`](Self::pack), with a `filter` that several parcels share.
    #[doc(hidden)]
    pub fn pack_with(
        &self,
        filter: &NoteFilter,
        objects: &[Entity],
        also: &[Entity],
        out: &mut Vec<u8>,
    ) -> Result<Manifest> {
        let (mut manifest, mut open) =
            (Manifest { noted: also.to_vec(), ..Manifest::default() }, Vec::new());
        let mut numbers = Numbers::new(objects.len(), self.slot_count(Kind::Vertex));
        // The cells come first: each is its state, its id and its corners.
        let (cells, start) = (objects.iter().filter(|o| o.kind() == Kind::Cell).count(), out.len());
        out.reserve(cells * (28 + 4 * T::Family::WIDEST.corner_count()));
        (cells, 0usize).pack(out);
        manifest.cells.reserve(objects.len());
        for (place, &object) in objects.iter().enumerate() {
            if place % BLOCK == 0 {
                self.fetch_cells(&objects[place..objects.len().min(place + BLOCK)]);
            }
            if let Some(cell) = object.as_cell() {
                manifest.cells.push(cell.index());
                let (state, id) =
                    (self.state(Slot::new(Kind::Cell, cell.index())), self.cell_id(cell));
                (state.portable(), id).pack(out);
                for vertex in self.cell_vertices(cell) {
                    numbers.meet(vertex, &mut manifest).pack(out);
                }
                open.extend(self.may_note(filter, cell).then_some(cell));
                continue;
            }
            self.corners(object).iter().for_each(|&vertex| _ = numbers.meet(vertex, &mut manifest));
            manifest.noted.extend((object.kind() != Kind::Vertex).then_some(object));
            if object.kind() == Kind::Face {
                self.for_each_below(object, 1, |edge| manifest.noted.push(edge));
            }
        }
        let length = (out.len() - start - 16) as u64;
        out[start + 8..start + 16].copy_from_slice(&length.to_le_bytes());
        let fits = manifest.vertices.len() < ABSENT as usize;
        ensure!(fits, Overflow, "more than 2^32 vertices cannot go to one part at once");
        self.note_among(&mut manifest, &open, !T::FULL, &|vertex| numbers.get(vertex) != ABSENT);

        self.pack_vertices(&manifest.vertices, out);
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
            let (count, length) = input.read()?;
            let body = Reader::new(input.take(length)?);
            let vertices = self.unpack_vertices(input, own_ids.as_mut())?;
            let cells = self.unpack_cells(count, body, &vertices)?;
            self.attached.unpack_slots(Kind::Cell, &cells, input)?;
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

    fn fetch_cells(&self, objects: &[Entity]) {
        let cells = objects.iter().filter_map(|object| object.as_cell());
        read_ahead(cells.clone().map(|cell| self.cell_id(cell) ^ u64::from(self.cell_class(cell))));
        read_ahead(cells.map(|cell| self.cell_vertices(cell).next()));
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

    fn unpack_cells(
        &mut self,
        count: usize,
        mut body: Reader,
        vertices: &[usize],
    ) -> Result<Vec<usize>> {
        let first = self.grow(Kind::Cell, count)?;
        for slot in first..first + count {
            let (state, id) = (State::from_portable(body.read()?), body.read()?);
            self.fill_cell(slot, id, state, read_corners(&mut body, state, vertices)?);
        }
        Ok((first..first + count).collect())
    }

    fn pack_noted(&self, kind: Kind, noted: &[Entity], numbers: &Numbers, out: &mut Vec<u8>) {
        let (noted, mut with_data) = (noted.iter().filter(|e| e.kind() == kind), Vec::new());
        noted.clone().count().pack(out);
        for &entity in noted {
            let slot = self.slot(entity);
            let derived = || State::new(self.shape(entity), self.class(entity));
            let data = slot.filter(|&slot| self.attached.has(slot));
            (slot.map_or_else(derived, |slot| self.state(slot)).portable(), data.is_some())
                .pack(out);
            self.corners(entity).iter().for_each(|vertex| numbers.get(*vertex).pack(out));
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
