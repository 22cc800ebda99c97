//! Adding entities in batches, and taking a batch back.

use alloc::vec::Vec;

use meshloom_core::vector::Vector;
use meshloom_core::{
    Array, Cell, Entity, Index, Kind, Pack, Reader, Result, Shape, Slot, Vertex, ensure,
};

use crate::store::{State, put_in_order, truncate};
use crate::{Corners, Mesh, Topology};

/// How many slots a mesh had at some moment.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    lengths: [usize; 4],
    next_ids: [u64; 2],
}

impl Mark {
    /// The first slot of `kind` that was added since.
    #[inline]
    pub fn first(&self, kind: Kind) -> usize {
        self.lengths[kind as usize]
    }
}

impl Pack for Mark {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.lengths, self.next_ids).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        Ok(Self { lengths: input.read()?, next_ids: input.read()? })
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    pub fn mark(&self) -> Mark {
        Mark { lengths: Kind::ALL.map(|kind| self.slot_count(kind)), next_ids: self.next_ids }
    }

    /// Takes out what was added since `mark`, in time proportional to it. Nothing may have been
    /// removed or renumbered meanwhile.
    pub fn roll_back(&mut self, mark: Mark) -> Result<()> {
        let kept = self.save_older_entities(mark);
        for slot in mark.first(Kind::Vertex)..self.slot_count(Kind::Vertex) {
            self.by_id.remove(&self.levels[0], slot);
        }
        for kind in Kind::ALL {
            self.level_mut(kind).truncate(mark.first(kind), mark.first(Kind::Vertex));
            self.attached.resize(kind, mark.first(kind));
        }
        truncate(&mut self.coordinates, mark.first(Kind::Vertex) * T::SPACE_DIMENSION);
        if let Some(tables) = self.topology.tables_mut() {
            tables.truncate::<T::Family>(mark.first(Kind::Cell), mark.lengths[T::DIMENSION - 1]);
        }
        self.next_ids = mark.next_ids;
        kept.into_iter().try_for_each(|(kind, entities, data)| {
            let slots = entities.iter().map(|(state, corners)| self.push(*state, corners));
            let slots = slots.map(|slot| Ok(slot?.index)).collect::<Result<Vec<_>>>()?;
            self.attached.unpack_slots(kind, &slots, &mut Reader::new(&data))
        })
    }

    /// Runs `change`, which only adds, and takes it back if it fails.
    pub fn attempt<R>(&mut self, change: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        let mark = self.mark();
        change(self).or_else(|error| self.roll_back(mark).and(Err(error)))
    }
}

type Saved = (Kind, Vec<(State, Corners)>, Vec<u8>);

impl<T: Topology> Mesh<T> {
    /// The edges and faces of older cells that a reduced topology has stored since `mark`, because
    /// they were given data.
    fn save_older_entities(&self, mark: Mark) -> Vec<Saved> {
        let older = |slot: Slot| {
            let corners = self.corners_at(slot);
            let first = self.uses(&corners).next();
            first.is_some_and(|(cell, _)| cell.index() < mark.first(Kind::Cell))
        };
        let save = |&kind: &Kind| {
            let slots = (mark.first(kind)..self.slot_count(kind)).filter(|&index| {
                let slot = Slot::new(kind, index);
                self.level(kind).is_live(index) && self.attached.has(slot) && older(slot)
            });
            let (slots, mut data) = (slots.collect::<Vec<_>>(), Vec::new());
            self.attached.pack_slots(kind, &slots, &mut data);
            let entities = slots.iter().map(|&index| Slot::new(kind, index)).map(|slot| {
                (State::from_portable(self.state(slot).portable()), self.corners_at(slot))
            });
            (kind, entities.collect(), data)
        };
        Self::MIDDLE_KINDS.iter().filter(|_| !T::FULL).map(save).collect()
    }

    /// Adds `count` blank slots and returns the first. The caller fills them all, or rolls back.
    pub(crate) fn grow(&mut self, kind: Kind, count: usize) -> Result<usize> {
        let (first, length) = (self.slot_count(kind), self.slot_count(kind) + count);
        if kind == Kind::Vertex {
            let most = Entity::MAX_VERTICES;
            let fits = T::FULL || length <= most;
            ensure!(fits, Overflow, "a part with reduced topology holds at most {most} vertices");
            self.coordinates.try_resize(length * T::SPACE_DIMENSION, Default::default())?;
        }
        if let (Some(tables), 1..) = (self.topology.tables_mut(), kind as usize)
            && kind as usize == T::DIMENSION - 1
        {
            tables.side_cells.try_resize(length, [T::Index::NONE; 2])?;
        }
        self.level_mut(kind).grow(length)?;
        self.attached.resize(kind, length);
        Ok(first)
    }

