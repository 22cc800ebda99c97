//! A mesh on one part, and what it stores directly.
#![allow(clippy::implied_bounds_in_impls, reason = "rustdoc shows only the item of `Iterator`")]

use alloc::{sync::Arc, vec::Vec};
use core::fmt;

use generic_array::GenericArray;
use meshloom_core::attached::Attached;
use meshloom_core::sets::{Sets, Tags};
use meshloom_core::{
    Array, Cell, DiscreteModel, Family, Index, Kind, Pack, Reader, Result, Slot, Storage, Vertex,
    ensure,
};

use crate::store::{Level, Tables, VertexIds, most_corners, pack_array, unpack_array};
use crate::{Connectivity, Point, Topology};

/// An unstructured mesh with its classification, tags and fields.
///
/// Queries take time independent of the size of the mesh. Like slices, those that return no
/// `Result` may panic on a handle that is removed or from another mesh, or on the number of a side
/// that the cell does not have. [`contains`](Self::contains) checks a handle.
///
/// ```
/// # use meshloom_core::{Cell, Simplex, U3};
/// # use meshloom_topology::{BoxMesh, Mesh, Reduced};
/// let cube: Mesh<Reduced<Simplex<U3>>> = BoxMesh::new(&[1, 1, 1]).build()?;
/// assert_eq!([0, 1, 2, 3].map(|dimension| cube.count(dimension)), [8, 19, 18, 6]);
/// let longest = cube.adjacent(Cell::new(0), 1).map(|edge| cube.measure(edge)).fold(0.0, f64::max);
/// assert_eq!(longest, 3.0_f64.sqrt());
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Mesh<T: Topology> {
    pub(crate) topology: T,
    /// By [`Kind`].
    pub(crate) levels: [Level<T::Storage>; 4],
    pub(crate) coordinates: <T::Storage as Storage>::Array<T::Scalar>,
    pub(crate) by_id: VertexIds<T::Storage>,
    /// Above the id of every vertex, and of every cell.
    pub(crate) next_ids: [u64; 2],
    pub(crate) attached: Attached,
    pub(crate) model: Arc<DiscreteModel>,
    pub(crate) sets: Arc<Sets>,
    pub(crate) part_tags: Tags,
    pub(crate) renumberings: u64,
    /// New global ids leave this remainder by this divisor, so that parts can make them apart.
    pub(crate) id_lane: [u64; 2],
    /// Where a tag's value is packed, so that setting one does not allocate.
    pub(crate) scratch: Vec<u8>,
}

impl<T: Topology> Default for Mesh<T> {
    fn default() -> Self {
        const { assert!(T::SPACE_DIMENSION >= T::DIMENSION, "the cells do not fit in the space") };
        let widest = T::Family::WIDEST;
        let [edge, face] = [1, 2].map(most_corners::<T::Family>);
        let kinds = [(0, true), (edge, false), (face, false), (widest.corner_count(), true)];
        Self {
            topology: T::default(),
            levels: kinds.map(|(width, has_ids)| Level::new(width, has_ids)),
            coordinates: Default::default(),
            by_id: VertexIds::default(),
            next_ids: [0; 2],
            attached: Attached::new(T::DIMENSION),
            model: Arc::default(),
            sets: Arc::default(),
            part_tags: Tags::default(),
            renumberings: 0,
            id_lane: [0, 1],
            scratch: Vec::new(),
        }
    }
}

impl<T: Topology> Mesh<T> {
    /// A mesh with no entities and an empty model.
    pub fn new() -> Self {
        Self::default()
    }

    /// The dimension of the cells.
    pub const fn dimension(&self) -> usize {
        T::DIMENSION
    }

    /// The geometric model that entities are classified on.
    pub fn model(&self) -> &DiscreteModel {
        &self.model
    }

    /// Changes the model, to add entities or groups. Entities cannot be taken out of it.
    pub fn edit_model<R>(
        &mut self,
        edit: impl FnOnce(&mut DiscreteModel) -> Result<R>,
    ) -> Result<R> {
        let mut model = DiscreteModel::clone(&self.model);
        let result = edit(&mut model)?;
        let kept = model.all().starts_with(self.model.all());
        ensure!(kept, Argument, "the model must keep the entities that it has");
        self.model = Arc::new(model);
        Ok(result)
    }

