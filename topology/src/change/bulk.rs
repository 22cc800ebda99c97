//! Filling a blank mesh in place, for algorithms whose output needs no checks and no copy.

use meshloom_core::vector::Vector;
use meshloom_core::{Cell, Entity, Kind, Result, Shape, Slot, Vertex};

use crate::store::{State, put_in_order};
use crate::{Mark, Mesh, Topology};

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// Makes room for entities, by kind; for edges and faces only on a full topology. The caller
    /// puts them in and links them, and then calls [`end_bulk`](Self::end_bulk).
    pub fn begin_bulk(&mut self, counts: [usize; 4]) -> Result<Mark> {
        let mark = self.mark();
        Kind::ALL.into_iter().zip(counts).try_for_each(|(kind, n)| self.grow(kind, n).map(drop))?;
        self.topology.tables_mut().map_or(Ok(()), |tables| tables.grow::<T::Family>(counts[3]))?;
        Ok(mark)
    }

    #[inline]
    pub fn put_vertex(&mut self, slot: usize, id: u64, class: u32, at: Vector) -> Result<()> {
        Self::check_position(at)?;
        self.fill_vertex(slot, id, State::new(Shape::Point, class), at);
        Ok(())
    }

    #[inline]
    pub fn put_cell(
        &mut self,
        slot: usize,
        id: u64,
        class: u32,
        shape: Shape,
        corners: impl Iterator<Item = usize>,
    ) {
        self.fill_cell(slot, id, State::new(shape, class), corners);
    }

    /// Puts an edge or face, given its vertices in turn.
    #[inline(always)]
    pub fn put_middle(&mut self, slot: Slot, class: u32, corners: impl Iterator<Item = usize>) {
        let (mut vertices, ids) = ([0; 4], &self.levels[0].ids);
        let count = vertices.iter_mut().zip(corners).map(|(place, vertex)| *place = vertex).count();
        put_in_order(&mut vertices[..count], |vertex| ids[vertex]);
        let state = State::new(Shape::ALL[count - 1], class);
        self.level_mut(slot.kind).fill(slot.index, state, vertices[..count].iter().copied());
    }

    /// Gives a cell its edges or faces. Cells come in ascending order.
    #[inline(always)]
    pub fn put_below(
        &mut self,
        cell: usize,
        dimension: usize,
        slots: impl Iterator<Item = T::Index>,
    ) {
        if let Some(tables) = self.topology.tables_mut() {
            tables.put::<T::Family>(&mut self.levels[dimension], cell, dimension, slots);
        }
    }

    /// The slots of a cell's edges or faces on a full topology.
    #[inline(always)]
    pub fn slots_below(&self, cell: Cell, dimension: usize) -> &[T::Index] {
        self.topology.tables().map_or(&[], |t| t.below::<T::Family>(cell.index(), dimension))
    }

    /// Makes the remaining adjacencies, given how many edges and faces were put.
    pub fn end_bulk(&mut self, mark: Mark, linked: [usize; 2]) -> Result<()> {
        let (vertices, cells) = (self.slot_count(Kind::Vertex), self.slot_count(Kind::Cell));
        let Some(tables) = self.topology.tables_mut() else { return self.connect(mark) };
        tables.truncate::<T::Family>(cells, linked[usize::from(T::DIMENSION == 3)]);
        for (kind, count) in [Kind::Edge, Kind::Face].into_iter().zip(linked) {
            self.level_mut(kind).cut(count);
            self.attached.resize(kind, count);
        }
        self.level_mut(Kind::Cell).list(0..cells, vertices)
    }

    /// The edge or face with these vertices, which is added on `class` if there is none.
    pub fn find_or_add(&mut self, vertices: &[Vertex], class: u32) -> Result<Entity> {
        self.find_middle(vertices).map_or_else(|| self.add_loose(vertices, class), Ok)
    }
}
