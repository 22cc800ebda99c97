//! Filling a blank mesh in place, for algorithms whose output needs no checks and no copy.

use meshloom_core::vector::Vector;
use meshloom_core::{Entity, Kind, Result, Shape, Vertex};

use crate::store::State;
use crate::{Mark, Mesh, Topology};

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// Makes room for vertices and cells. The caller puts one in each new slot, and then calls
    /// [`end_bulk`](Self::end_bulk).
    pub fn begin_bulk(&mut self, vertices: usize, cells: usize) -> Result<Mark> {
        let mark = self.mark();
        self.grow(Kind::Vertex, vertices)?;
        self.grow(Kind::Cell, cells).map(|_| mark)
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

    /// Makes the adjacencies. Edges and faces take the class of their first cell.
    pub fn end_bulk(&mut self, mark: Mark) -> Result<()> {
        self.connect(mark)
    }

    /// The edge or face with these vertices, which is added on `class` if there is none.
    pub fn find_or_add(&mut self, vertices: &[Vertex], class: u32) -> Result<Entity> {
        self.find_middle(vertices).map_or_else(|| self.add_loose(vertices, class), Ok)
    }
}
