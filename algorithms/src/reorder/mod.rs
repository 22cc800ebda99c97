//! Putting neighbours next to each other in memory (Zhou, Sahni, Shephard, Carothers and Jansen).
//!
//! Each part is ordered on its own. Parts name each other's entities by key, so nothing is sent.

mod envelope;
mod nodes;
mod sweep;

use alloc::vec::Vec;

use meshloom_core::{Cell, Index, Kind, Result, Slot, Vertex, vector::Vector};
use meshloom_parallel::{Communicator, Distributed, map_parts};
use meshloom_topology::{Mesh, Renumbering, Topology, read_ahead};

use crate::rows::by_counting;
use crate::{partition::curve, sealed::Sealed, without_ghosts};
pub use envelope::Envelope;
pub use nodes::NodeLabels;
use sweep::{Queue, SLACK, Sweep, meet_all};

/// An order in which to store entities.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Vertices and cells in the reverse of a breadth-first sweep over the mesh.
    #[default]
    Adjacency,
    /// The vertices as in [`Adjacency`](Self::Adjacency), while the cells keep their order.
    AdjacencyOfVertices,
    /// Reverse Cuthill-McKee over the vertices that share a cell. Cells follow their vertices.
    ReverseCuthillMcKee,
    /// Vertices and cells along a Hilbert curve. It gives locality, but no narrow band.
    Hilbert,
}

/// Reordering a [`Mesh`], or each part of a [`Distributed`] one.
pub trait Reorder: Sealed {
    /// Where each entity was before: a [`Renumbering`], or one for each local part.
    type Permutation;

    /// Stores entities in the order of a sweep over the mesh, dense and with ghosts last. All that
    /// is attached moves along. Handles change, while global ids and keys stay.
    ///
    /// ```
    /// # use meshloom_algorithms::reorder::Reorder;
    /// # use meshloom_core::{Cube, Kind, U2};
    /// # use meshloom_topology::{BoxMesh, Full, Mesh};
    /// let mut mesh: Mesh<Full<Cube<U2>>> = BoxMesh::new(&[100, 2]).build()?;
    /// let before = mesh.points().to_vec();
    /// let moved = mesh.reorder()?;
    /// assert_eq!(mesh.points()[5], before[moved.old_indices(Kind::Vertex)[5]]);
    /// assert!(mesh.envelope()?.bandwidth < 10);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn reorder(&mut self) -> Result<Self::Permutation> {
        self.reorder_by(Order::Adjacency)
    }

    /// [`reorder`](Self::reorder), in any order.
    fn reorder_by(&mut self, order: Order) -> Result<Self::Permutation>;

    /// How well the vertices are ordered now. Over parts, which leave out their ghosts, it has the
    /// widest band and the sum of the profiles.
    fn envelope(&self) -> Result<Envelope>;
}

impl<T: Topology> Reorder for Mesh<T> {
    type Permutation = Renumbering;

    fn reorder_by(&mut self, order: Order) -> Result<Renumbering> {
        self.release_all();
        let [vertices, cells] = match order {
            Order::Adjacency => reversed_sweep(self, Queue::AsMet),
            Order::AdjacencyOfVertices => {
                let [vertices, _] = reversed_sweep(self, Queue::AsMet);
                [vertices, self.live_slots(Kind::Cell).collect()]
            }
            Order::ReverseCuthillMcKee => reversed_sweep(self, Queue::FewestNeighborsFirst),
            Order::Hilbert => [vertices_along_curve(self), cells_along_curve(self)],
        };
        let [edges, faces] = [Kind::Edge, Kind::Face].map(|kind| follow(self, kind, &vertices));
        self.renumber([vertices, edges, faces, cells])
    }

    fn envelope(&self) -> Result<Envelope> {
        Ok(Envelope::of(self, self.slot_count(Kind::Cell)))
    }
}

impl<T: Topology, C: Communicator> Reorder for Distributed<T, C> {
    type Permutation = Vec<Renumbering>;