    /// Every vertex, in storage order.
    #[inline]
    pub fn vertices(
        &self,
    ) -> impl Iterator<Item = Vertex> + DoubleEndedIterator + Clone + use<'_, T> {
        self.level(Kind::Vertex).live().map(Vertex::new)
    }

    /// Every cell, in storage order.
    #[inline]
    pub fn cells(&self) -> impl Iterator<Item = Cell> + DoubleEndedIterator + Clone + use<'_, T> {
        self.level(Kind::Cell).live().map(Cell::new)
    }

    /// The corners of `cell`, in the order of its reference shape.
    #[inline(always)]
    pub fn cell_vertices(
        &self,
        cell: Cell,
    ) -> impl Iterator<Item = Vertex> + ExactSizeIterator + Clone + use<'_, T> {
        self.cell_row(cell.index()).iter().map(|vertex| Vertex::new(vertex.get()))
    }

    /// The cells around `vertex`, ascending.
    #[inline(always)]
    pub fn vertex_cells(
        &self,
        vertex: Vertex,
    ) -> impl Iterator<Item = Cell> + ExactSizeIterator + Clone + use<'_, T> {
        self.level(Kind::Cell).around.row(vertex.index()).iter().map(|cell| Cell::new(cell.get()))
    }

    /// The global id of `vertex`, which is at first its position in the input.
    #[inline]
    pub fn vertex_id(&self, vertex: Vertex) -> u64 {
        self.level(Kind::Vertex).ids[vertex.index()]
    }

    /// The global id of `cell`, which is at first its position in the input.
    #[inline]
    pub fn cell_id(&self, cell: Cell) -> u64 {
        self.level(Kind::Cell).ids[cell.index()]
    }

    /// The vertex with that global id.
    #[inline]
    pub fn vertex_with_id(&self, id: u64) -> Option<Vertex> {
        self.by_id.find(self.level(Kind::Vertex), id).map(Vertex::new)
    }

    /// The coordinates, indexed by [`Vertex::index`]. `GenericArray::slice_from_chunks` flattens
    /// them, and the connectivity too. Removed vertices stay in the slice until the
    /// mesh is [compacted](Self::compact).
    #[inline]
    pub fn points(&self) -> &[Point<T>] {
        GenericArray::chunks_from_slice(&self.coordinates).0
    }

    /// The vertices of each cell, indexed by [`Cell::index`]. It is refused while removed cells
    /// leave gaps, which [`compact`](Self::compact) closes.
    pub fn connectivity(&self) -> Result<&[Connectivity<T>]> {
        let cells = self.level(Kind::Cell);
        ensure!(cells.dead == 0, Stale, "removed cells have left gaps: compact the mesh first");
        Ok(cells.cell_rows::<T::Family>())
    }

    /// The heap that the mesh holds, spare capacity included and the model left out.
    pub fn heap_bytes(&self) -> usize {
        self.levels.iter().map(Level::heap_bytes).sum::<usize>()
            + self.topology.tables().map_or(0, Tables::heap_bytes)
            + self.coordinates.heap_bytes()
            + self.by_id.heap_bytes()
            + self.attached.heap_bytes()
    }

    #[inline(always)]
    pub(crate) fn level(&self, kind: Kind) -> &Level<T::Storage> {
        &self.levels[kind as usize]
    }

    #[inline(always)]
    pub(crate) fn level_mut(&mut self, kind: Kind) -> &mut Level<T::Storage> {
        &mut self.levels[kind as usize]
    }

    #[inline(always)]
    pub(crate) fn cell_row(&self, cell: usize) -> &[T::Index] {
        let cells = self.level(Kind::Cell);
        let rows = cells.cell_rows::<T::Family>();
        &rows[cell][..T::Family::SHAPE.unwrap_or_else(|| cells.states[cell].shape()).corner_count()]
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// The kinds between vertices and cells that this mesh has, faces first.
    pub const MIDDLE_KINDS: &'static [Kind] = [Kind::Face, Kind::Edge].split_at(3 - T::DIMENSION).1;

    /// The length of the arrays that are indexed by slots of `kind`, gaps included.
    #[inline]
    pub fn slot_count(&self, kind: Kind) -> usize {
        self.level(kind).len()
    }

    /// The slots of `kind` that are in use, ascending.
    pub fn live_slots(&self, kind: Kind) -> impl Iterator<Item = usize> + use<'_, T> {
        self.level(kind).live()
    }

    /// The cells in the slots before `end`, which is at most their number.
    #[inline]
    pub fn cells_before(&self, end: usize) -> impl Iterator<Item = Cell> + Clone + use<'_, T> {
        self.level(Kind::Cell).live_before(end).map(Cell::new)
    }

    #[inline]
    pub fn is_live(&self, slot: Slot) -> bool {
        self.level(slot.kind).is_live(slot.index)
    }

    /// How many slots of `kind` are in use.
    pub fn stored_count(&self, kind: Kind) -> usize {
        self.level(kind).len() - self.level(kind).dead
    }

    /// A mesh with the same model, tags, fields and sets, and no entities.
    pub fn blank(&self) -> Self {
        self.blank_as()
    }

    /// [`blank`](Self::blank), with another topology of the same cells.
    pub fn blank_as<U: Topology<Family = T::Family>>(&self) -> Mesh<U> {
        let (model, sets, part_tags) =
            (self.model.clone(), self.sets.clone(), self.part_tags.clone());
        let (attached, renumberings) = (self.attached.blank(), self.renumberings + 1);
        Mesh { attached, model, sets, part_tags, renumberings, ..Mesh::new() }
    }

    /// Changes whenever entities move to other slots.
    pub fn renumberings(&self) -> u64 {
        self.renumberings
    }

    /// Above the global id of every vertex, and of every cell, that the mesh has had.
    pub fn next_ids(&self) -> [u64; 2] {
        self.next_ids
    }

    /// Makes new vertices and cells take ids from `first` on that are `lane` modulo `lanes`.
    pub fn set_id_lane(&mut self, first: [u64; 2], lane: u64, lanes: u64) {
        self.next_ids = [0, 1].map(|which| self.next_ids[which].max(first[which]));
        self.id_lane = [lane, lanes];
    }

    /// Uses the model of `other`, which has this one's entities in the same order.
    pub fn share_model(&mut self, other: &Self) {
        self.model = other.model.clone();
    }

    /// Gives back spare capacity. If `roomy`, a large mesh keeps enough to take in ghosts.
    pub fn shrink(&mut self, roomy: bool) {
        self.levels.iter_mut().for_each(|level| level.shrink(roomy));
        self.topology.tables_mut().into_iter().for_each(|tables| tables.shrink(roomy));
        self.coordinates.shrink(roomy);
    }

    /// Appends the arrays as they lie, without the model and sets, for another rank of the same
    /// program.
    pub fn pack_whole(&self, out: &mut Vec<u8>) {
        self.levels.iter().for_each(|level| level.pack(out));
        self.topology.tables().into_iter().for_each(|tables| tables.pack(out));
        pack_array(&self.coordinates, out);
        self.next_ids.pack(out);
        self.attached.pack(out);
        self.part_tags.pack(out);
    }

    /// What [`pack_whole`](Self::pack_whole) wrote, with this mesh's model and sets.
    pub fn unpack_whole(&self, input: &mut Reader) -> Result<Self> {
        let mut mesh = Self { model: self.model.clone(), sets: self.sets.clone(), ..Self::new() };
        for kind in Kind::ALL {
            let vertex_count = mesh.slot_count(Kind::Vertex);
            mesh.level_mut(kind).unpack(vertex_count, input)?;
        }
        if let Some(tables) = mesh.topology.tables_mut() {
            *tables = Tables::unpack(input)?;
        }
        mesh.coordinates = unpack_array(input)?;
        (mesh.next_ids, mesh.attached, mesh.part_tags) = input.read()?;
        mesh.by_id = VertexIds::of(mesh.level(Kind::Vertex));
        Ok(mesh)
    }
}

impl<T: Topology> fmt::Debug for Mesh<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [vertices, cells] = [Kind::Vertex, Kind::Cell].map(|kind| self.stored_count(kind));
        write!(f, "Mesh({}D, {vertices} vertices, {cells} cells)", T::DIMENSION)
    }
}
