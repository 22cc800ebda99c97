//! A part and its field as plain arrays. This is all that depends on the type of the mesh.

use alloc::{vec, vec::Vec};

use meshloom_core::basis::{Basis, ByShape, ShapeFunctions};
use meshloom_core::vector::Vector;
use meshloom_core::{Kind, Result, Slot, Vertex};
use meshloom_parallel::Part;
use meshloom_topology::Topology;

use super::space::Space;
use crate::supermesh::cells::{Cells, NONE, Table};
use crate::supermesh::extract::cells_below;

/// What a part knows of a vertex in other parts. Only those near its boundary are asked about.
pub(super) trait Directory: Sync {
    fn find(&self, id: u64) -> Option<u32>;
    /// The global id and the owner.
    fn name(&self, vertex: u32) -> (u64, usize);
    /// The other parts where it resides.
    fn for_each_copy(&self, vertex: u32, visit: &mut dyn FnMut(usize));
}

impl<T: Topology> Directory for Part<T> {
    fn find(&self, id: u64) -> Option<u32> {
        self.vertex_with_id(id).map(|vertex| vertex.index() as u32)
    }

    fn name(&self, vertex: u32) -> (u64, usize) {
        let vertex = Vertex::new(vertex as usize);
        (self.vertex_id(vertex), self.owner(vertex))
    }

    fn for_each_copy(&self, vertex: u32, visit: &mut dyn FnMut(usize)) {
        self.other_copies(Vertex::new(vertex as usize).into()).for_each(visit);
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Standing {
    /// A ghost, or an empty slot.
    Absent,
    /// On no other part.
    Inner,
    Owner,
    Copy,
}

pub(super) struct Piece<'a> {
    pub space: Space,
    pub directory: &'a dyn Directory,
    /// The part's own come first, and then any ghosts that are used.
    pub cells: Cells,
    pub own_cells: usize,
    pub cell_slots: usize,
    pub vertices: Vec<Standing>,
    /// The components of each node. Nodes are numbered by kind of entity, and then by slot.
    pub values: Vec<f64>,
    /// The nodes of each cell, unless they are its corners.
    nodes: Option<Table>,
    /// For each node after those on vertices: the corners of its entity, and where it lies.
    pub spans: Table,
    pub middles: Vec<Vector>,
    /// The nodes of each cell's map, padded to one length. Empty if the cells are straight.
    curves: Vec<Vector>,
    /// The class of each cell. Empty if materials are not told apart.
    materials: Vec<u32>,
}

impl<'a> Piece<'a> {
    pub fn new<T: Topology>(
        part: &'a Part<T>,
        space: Space,
        values: Vec<f64>,
        ghosts: bool,
    ) -> Result<Self> {
        let cell_slots = part.slot_count(Kind::Cell);
        let cells =
            cells_below(part, if ghosts { cell_slots } else { part.first_ghost(Kind::Cell) })?;
        let classes = (0..cells.len()).map(|cell| part.class(cells.handle(cell).into()));
        let (spans, middles) = middles(part, space)?;
        Ok(Self {
            space,
            directory: part,
            own_cells: part.owned_cells().count(),
            cell_slots,
            vertices: standings(part),
            values,
            nodes: (space.degree() > 1).then(|| nodes(part, space, &cells)).transpose()?,
            spans,
            middles,
            curves: if space.is_curved() { curves(part, space, &cells)? } else { Vec::new() },
            materials: if space.by_material { classes.collect() } else { Vec::new() },
            cells,
        })
    }

    #[inline]
    pub fn nodes_of(&self, cell: usize) -> &[u32] {
        self.nodes.as_ref().unwrap_or(&self.cells.corners).row(cell)
    }

    /// For a loop over the cells that is at `cell`: starts loading a later one's corners and values,
    /// and what `more` has for its nodes, `width` numbers each.
    #[inline]
    pub fn prefetch_after(&self, cell: usize, more: &[f64], width: usize) {
        let nodes = self.nodes.as_ref().unwrap_or(&self.cells.corners);
        self.cells.corners.prefetch_after(cell, &self.cells.points, 1);
        nodes.prefetch_after(cell, &self.values, self.space.components());
        if !more.is_empty() {
            nodes.prefetch_after(cell, more, width);
        }
    }

