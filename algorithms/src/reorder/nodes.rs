//! The paper's Algorithm 2 for nodes on entities of any dimension.

use alloc::{collections::VecDeque, vec, vec::Vec};
use core::ops::Range;

use meshloom_core::{Entity, Kind, Layout, Map, Vertex};
use meshloom_topology::{Mesh, Topology};

use super::sweep::{Queue, Sweep};

const UNMET: usize = usize::MAX;
const QUEUED: usize = usize::MAX - 1;

/// A number for each node of a layout, which gives a matrix over all of them a small profile.
///
/// A field stores its values by dimension. These labels interleave the dimensions, for a solver
/// that keeps one vector of unknowns. They cover the mesh or part as it is, ghosts included.
#[derive(Clone, Debug)]
pub struct NodeLabels {
    /// Nodes per entity, by kind.
    pattern: [usize; 4],
    /// The first label of each entity, by kind and slot.
    stored: [Vec<usize>; 4],
    /// The same for the edges and faces of a reduced topology.
    spanned: Map<Entity, usize>,
    count: usize,
}

impl NodeLabels {
    /// Labels the nodes that `layout` has on `mesh`.
    pub fn new<T: Topology>(mesh: &Mesh<T>, layout: Layout) -> Self {
        let pattern = layout.pattern(T::DIMENSION);
        let stored = Kind::ALL.map(|kind| vec![UNMET; mesh.slot_count(kind)]);
        let mut labels = Self { pattern, stored, spanned: Map::default(), count: 0 };
        let mut queue = VecDeque::new();
        for start in Sweep::new(mesh, Queue::AsMet).run().starts {
            labels.enqueue(start.into(), &mut queue);
            while let Some(entity) = queue.pop_front() {
                labels.label(entity);
                if let Some(vertex) = entity.as_vertex() {
                    labels.visit(mesh, vertex, &mut queue);
                }
            }
        }
        labels
    }

    /// How many nodes there are. Their labels are the numbers below it.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The labels of the nodes on `entity`, which are consecutive; none if it has no nodes.
    #[inline]
    pub fn nodes(&self, entity: impl Into<Entity>) -> Range<usize> {
        let entity = entity.into();
        let forward = match entity.slot() {
            Some(slot) => self.stored[slot.kind as usize].get(slot.index),
            None => self.spanned.get(&entity),
        };
        // The sweep counts upwards, as the total is not known ahead, and is reversed here.
        let end = forward.and_then(|&forward| self.count.checked_sub(forward));
        end.map_or(0..0, |end| end - self.pattern[entity.kind() as usize]..end)
    }

    fn visit<T: Topology>(&mut self, mesh: &Mesh<T>, vertex: Vertex, queue: &mut VecDeque<Entity>) {
        for dimension in (2..=T::DIMENSION).rev() {
            if self.pattern[Kind::of(dimension, T::DIMENSION) as usize] > 0 {
                mesh.adjacent(vertex, dimension).for_each(|entity| self.enqueue(entity, queue));
            }
        }
        for edge in mesh.adjacent(vertex, 1) {
            let ends = mesh.corners(edge);
            let other = ends[usize::from(ends[0] == vertex)].into();
            let has_nodes = self.pattern[edge.kind() as usize] > 0;
            if *self.state(other) == UNMET {
                if has_nodes {
                    self.enqueue(edge, queue);
                }
                self.enqueue(other, queue);
            } else if has_nodes && *self.state(edge) == UNMET {
                self.label(edge);
            }
        }
        // Only the cells of a simplex mesh couple no vertices beyond those of the edges.
        for cell in mesh.vertex_cells(vertex).filter(|&cell| !mesh.shape(cell).is_simplex()) {
            mesh.cell_vertices(cell).for_each(|other| self.enqueue(other.into(), queue));
        }
    }

    fn enqueue(&mut self, entity: Entity, queue: &mut VecDeque<Entity>) {
        let state = self.state(entity);
        if *state == UNMET {
            *state = QUEUED;
            queue.push_back(entity);
        }
    }

    fn label(&mut self, entity: Entity) {
        *self.state(entity) = self.count;
        self.count += self.pattern[entity.kind() as usize];
    }

    fn state(&mut self, entity: Entity) -> &mut usize {
        match entity.slot() {
            Some(slot) => &mut self.stored[slot.kind as usize][slot.index],
            None => self.spanned.entry(entity).or_insert(UNMET),
        }
    }
}
