//! What one round does to one part: which entities get a vertex, and the pattern of each.

use alloc::{vec, vec::Vec};
use core::{hint::select_unpredictable, ops::Range};

use arrayvec::ArrayVec;
use meshloom_core::vector::{add, dot, sub};
use meshloom_core::{Cell, Entity, Family, Kind, Map, Shape, Vertex};
use meshloom_parallel::{Part, map_parts};
use meshloom_topology::{Mesh, Topology, read_ahead};

use super::{
    code::Code,
    pattern::Patterns,
    piece::{corners_of, node_of},
    priority::Priorities,
};
use super::{
    subdivide::DIAGONALS,
    table::{Table, filled},
};
use crate::reorder::nearby;

#[derive(Default)]
pub(super) struct Division {
    /// The entities that get a vertex in their middle. These follow the old ones, in this order.
    edges: Table<2>,
    quadrilaterals: Table<4>,
    solids: Table<8>,
    /// Of the edges, if they are bisected in turn and not all at once.
    priorities: Option<Priorities>,
    /// The new slot of each old vertex, and how many there are.
    kept: (Vec<usize>, usize),
    /// The vertices and the cells with neighbours close together. New entities are stored so.
    orders: [Vec<usize>; 2],
    /// How many cells have each pattern, and on a full topology edges and faces too.
    needed: Map<Code, usize>,
    /// By cell slot.
    codes: Vec<Code>,
    child_counts: Vec<u8>,
}

impl Division {
    /// Halves every edge.
    pub fn uniform<T: Topology>(mesh: &Mesh<T>) -> Self {
        let orders = nearby(mesh);
        let edges = Table::new(mesh, mesh.entities(1), &orders[0]);
        Self::new(mesh, orders, edges, None)
    }

    /// Bisects `edges`, by descending priority.
    pub fn new<T: Topology>(
        mesh: &Mesh<T>,
        orders: [Vec<usize>; 2],
        edges: Table<2>,
        priorities: Option<Priorities>,
    ) -> Self {
        let mut slots = vec![usize::MAX; mesh.slot_count(Kind::Vertex)];
        mesh.vertices().enumerate().for_each(|(slot, vertex)| slots[vertex.index()] = slot);
        let kept = (slots, mesh.stored_count(Kind::Vertex));
        let mut division = Self { edges, priorities, kept, orders, ..Self::default() };
        let mut codes = vec![Code::default(); mesh.slot_count(Kind::Cell)];
        for cell in mesh.cells() {
            codes[cell.index()] = match division.priorities {
                None if mesh.shape(cell) == Shape::Tetrahedron => shortest_diagonal(mesh, cell),
                _ => division.choose(mesh, cell.into()),
            };
        }
        division.codes = codes;
        let (mut needed, lowest) = (Map::default(), if T::FULL { 1 } else { T::DIMENSION });
        for dimension in lowest..=T::DIMENSION {
            let below = dimension < T::DIMENSION && T::Family::WIDEST.is_simplex();
            if below && division.priorities.is_none() {
                needed.insert(Code::uniform(Shape::ALL[dimension], 0), mesh.count(dimension));
                continue;
            }
            let codes = mesh.entities(dimension).map(|entity| division.code(mesh, entity));
            codes.for_each(|code| *needed.entry(code).or_insert(0) += 1);
        }
        Self { needed, ..division }
    }

    /// Makes the patterns that `divisions` need, and with them finds their new vertices and cells.
    pub fn complete<T: Topology>(
        divisions: &mut [Self],
        parts: &[Part<T>],
        patterns: &mut Patterns,
    ) {
        let codes = divisions.iter().flat_map(|division| division.needed.keys());
        codes.for_each(|&code| _ = patterns.add(code));
        map_parts(divisions.iter_mut().zip(parts), |(division, part)| {
            division.count(part, patterns)
        });
    }