    /// The first `count` nodes of the map of a curved cell.
    pub fn curve_of(&self, cell: usize, count: usize) -> &[Vector] {
        &self.curves[cell * (self.curves.len() / self.cells.len())..][..count]
    }

    #[inline]
    pub fn material(&self, cell: usize) -> u32 {
        self.materials.get(cell).copied().unwrap_or(0)
    }
}

fn standings<T: Topology>(part: &Part<T>) -> Vec<Standing> {
    let mut standings = vec![Standing::Absent; part.slot_count(Kind::Vertex)];
    for vertex in part.vertices().take_while(|&vertex| !part.is_ghost(vertex)) {
        standings[vertex.index()] = match (part.is_shared(vertex), part.is_owned(vertex)) {
            (false, _) => Standing::Inner,
            (true, true) => Standing::Owner,
            (true, false) => Standing::Copy,
        };
    }
    standings
}

/// The most nodes that any cell has in `basis`.
pub(super) fn most_nodes(space: Space, basis: Basis) -> Result<usize> {
    let mut counts =
        space.shapes().map(|shape| Ok(ShapeFunctions::new(basis, shape)?.nodes().len()));
    counts.try_fold(1, |most, count: Result<usize>| Ok(count?.max(most)))
}

fn nodes<T: Topology>(part: &Part<T>, space: Space, cells: &Cells) -> Result<Table> {
    let (mut firsts, pattern) = ([0; 4], space.layout.pattern(T::DIMENSION));
    for k in 1..4 {
        firsts[k] = firsts[k - 1] + pattern[k - 1] * part.slot_count(Kind::ALL[k - 1]);
    }
    let (mut table, mut all) = (Table::new(most_nodes(space, space.basis)?), ByShape::default());
    for cell in 0..cells.len() {
        let shape = cells.shape(cell);
        let functions = all.get_or_make(shape, || ShapeFunctions::new(space.basis, shape))?;
        let places = part.node_places(cells.handle(cell).into(), functions);
        table.entries.extend(places.map(|(at, _)| (firsts[at.kind as usize] + at.index) as u32));
        table.entries.resize((cell + 1) * table.width, NONE);
    }
    Ok(table)
}

/// Each entity places its node from its own corners, so that its copies get the same bits.
fn middles<T: Topology>(part: &Part<T>, space: Space) -> Result<(Table, Vec<Vector>)> {
    let pattern = space.layout.pattern(T::DIMENSION);
    let kinds = Kind::ALL.into_iter().skip(1).filter(|&kind| pattern[kind as usize] > 0);
    let highest = kinds.clone().map(|kind| kind.dimension(T::DIMENSION)).max().unwrap_or(0);
    let (mut spans, mut middles, mut maps) = (Table::new(1 << highest), vec![], part.cell_maps());
    for kind in kinds {
        let first = middles.len();
        middles.resize(first + part.slot_count(kind), [0.0; 3]);
        spans.entries.resize(middles.len() * spans.width, NONE);
        for index in part.live_slots(kind) {
            let entity = part.entity(Slot::new(kind, index));
            let row = spans.entries[(first + index) * spans.width..].iter_mut();
            row.zip(part.corners(entity)).for_each(|(to, corner)| *to = corner.index() as u32);
            middles[first + index] = match space.is_curved() {
                true => maps.of(entity)?.position(part.shape(entity).reference_centroid()),
                false => part.center(entity),
            };
        }
    }
    Ok((spans, middles))
}

fn curves<T: Topology>(part: &Part<T>, space: Space, cells: &Cells) -> Result<Vec<Vector>> {
    let (width, mut maps) = (most_nodes(space, space.geometry)?, part.cell_maps());
    let mut curves = Vec::with_capacity(width * cells.len());
    for cell in 0..cells.len() {
        curves.extend_from_slice(maps.of(cells.handle(cell))?.nodes());
        curves.resize((cell + 1) * width, [0.0; 3]);
    }
    Ok(curves)
}
