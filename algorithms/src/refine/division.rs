//! What one round does to one part: which entities get a vertex, and the pattern of each.

use alloc::{vec, vec::Vec};

use arrayvec::ArrayVec;
use meshloom_core::vector::{add, dot, sub};
use meshloom_core::{Cell, Entity, Family, Kind, Shape, Vertex};
use meshloom_topology::{Mesh, Topology};

use super::marks::Priority;
use super::pattern::{Code, DIAGONALS, Patterns, corners_of};
use super::table::Table;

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
        let (mut division, mut patterns) =
            (Self { edges, priorities, kept, ..Self::default() }, Patterns::default());
        let count = mesh.slot_count(Kind::Cell);
        let (mut codes, mut child_counts) = (vec![Code::default(); count], vec![0; count]);
        for cell in mesh.cells() {
            let code = division.choose(mesh, mesh.shape(cell), &mesh.corners(cell));
            codes[cell.index()] = code;
            child_counts[cell.index()] = patterns.get(code).children().len() as u8;
        }
        (division.codes, division.child_counts) = (codes, child_counts);
        if !T::Family::WIDEST.is_simplex() {
            let mut centered = |&entity: &Entity| {
                let simplex = mesh.shape(entity).is_simplex();
                !simplex && !patterns.get(division.code(mesh, entity)).inner[0].is_empty()
            };
            let quadrilaterals = Table::new(mesh, mesh.entities(2).filter(&mut centered));
            let hexahedra = Table::new(mesh, mesh.entities(3).filter(&mut centered));
            (division.quadrilaterals, division.hexahedra) = (quadrilaterals, hexahedra);
        }
        division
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
                let points = [0, 1, 2, 3].map(|i| mesh.position(corners[i]));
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
            let ends = [0, 1].map(|end| corners[usize::from(edge[end])].index());
            marked.extend(self.edges.find(ends).map(|place| (local, place)));
        }
        // Cuts through a box commute, so all their orders share one pattern.
        if !matches!(shape, Shape::Quadrilateral | Shape::Hexahedron) {
            marked.sort_unstable_by(|a, b| priorities[b.1].cmp(&priorities[a.1]));
        }
        Code::bisected(shape, marked.iter().map(|edge| edge.0))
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
    #[inline]
    pub fn vertex(&self, corners: &[Vertex], node: u8) -> Option<usize> {
        let at = |bits: u8| corners[bits.trailing_zeros() as usize].index();
        let rest = node & (node - 1);
        if rest == 0 {
            return Some(self.kept.0[at(node)]);
        }
        if rest & (rest - 1) == 0 {
            return Some(self.kept.1 + self.edges.find([at(node), at(rest)])?);
        }
        let vertices: ArrayVec<usize, 8> = corners_of(node).map(|i| corners[i].index()).collect();
        let place = match vertices.len() {
            4 => self.quadrilaterals.find(vertices[..].try_into().ok()?)?,
            _ => self.quadrilaterals.len() + self.hexahedra.find(vertices[..].try_into().ok()?)?,
        };
        Some(self.kept.1 + self.edges.len() + place)
    }

    /// The new vertices at `nodes`, which come from the pattern of the entity with these corners.
    #[inline]
    pub fn vertices(&self, corners: &[Vertex], nodes: &[u8]) -> impl Iterator<Item = Vertex> {
        nodes.iter().map(move |&node| {
            Vertex::new(self.vertex(corners, node).expect("every node of a pattern has a vertex"))
        })
    }
}
