//! What one round does to one part: which entities get a vertex, and the pattern of each.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use arrayvec::ArrayVec;
use meshloom_core::vector::{add, dot, sub};
use meshloom_core::{Cell, Entity, Family, Kind, Map, Shape, Vertex};
use meshloom_parallel::{Part, map_parts};
use meshloom_topology::{Mesh, Topology};

use super::marks::Priority;
use super::pattern::{Code, DIAGONALS, Patterns, corners_of};
use super::table::Table;
use crate::reorder::cells_in_one_sweep;

#[derive(Default)]
pub(super) struct Division {
    /// The entities that get a vertex in their middle. These follow the old ones, in this order.
    edges: Table<2>,
    quadrilaterals: Table<4>,
    hexahedra: Table<8>,
    /// Of the edges, if they are bisected in turn and not all at once.
    priorities: Option<Vec<Priority>>,
    /// The new slot of each old vertex, and how many there are.
    kept: (Vec<usize>, usize),
    /// The cells in the order in which their children are stored.
    order: Vec<usize>,
    /// How many edges, faces and cells have each pattern.
    needed: Map<Code, usize>,
    /// By cell slot.
    codes: Vec<Code>,
    child_counts: Vec<u8>,
}

impl Division {
    /// Halves every edge.
    pub fn uniform<T: Topology>(mesh: &Mesh<T>) -> Self {
        Self::new(mesh, Table::new(mesh, mesh.entities(1)), None)
    }

    /// Bisects `edges`, by descending priority.
    pub fn new<T: Topology>(
        mesh: &Mesh<T>,
        edges: Table<2>,
        priorities: Option<Vec<Priority>>,
    ) -> Self {
        let mut slots = vec![usize::MAX; mesh.slot_count(Kind::Vertex)];
        mesh.vertices().enumerate().for_each(|(slot, vertex)| slots[vertex.index()] = slot);
        let kept = (slots, mesh.stored_count(Kind::Vertex));
        let order = cells_in_one_sweep(mesh);
        let mut division = Self { edges, priorities, kept, order, ..Self::default() };
        let mut codes = vec![Code::default(); mesh.slot_count(Kind::Cell)];
        for cell in mesh.cells() {
            codes[cell.index()] = division.choose(mesh, mesh.shape(cell), &mesh.corners(cell));
        }
        division.codes = codes;
        let mut needed = Map::default();
        for entity in (1..=T::DIMENSION).flat_map(|dimension| mesh.entities(dimension)) {
            *needed.entry(division.code(mesh, entity)).or_insert(0) += 1;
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
            let quadrilaterals = Table::new(mesh, mesh.entities(2).filter(centered));
            let hexahedra = Table::new(mesh, mesh.entities(3).filter(centered));
            (self.quadrilaterals, self.hexahedra) = (quadrilaterals, hexahedra);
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
            None => self.choose(mesh, mesh.shape(entity), &mesh.corners(entity)),
        }
    }

    #[inline]
    fn choose<T: Topology>(&self, mesh: &Mesh<T>, shape: Shape, corners: &[Vertex]) -> Code {
        match &self.priorities {
            Some(priorities) => self.in_turn(shape, corners, priorities),
            // The shortest diagonal keeps shapes from degrading over the rounds.
            None if shape == Shape::Tetrahedron => {
                let at = |corner: usize| mesh.position(corners[corner]);
                let points = [at(0), at(1), at(2), at(3)];
                let lengths = DIAGONALS.map(|diagonal| {
                    let [a, b, c, d] = diagonal.map(|i| points[usize::from(i)]);
                    let between = add(sub(a, c), sub(b, d));
                    dot(between, between)
                });
                let shorter = usize::from(lengths[1] < lengths[0]);
                Code::uniform(shape, if lengths[2] < lengths[shorter] { 2 } else { shorter })
            }
            None => Code::uniform(shape, 0),
        }
    }

    fn in_turn(&self, shape: Shape, corners: &[Vertex], priorities: &[Priority]) -> Code {
        let mut marked = ArrayVec::<(usize, usize), 12>::new();
        for (local, edge) in shape.entities(1).iter().enumerate() {
            let end = |end: usize| corners[usize::from(edge[end])].index();
            let ends = [end(0), end(1)];
            marked.extend(self.edges.find(ends).map(|place| (local, place)));
        }
        // Cuts through a box commute, so all their orders share one pattern.
        if !matches!(shape, Shape::Quadrilateral | Shape::Hexahedron) {
            marked.sort_unstable_by(|a, b| priorities[b.1].cmp(&priorities[a.1]));
        }
        Code::bisected(shape, marked.iter().map(|edge| edge.0))
    }

    /// Each cell with the slots of its children. Neighbours come close together, whatever the order
    /// of the mesh, so what they share is still in the cache.
    pub fn families(&self) -> impl Iterator<Item = (Cell, Range<usize>)> {
        self.order.iter().map(|&slot| Cell::new(slot)).scan(0, |end, cell| {
            let first = core::mem::replace(end, *end + self.child_count(cell));
            Some((cell, first..*end))
        })
    }

    /// The cells of [`families`](Self::families), `size` slots at a time.
    pub fn blocks(&self, size: usize) -> core::slice::Chunks<'_, usize> {
        self.order.chunks(size)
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
        self.edges.len() + self.quadrilaterals.len() + self.hexahedra.len()
    }

    /// The parent of each new vertex.
    pub fn centers(&self) -> impl Iterator<Item = Entity> {
        let (edges, quadrilaterals) = (&self.edges.entities, &self.quadrilaterals.entities);
        edges.iter().chain(quadrilaterals).chain(&self.hexahedra.entities).copied()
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

    fn center(&self, corners: &[Vertex], node: u8) -> Option<usize> {
        let vertices: ArrayVec<usize, 8> = corners_of(node).map(|i| corners[i].index()).collect();
        let place = match vertices.len() {
            4 => self.quadrilaterals.find(vertices[..].try_into().ok()?)?,
            _ => self.quadrilaterals.len() + self.hexahedra.find(vertices[..].try_into().ok()?)?,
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
