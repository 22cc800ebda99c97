//! A part and its field as plain arrays. This is all that depends on the type of the mesh.

use alloc::{vec, vec::Vec};

use meshloom_core::{Kind, Layout, Result, Slot, Vertex};
use meshloom_parallel::Part;
use meshloom_topology::Topology;

use super::fit;
use crate::supermesh::cells::{Cells, Table};
use crate::{supermesh::extract::cells_below, transfer::Element};

/// The kind of field.
#[derive(Clone, Copy)]
pub(super) struct Space {
    pub element: Element,
    pub components: usize,
    /// Of the cells, and of the space around them.
    pub dimension: usize,
    pub axes: usize,
}

impl Space {
    pub fn degree(&self) -> usize {
        if self.element == Element::P2 { 2 } else { 1 }
    }

    /// How many numbers a gradient is.
    pub fn width(&self) -> usize {
        self.components * self.axes
    }

    /// How many numbers a sample is: a position and the gradient there.
    pub fn sample_length(&self) -> usize {
        3 + self.width()
    }

    /// How many numbers the polynomial of one patch is.
    pub fn fit_length(&self) -> usize {
        fit::length(self)
    }

    /// Of the gradient, the error and the size.
    pub fn output_layouts(&self) -> [Layout; 3] {
        [self.element.layout(self.width()), Layout::cells(), Layout::cells()]
    }
}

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
    /// The nodes of each cell, and the components of each node.
    pub nodes: Table,
    pub values: Vec<f64>,
    pub vertices: Vec<Standing>,
    /// The vertices of each node that follows those on vertices; none in an empty slot.
    pub edges: Vec<Option<[u32; 2]>>,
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
        Ok(Self {
            space,
            directory: part,
            own_cells: part.owned_cells().count(),
            cell_slots,
            nodes: space.element.nodes(part, &cells)?.table,
            cells,
            values,
            vertices: standings(part),
            edges: if space.element == Element::P2 { edges(part) } else { Vec::new() },
        })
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

fn edges<T: Topology>(part: &Part<T>) -> Vec<Option<[u32; 2]>> {
    let kind = Kind::of(1, T::DIMENSION);
    let mut edges = vec![None; part.slot_count(kind)];
    for index in part.live_slots(kind) {
        let corners = part.corners(part.entity(Slot::new(kind, index)));
        edges[index] = Some([0, 1].map(|end| corners[end].index() as u32));
    }
    edges
}
