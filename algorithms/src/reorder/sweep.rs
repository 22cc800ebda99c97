//! The breadth-first sweep of the paper's Algorithm 2, on the cells around each vertex.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use meshloom_core::{Cell, Kind, Vertex};
use meshloom_topology::{Mesh, Topology, read_ahead};

/// How many vertices have their cells fetched at once.
const BLOCK: usize = 32;

/// Room for what [`meet_all`] writes past the end of a complete order.
pub(super) const SLACK: usize = 256;

/// The order in which a vertex puts those of its cells in the queue.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Queue {
    AsMet,
    FewestNeighborsFirst,
}

/// What a sweep has met.
pub(super) struct Swept {
    /// The vertices and the cells. The first list is also the queue.
    pub orders: [Vec<usize>; 2],
    /// Where it entered each connected component.
    pub starts: Vec<Vertex>,
}

pub(super) struct Sweep<'a, T: Topology> {
    mesh: &'a Mesh<T>,
    queue: Queue,
    /// Both directions of each edge of the entities that bound nothing, ascending.
    loose: Vec<[usize; 2]>,
    degrees: Vec<usize>,
    met: [Vec<bool>; 2],
    swept: Swept,
}

impl<'a, T: Topology> Sweep<'a, T> {
    pub fn new(mesh: &'a Mesh<T>, queue: Queue) -> Self {
        let kinds = [Kind::Vertex, Kind::Cell];
        let orders = kinds.map(|kind| Vec::with_capacity(mesh.stored_count(kind) + SLACK));
        Self {
            mesh,
            queue,
            loose: loose_edges(mesh),
            degrees: if queue == Queue::AsMet { Vec::new() } else { degrees(mesh) },
            met: kinds.map(|kind| vec![false; mesh.slot_count(kind)]),
            swept: Swept { orders, starts: Vec::new() },
        }
    }

    pub fn run(mut self) -> Swept {
        for vertex in self.mesh.vertices() {
            if !self.met[0][vertex.index()] {
                let start = self.sweep_component(vertex.index());
                self.swept.starts.push(Vertex::new(start));
            }
        }
        self.swept
    }

    /// Starts again from the far end for as long as that gives more levels. The
    /// last sweep, whose start this returns, is from a pseudo-peripheral vertex and stays.
    fn sweep_component(&mut self, mut start: usize) -> usize {
        let firsts = [0, 1].map(|list| self.swept.orders[list].len());
        let (mut levels, mut far) = self.sweep_from(start);
        loop {
            for ((order, met), first) in self.swept.orders.iter_mut().zip(&mut self.met).zip(firsts)
            {
                order.drain(first..).for_each(|slot| met[slot] = false);
            }
            let before = levels;
            start = far;
            (levels, far) = self.sweep_from(start);
            if levels <= before {
                return start;
            }
        }
    }

    /// Returns the number of levels, and the vertex with the fewest cells in the last one.
    fn sweep_from(&mut self, start: usize) -> (usize, usize) {
        let (mut first, mut levels) = (self.swept.orders[0].len(), 0);
        self.meet(0, start);
        loop {
            let level = first..self.swept.orders[0].len();
            for start in level.clone().step_by(BLOCK) {
                let block = start..level.end.min(start + BLOCK);
                self.visit(block);
            }
            (first, levels) = (level.end, levels + 1);
            if first == self.swept.orders[0].len() {
                let cells = |vertex: &usize| self.mesh.vertex_cells(Vertex::new(*vertex)).len();
                let far = self.swept.orders[0][level].iter().copied().min_by_key(cells);
                return (levels, far.unwrap_or(start));
            }
        }
    }

    /// Visits the vertices at these places of the queue. Their new cells are all found before any
    /// is read, so that the cache misses overlap.
    fn visit(&mut self, block: Range<usize>) {
        let (mesh, [vertices, cells]) = (self.mesh, &mut self.swept.orders);
        let around = |&vertex: &usize| mesh.vertex_cells(Vertex::new(vertex));
        let (first, mut ends) = (cells.len(), [0; BLOCK]);
        read_ahead(vertices[block.clone()].iter().map(|vertex| around(vertex).next()));
        for (vertex, end) in vertices[block.clone()].iter().zip(&mut ends) {
            meet_all(around(vertex).map(Cell::index), &mut self.met[1], cells);
            *end = cells.len();
        }
        let corners = |&cell: &usize| mesh.cell_vertices(Cell::new(cell)).map(Vertex::index);
        read_ahead(cells[first..].iter().map(|cell| corners(cell).next()));

        let mut next = first;
        for (place, end) in block.zip(ends) {
            let (vertex, queued) = (self.swept.orders[0][place], self.swept.orders[0].len());
            // A cell that was met before has all its vertices in the queue.
            for cell in core::mem::replace(&mut next, end)..end {
                corners(&self.swept.orders[1][cell]).for_each(|other| self.meet(0, other));
            }
            let first = self.loose.partition_point(|edge| edge[0] < vertex);
            for place in first..self.loose.partition_point(|edge| edge[0] <= vertex) {
                self.meet(0, self.loose[place][1]);
            }
            if self.queue == Queue::FewestNeighborsFirst {
                sort_by_degree(&mut self.swept.orders[0][queued..], &self.degrees);
            }
        }
    }

    #[inline]
    fn meet(&mut self, list: usize, slot: usize) {
        if !core::mem::replace(&mut self.met[list][slot], true) {
            self.swept.orders[list].push(slot);
        }
    }
}

/// Appends those `slots` to `order` that have not been `met`, with no branch to mispredict.
#[inline(always)]
pub(super) fn meet_all(
    slots: impl ExactSizeIterator<Item = usize>,
    met: &mut [bool],
    order: &mut Vec<usize>,
) {
    let mut count = order.len();
    order.resize(count + slots.len(), 0);
    let places = &mut order[..];
    for slot in slots {
        places[count] = slot;
        count += usize::from(!core::mem::replace(&mut met[slot], true));
    }
    order.truncate(count);
}

fn sort_by_degree(vertices: &mut [usize], degrees: &[usize]) {
    vertices.sort_by_key(|&vertex| degrees[vertex]);
}

fn loose_edges<T: Topology>(mesh: &Mesh<T>) -> Vec<[usize; 2]> {
    let mut edges = Vec::new();
    for object in mesh.loose_objects() {
        let corners = mesh.corners(object);
        for edge in mesh.shape(object).entities(1) {
            let [a, b] = [0, 1].map(|end| corners[usize::from(edge[end])].index());
            edges.extend([[a, b], [b, a]]);
        }
    }
    edges.sort_unstable();
    edges
}

/// How many vertices the cells of each vertex have.
fn degrees<T: Topology>(mesh: &Mesh<T>) -> Vec<usize> {
    let count = mesh.slot_count(Kind::Vertex);
    let (mut degrees, mut seen_from) = (vec![0; count], vec![usize::MAX; count]);
    for vertex in mesh.vertices() {
        for other in mesh.vertex_cells(vertex).flat_map(|cell| mesh.cell_vertices(cell)) {
            let before = core::mem::replace(&mut seen_from[other.index()], vertex.index());
            degrees[vertex.index()] += usize::from(before != vertex.index());
        }
    }
    degrees
}