    /// Fills a blank vertex slot. The position is checked, and the id is not in use.
    #[inline]
    pub(crate) fn fill_vertex(&mut self, slot: usize, id: u64, state: State, position: Vector) {
        self.place(slot, position);
        let vertices = &mut self.levels[Kind::Vertex as usize];
        (vertices.ids[slot], vertices.states[slot]) = (id, state);
        self.by_id.insert(vertices, slot);
        self.next_ids[0] = self.next_ids[0].max(id + 1);
    }

    #[inline]
    pub(crate) fn fill_cell(
        &mut self,
        slot: usize,
        id: u64,
        state: State,
        corners: impl Iterator<Item = usize>,
    ) {
        let cells = self.level_mut(Kind::Cell);
        cells.ids[slot] = id;
        cells.fill(slot, state, corners);
        self.next_ids[1] = self.next_ids[1].max(id + 1);
    }

    /// Makes the adjacencies of the cells that were filled since `mark`. New edges and faces take
    /// the class of their first cell.
    pub(crate) fn connect(&mut self, mark: Mark) -> Result<()> {
        let cells = mark.first(Kind::Cell)..self.slot_count(Kind::Cell);
        let vertex_count = self.slot_count(Kind::Vertex);
        self.level_mut(Kind::Cell).list(cells, vertex_count)?;
        self.grow_tables()?;
        self.link(mark)
    }

    /// Gives every cell a row in the tables of a full topology.
    pub(crate) fn grow_tables(&mut self) -> Result<()> {
        let cells = self.slot_count(Kind::Cell);
        self.topology.tables_mut().map_or(Ok(()), |tables| tables.grow::<T::Family>(cells))
    }

    /// The rest of [`connect`](Self::connect), once the cells are listed and have their rows.
    pub(crate) fn link(&mut self, mark: Mark) -> Result<()> {
        let (first, vertex_count) = (mark.first(Kind::Cell), self.slot_count(Kind::Vertex));
        let cells = first..self.slot_count(Kind::Cell);
        if T::FULL {
            let mut vertices = self.vertices_of(cells, mark.first(Kind::Vertex));
            vertices.extend(mark.first(Kind::Vertex)..vertex_count);
            if let Some(tables) = self.topology.tables_mut() {
                tables.link::<T::Family>(&mut self.levels, first, &vertices)?;
            }
            for &kind in Self::MIDDLE_KINDS {
                self.attached.resize(kind, self.slot_count(kind));
            }
            return Ok(());
        }
        Self::MIDDLE_KINDS.iter().try_for_each(|&kind| match self.attached.is_dense(kind) {
            true => self.store_all(kind, first),
            false => Ok(()),
        })
    }

    /// The vertices of `cells` that are below `limit`, each once.
    pub(crate) fn vertices_of(
        &mut self,
        cells: impl Iterator<Item = usize>,
        limit: usize,
    ) -> Vec<usize> {
        let (mut found, [vertices, .., all]) = (Vec::new(), &mut self.levels);
        for vertex in cells.take_while(|_| limit > 0).flat_map(|cell| all.row(cell)) {
            let vertex = vertex.get();
            if vertex < limit && !vertices.states[vertex].is(State::SEEN) {
                vertices.states[vertex].set(State::SEEN, true);
                found.push(vertex);
            }
        }
        found.iter().for_each(|&vertex| vertices.states[vertex].set(State::SEEN, false));
        found
    }

    /// Stores every edge or face of the cells from `first` on.
    pub(crate) fn store_all(&mut self, kind: Kind, first: usize) -> Result<()> {
        for cell in (first..self.slot_count(Kind::Cell)).map(Cell::new) {
            if self.contains(cell) {
                for local in 0..self.shape(cell).entities(kind as usize).len() {
                    self.store(self.below(cell, kind as usize, local))?;
                }
            }
        }
        Ok(())
    }

    /// Adds an edge or face that no cell has, with those edges that it lacks.
    pub(crate) fn add_loose(&mut self, vertices: &[Vertex], class: u32) -> Result<Entity> {
        let (shape, mut corners) =
            (Shape::ALL[vertices.len() - 1], Corners::from_iter(vertices.iter().copied()));
        for row in shape.entities(1).iter().filter(|_| shape != Shape::Line) {
            let ends = corners.select(row);
            match self.find_middle(&ends) {
                Some(edge) => self.list(edge).map(drop)?,
                None => self.add_loose(&ends, class).map(drop)?,
            }
        }
        put_in_order(&mut corners, |vertex| self.vertex_id(vertex));
        self.push(State::new(shape, class), &corners).map(|slot| self.entity(slot))
    }

    /// Appends and lists one edge or face, whose corners are in order, or changes nothing.
    pub(crate) fn push(&mut self, state: State, corners: &[Vertex]) -> Result<Slot> {
        let kind = Kind::ALL[state.shape().dimension()];
        let slot = Slot::new(kind, self.grow(kind, 1)?);
        self.level_mut(kind).fill(slot.index, state, corners.iter().map(|vertex| vertex.index()));
        self.list_slot(slot).map(|()| slot).inspect_err(|_| {
            self.level_mut(kind).cut(slot.index);
            self.attached.resize(kind, slot.index);
        })
    }
}
