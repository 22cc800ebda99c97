//! Filling a blank mesh in place, for algorithms whose output needs no checks and no copy.

use meshloom_core::vector::Vector;
use meshloom_core::{Cell, Entity, Family, Index, Kind, Result, Shape, Slot, Vertex};

use crate::store::{State, VertexIds, join_side, most_corners, put_in_order, width};
use crate::{Mark, Mesh, Topology};

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// Expects that many entities, by kind; edges and faces only on a full topology. The caller
    /// puts in the vertices, then the rest through [`bulk`](Self::bulk), and then calls
    /// [`end_bulk`](Self::end_bulk).
    pub fn begin_bulk(&mut self, counts: [usize; 4]) -> Result<Mark> {
        let mark = self.mark();
        self.grow(Kind::Vertex, counts[0])?;
        (1..4).for_each(|kind| self.levels[kind].reserve_for(counts[kind]));
        if let Some(tables) = self.topology.tables_mut() {
            tables.reserve_for::<T::Family>(counts[3], counts[T::DIMENSION - 1]);
        }
        Ok(mark)
    }

    #[inline(always)]
    pub fn put_vertex(&mut self, slot: usize, id: u64, class: u32, at: Vector) -> Result<()> {
        Self::check_position(at)?;
        self.place(slot, at);
        let vertices = self.level_mut(Kind::Vertex);
        (vertices.ids[slot], vertices.states[slot]) = (id, State::new(Shape::Point, class));
        Ok(())
    }

    /// The arrays, with at least that many edges, faces and cells. Growing them a little at a time
    /// leaves their fresh pages in the cache for the writes that follow.
    pub fn bulk(&mut self, lengths: [usize; 3]) -> Result<Bulk<'_, T>> {
        for (&kind, length) in Kind::ALL[1..].iter().zip(lengths) {
            self.grow(kind, length.saturating_sub(self.slot_count(kind)))?;
        }
        self.grow_tables()?;
        let [vertices, edges, faces, cells] = &mut self.levels;
        let (below, side_cells) =
            self.topology.tables_mut().map(|t| t.slices()).unwrap_or_default();
        Ok(Bulk {
            vertex_ids: &vertices.ids,
            cell_ids: &mut cells.ids,
            states: [&mut edges.states, &mut faces.states, &mut cells.states],
            corners: [&mut edges.corners, &mut faces.corners, &mut cells.corners],
            below,
            side_cells,
        })
    }

    /// The slots of the vertices of a stored edge or face.
    #[inline(always)]
    pub fn stored_corners(&self, slot: Slot) -> &[T::Index] {
        self.level(slot.kind).row(slot.index)
    }

    /// The slots of a cell's edges or faces on a full topology.
    #[inline(always)]
    pub fn slots_below(&self, cell: Cell, dimension: usize) -> &[T::Index] {
        self.topology.tables().map_or(&[], |t| t.below::<T::Family>(cell.index(), dimension))
    }

    /// Makes the remaining adjacencies, given how many edges and faces were put.
    pub fn end_bulk(&mut self, mark: Mark, linked: [usize; 2]) -> Result<()> {
        self.by_id = VertexIds::of(self.level(Kind::Vertex));
        let bound = |kind| self.level(kind).ids.iter().max().map_or(0, |highest| highest + 1);
        self.next_ids = [Kind::Vertex, Kind::Cell].map(bound);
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

/// The arrays of a mesh that is being filled. Rows are given by a function of their column, which
/// answers `NONE` past the end of a shape, so that every loop has a length known to the compiler.
#[doc(hidden)]
pub struct Bulk<'a, T: Topology> {
    vertex_ids: &'a [u64],
    cell_ids: &'a mut [u64],
    /// Of edges, faces and cells.
    states: [&'a mut [State]; 3],
    corners: [&'a mut [T::Index]; 3],
    below: [&'a mut [T::Index]; 2],
    side_cells: &'a mut [[T::Index; 2]],
}

impl<T: Topology> Bulk<'_, T> {
    #[inline(always)]
    pub fn put_cell(
        &mut self,
        slot: usize,
        id: u64,
        class: u32,
        shape: Shape,
        corner: impl Fn(usize) -> T::Index,
    ) {
        let width = T::Family::WIDEST.corner_count();
        (self.cell_ids[slot], self.states[2][slot]) = (id, State::new(shape, class));
        let row = &mut self.corners[2][slot * width..][..width];
        (0..width).for_each(|column| row[column] = corner(column));
    }

    /// Puts an edge or face of dimension `D`, given its vertices in turn.
    #[inline(always)]
    pub fn put_middle<const D: usize>(
        &mut self,
        slot: usize,
        class: u32,
        corner: impl Fn(usize) -> T::Index,
    ) {
        let width = most_corners::<T::Family>(D);
        let (ids, row) = (self.vertex_ids, &mut self.corners[D - 1][slot * width..][..width]);
        let mut put = |vertices: &mut [T::Index]| {
            put_in_order(vertices, |vertex| ids[vertex.get()]);
            row[..vertices.len()].copy_from_slice(vertices);
            Shape::ALL[vertices.len() - 1]
        };
        let shape = match width {
            2 => put(&mut [corner(0), corner(1)]),
            4 if corner(3) != T::Index::NONE => put(&mut [0, 1, 2, 3].map(&corner)),
            _ => put(&mut [corner(0), corner(1), corner(2)]),
        };
        self.states[D - 1][slot] = State::new(shape, class);
    }

    /// Gives a cell its edges or faces, which have been put. Cells come in ascending order.
    #[inline(always)]
    pub fn put_below<const D: usize>(&mut self, cell: usize, slot: impl Fn(usize) -> T::Index) {
        let width = width::<T::Family>(D);
        let row = &mut self.below[D - 1][cell * width..][..width];
        for (column, place) in row.iter_mut().enumerate() {
            let slot = slot(column);
            *place = slot;
            if D + 1 == T::DIMENSION
                && let Some(pair) = self.side_cells.get_mut(slot.get())
            {
                join_side(pair, self.states[D - 1], slot.get(), T::Index::new(cell));
            }
        }
    }
}