    fn count<T: Topology>(&mut self, mesh: &Mesh<T>, patterns: &Patterns) {
        let mut counts = vec![0; self.codes.len()];
        for cell in mesh.cells().map(Cell::index) {
            counts[cell] = patterns.get(self.codes[cell]).children().len() as u8;
        }
        self.child_counts = counts;
        if !T::Family::WIDEST.is_simplex() {
            let centered =
                |&entity: &Entity| !patterns.get(self.code(mesh, entity)).inner[0].is_empty();
            let order = &self.orders[0];
            let quadrilaterals = Table::new(mesh, mesh.entities(2).filter(centered), order);
            let solids = Table::new(mesh, mesh.entities(3).filter(centered), order);
            (self.quadrilaterals, self.solids) = (quadrilaterals, solids);
        }
    }

    /// How many entities of `dimension`, above zero, the part will have.
    pub fn entity_count(&self, patterns: &Patterns, dimension: usize) -> usize {
        let each = self.needed.iter();
        each.map(|(&code, count)| count * patterns.get(code).inner[dimension].len()).sum()
    }

    /// The pattern of an edge, face or cell.
    #[inline]
    pub fn code<T: Topology>(&self, mesh: &Mesh<T>, entity: Entity) -> Code {
        match entity.as_cell() {
            Some(cell) => self.codes[cell.index()],
            None => self.choose(mesh, entity),
        }
    }

    #[inline]
    fn choose<T: Topology>(&self, mesh: &Mesh<T>, entity: Entity) -> Code {
        match &self.priorities {
            Some(priorities) => self.in_turn(mesh.shape(entity), &mesh.corners(entity), priorities),
            None => Code::uniform(mesh.shape(entity), 0),
        }
    }

    fn in_turn(&self, shape: Shape, corners: &[Vertex], priorities: &Priorities) -> Code {
        let mut marked = ArrayVec::<(usize, usize), 12>::new();
        for (local, edge) in shape.entities(1).iter().enumerate() {
            let end = |end: usize| corners[usize::from(edge[end])].index();
            let ends = [end(0), end(1)];
            marked.extend(self.edges.find(ends).map(|place| (local, place)));
        }
        // Cuts through a box commute, so all their orders share one pattern.
        if !matches!(shape, Shape::Quadrilateral | Shape::Hexahedron) {
            marked.sort_unstable_by(|a, b| priorities.compare(b.1, a.1));
        }
        let edges = marked.iter().map(|edge| edge.0);
        match shape {
            Shape::Prism | Shape::Pyramid => {
                Code::fitting_triangles(shape, &edges.collect::<ArrayVec<_, 12>>())
            }
            _ => Code::bisected(shape, edges),
        }
    }

    /// Each cell with the slots of its children. Neighbours come close together, whatever the order
    /// of the mesh, so what they share is still in the cache.
    pub fn families(&self) -> impl Iterator<Item = (Cell, Range<usize>)> {
        self.orders[1].iter().map(|&slot| Cell::new(slot)).scan(0, |end, cell| {
            let first = core::mem::replace(end, *end + self.child_count(cell));
            Some((cell, first..*end))
        })
    }

    /// [Reads ahead](read_ahead) what [`node`](Self::node) needs for `vertices`, and if wanted for
    /// their `edges`.
    #[inline(always)]
    pub fn fetch(&self, vertices: impl Iterator<Item = Vertex> + Clone, edges: bool) {
        read_ahead(vertices.clone().map(|vertex| self.kept.0[vertex.index()]));
        read_ahead(vertices.filter(|_| edges).map(|vertex| self.edges.first_at(vertex.index())));
    }