    fn reorder_by(&mut self, order: Order) -> Result<Vec<Renumbering>> {
        self.network().same(&(order as u8), "the order to store entities in")?;
        without_ghosts(self, |mesh| {
            let (net, parts) = mesh.split_mut();
            let moved = map_parts(parts, |part| part.renumber(|mesh| mesh.reorder_by(order)));
            net.agree(moved.into_iter().collect())
        })
    }

    fn envelope(&self) -> Result<Envelope> {
        let parts =
            map_parts(self.parts(), |part| Envelope::of(part, part.first_ghost(Kind::Cell)));
        let join = |a: [u64; 2], b: [u64; 2]| [a[0].max(b[0]), a[1] + b[1]];
        let own = parts.iter().map(|part| [part.bandwidth, part.profile]).fold([0; 2], join);
        let [bandwidth, profile] = self.network().reduce(own, join)?;
        Ok(Envelope { bandwidth, profile })
    }
}

fn reversed_sweep<T: Topology>(mesh: &Mesh<T>, queue: Queue) -> [Vec<usize>; 2] {
    let mut orders = Sweep::new(mesh, queue).run().orders;
    orders.iter_mut().for_each(|order| order.reverse());
    orders
}

fn cells_along_curve<T: Topology>(mesh: &Mesh<T>) -> Vec<usize> {
    let centers: Vec<_> = mesh.cells().map(|cell| mesh.center(cell)).collect();
    along_curve(&centers, &mut mesh.live_slots(Kind::Cell))
}

fn vertices_along_curve<T: Topology>(mesh: &Mesh<T>) -> Vec<usize> {
    let points: Vec<_> = mesh.vertices().map(|vertex| mesh.position(vertex)).collect();
    along_curve(&points, &mut mesh.live_slots(Kind::Vertex))
}

fn along_curve(points: &[Vector], slots: &mut dyn Iterator<Item = usize>) -> Vec<usize> {
    let mut places: Vec<_> = curve::distances(points).zip(slots).collect();
    places.sort_unstable();
    places.into_iter().map(|(_, slot)| slot).collect()
}

/// The cheapest order that keeps neighbours close: the slots of the vertices along a curve, and
/// those of the cells as their vertices come.
pub(crate) fn nearby<T: Topology>(mesh: &Mesh<T>) -> [Vec<usize>; 2] {
    let vertices = vertices_along_curve(mesh);
    let mut met = alloc::vec![false; mesh.slot_count(Kind::Cell)];
    let mut cells = Vec::with_capacity(mesh.stored_count(Kind::Cell) + SLACK);
    let around = |&vertex: &usize| mesh.vertex_cells(Vertex::new(vertex)).map(Cell::index);
    for block in vertices.chunks(64) {
        read_ahead(block.iter().map(|vertex| around(vertex).next()));
        block.iter().for_each(|vertex| meet_all(around(vertex), &mut met, &mut cells));
    }
    [vertices, cells]
}

/// Orders the stored edges or faces by their last vertex, which is when a sweep first meets them.
fn follow<T: Topology>(mesh: &Mesh<T>, kind: Kind, vertices: &[usize]) -> Vec<usize> {
    let mut labels = alloc::vec![T::Index::default(); mesh.slot_count(Kind::Vertex)];
    vertices.iter().enumerate().for_each(|(label, &vertex)| labels[vertex] = T::Index::new(label));
    let last = |index| {
        let corners = mesh.stored_corners(Slot::new(kind, index)).iter();
        corners.fold(T::Index::default(), |last, vertex| last.max(labels[vertex.get()]))
    };
    let mut lasts = Vec::with_capacity(mesh.stored_count(kind));
    lasts.extend(mesh.live_slots(kind).map(last));
    let mut order = by_counting(lasts.iter().map(|last| last.get()), vertices.len());
    if lasts.len() < mesh.slot_count(kind) {
        let slots: Vec<_> = mesh.live_slots(kind).collect();
        order.iter_mut().for_each(|place| *place = slots[*place]);
    }
    order
}