    /// The cells of [`families`](Self::families), `size` slots at a time.
    pub fn blocks(&self, size: usize) -> core::slice::Chunks<'_, usize> {
        self.orders[1].chunks(size)
    }

    pub fn child_count(&self, cell: Cell) -> usize {
        self.child_counts[cell.index()].into()
    }

    /// By cell slot.
    pub fn child_counts(&self) -> &[u8] {
        &self.child_counts
    }

    /// How many cells the part will have.
    pub fn cell_count(&self) -> usize {
        self.child_counts.iter().map(|&count| usize::from(count)).sum()
    }

    /// The slot of the first new vertex.
    pub fn first_center(&self) -> usize {
        self.kept.1
    }

    pub fn center_count(&self) -> usize {
        self.edges.len() + self.quadrilaterals.len() + self.solids.len()
    }

    /// The parent of each new vertex.
    pub fn centers(&self) -> impl Iterator<Item = Entity> {
        self.edges.entities.iter().copied().chain(self.boxes())
    }

    /// The first of the [`centers`](Self::centers), each with its ends.
    pub fn edges(&self) -> impl Iterator<Item = (Entity, [Vertex; 2])> {
        let ends = self.edges.vertices.iter().map(|&[a, b]| [Vertex::new(a), Vertex::new(b)]);
        self.edges.entities.iter().copied().zip(ends)
    }

    /// The rest of the [`centers`](Self::centers).
    pub fn boxes(&self) -> impl Iterator<Item = Entity> {
        self.quadrilaterals.entities.iter().chain(&self.solids.entities).copied()
    }

    /// The new slot of the vertex at `node` of an entity with these corners, if it gets one.
    #[inline(always)]
    pub fn vertex(&self, corners: &[Vertex], node: u8) -> Option<usize> {
        let at = |bits: u8| corners[bits.trailing_zeros() as usize].index();
        let rest = node & (node - 1);
        if rest == 0 {
            return Some(self.kept.0[at(node)]);
        }
        if rest & (rest - 1) == 0 {
            return Some(self.kept.1 + self.edges.find([at(node), at(rest)])?);
        }
        self.center(corners, node)
    }

    /// The number among the [`centers`](Self::centers) of the one between the `corners` in `row`.
    pub fn center_in(&self, corners: &[Vertex], row: &[u8]) -> Option<usize> {
        self.vertex(corners, node_of(row))?.checked_sub(self.first_center())
    }

    fn center(&self, corners: &[Vertex], node: u8) -> Option<usize> {
        let vertices: ArrayVec<usize, 8> = corners_of(node).map(|i| corners[i].index()).collect();
        let place = match vertices.len() {
            4 => self.quadrilaterals.find(vertices[..].try_into().ok()?)?,
            _ => self.quadrilaterals.len() + self.solids.find(filled(vertices.into_iter()))?,
        };
        Some(self.kept.1 + self.edges.len() + place)
    }

    /// [`vertex`](Self::vertex), for a node of the entity's own pattern.
    #[inline(always)]
    pub fn node(&self, corners: &[Vertex], node: u8) -> usize {
        self.vertex(corners, node).expect("every node of a pattern has a vertex")
    }

    #[inline]
    pub fn vertices(&self, corners: &[Vertex], nodes: &[u8]) -> impl Iterator<Item = Vertex> {
        nodes.iter().map(move |&node| Vertex::new(self.node(corners, node)))
    }
}

/// Cutting a tetrahedron along its shortest diagonal keeps shapes from degrading over the rounds.
#[inline(always)]
fn shortest_diagonal<T: Topology>(mesh: &Mesh<T>, cell: Cell) -> Code {
    let mut points = [[0.0; 3]; 4];
    points.iter_mut().zip(mesh.cell_vertices(cell)).for_each(|(at, v)| *at = mesh.position(v));
    let length = |diagonal: usize| {
        let at = |end: usize| points[usize::from(DIAGONALS[diagonal][end])];
        let between = add(sub(at(0), at(2)), sub(at(1), at(3)));
        dot(between, between)
    };
    let (first, second, third) = (length(0), length(1), length(2));
    let shortest = select_unpredictable(third < first.min(second), 2, usize::from(second < first));
    Code::uniform(Shape::Tetrahedron, shortest)
}
