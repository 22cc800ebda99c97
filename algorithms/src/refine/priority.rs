//! The order in which edges are bisected: longest first, and the same on every part.
//!
//! Edges that must be cut alike, such as periodic matches or the top and bottom of a prism, form a
//! class and take the highest rank in it. A class can hold two edges of one triangle, where a ring
//! of hexahedra or a rotation joins them. Smaller classes then break the tie, and last of all the
//! edge's own rank, so the order is strict and no local number has a say in it.

use alloc::{vec, vec::Vec};
use core::cmp::Ordering;

use meshloom_core::vector::{dot, sub};
use meshloom_core::{Entity, Family, Key, Result, Shape, Vertex};
use meshloom_parallel::link::Homes;
use meshloom_parallel::{Network, map_parts};
use meshloom_topology::Topology;

use super::code::first_parallel;
use super::edges::{Edges, highest_by_name};

/// The bits of the squared length, and the ids of the ends.
type Rank = [u64; 3];

/// What joins edges into a class, besides translations and the cells that have triangles as well as
/// parallel edges, which are prisms and pyramids.
#[derive(Clone, Copy)]
struct Joins {
    /// Quadrilaterals and hexahedra.
    boxes: bool,
    rotations: bool,
}

/// The rank of each edge in ever smaller classes, and then on its own.
pub(super) struct Priorities(Vec<Vec<Rank>>);

impl Priorities {
    /// Those of each local part. `periodic` tells whether any part has matches.
    pub fn agree<T: Topology>(
        net: Network,
        homes: Homes,
        edges: &[Edges<T>],
        periodic: bool,
    ) -> Result<Vec<Self>> {
        let mixed = !T::Family::WIDEST.is_simplex();
        let needed = [
            (mixed, Joins { boxes: true, rotations: true }),
            (periodic, Joins { boxes: false, rotations: true }),
            (periodic || mixed, Joins { boxes: false, rotations: false }),
        ];
        let mut all = map_parts(edges, |edges| Self(vec![own_ranks(edges)]));
        for (_, joins) in needed.into_iter().filter(|level| level.0) {
            let classes = map_parts(edges.iter().zip(&all), |(edges, priorities)| {
                Classes::new(edges, priorities.own().to_vec(), joins)
            });
            for (Self(levels), ranks) in all.iter_mut().zip(spread(net, homes, classes)?) {
                levels.insert(levels.len() - 1, ranks);
            }
        }
        Ok(all)
    }

    /// Whether edge `a` is cut after or before edge `b`, which is less or greater.
    #[inline]
    pub fn compare(&self, a: usize, b: usize) -> Ordering {
        let mut orders = self.0.iter().map(|ranks| ranks[a].cmp(&ranks[b]));
        orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    /// The rank of each edge on its own, which ascends with its length.
    pub fn own(&self) -> &[Rank] {
        &self.0[self.0.len() - 1]
    }

    /// Those of the edges that are `kept`.
    pub fn select(self, kept: &[bool]) -> Self {
        let select = |ranks: Vec<Rank>| {
            ranks.into_iter().zip(kept).filter(|edge| *edge.1).map(|edge| edge.0).collect()
        };
        Self(self.0.into_iter().map(select).collect())
    }
}

fn own_ranks<T: Topology>(Edges { part, table, .. }: &Edges<T>) -> Vec<Rank> {
    let rank = |ends: &[usize; 2]| {
        let [a, b] = ends.map(Vertex::new);
        let (between, ids) =
            (sub(part.position(a), part.position(b)), [a, b].map(|v| part.vertex_id(v)));
        [dot(between, between).to_bits(), ids[0].min(ids[1]), ids[0].max(ids[1])]
    };
    table.vertices.iter().map(rank).collect()
}

/// The classes within one part, as a union-find forest.
struct Classes {
    parents: Vec<usize>,
    /// At a root, the highest in its class.
    ranks: Vec<Rank>,
    /// The edges through which a class can go on, with their names.
    border: Vec<(usize, Key)>,
}

impl Classes {
    fn new<T: Topology>(edges: &Edges<T>, ranks: Vec<Rank>, joins: Joins) -> Self {
        let border = edges.border.iter().map(|border| {
            (border.edge, if joins.rotations { border.name } else { border.unturned_name })
        });
        let (part, parents) = (edges.part, (0..ranks.len()).collect());
        let mut classes = Self { parents, ranks, border: border.collect() };
        for object in part.cells().map(Entity::from).chain(edges.shells.iter().copied()) {
            let shape = part.shape(object);
            let has_triangles = matches!(shape, Shape::Prism | Shape::Pyramid);
            if has_triangles || (joins.boxes && !shape.is_simplex()) {
                classes.join_parallel(shape, &edges.of(object));
            }
        }
        classes
    }

    fn join_parallel(&mut self, shape: Shape, edges: &[usize]) {
        for (local, &edge) in edges.iter().enumerate() {
            let (a, b) = (self.root(edge), self.root(edges[first_parallel(shape, local)]));
            let [low, high] = if self.ranks[a] < self.ranks[b] { [a, b] } else { [b, a] };
            self.parents[low] = high;
        }
    }

    fn root(&mut self, mut edge: usize) -> usize {
        while self.parents[edge] != edge {
            self.parents[edge] = self.parents[self.parents[edge]];
            edge = self.parents[edge];
        }
        edge
    }

    fn rank(&mut self, edge: usize) -> &mut Rank {
        let root = self.root(edge);
        &mut self.ranks[root]
    }

    fn tell(&mut self) -> Vec<(Key, Rank)> {
        let places = 0..self.border.len();
        places.map(|place| (self.border[place].1, *self.rank(self.border[place].0))).collect()
    }

    /// Tells whether a class has risen.
    fn hear(&mut self, heard: Vec<Rank>) -> bool {
        heard.into_iter().enumerate().fold(false, |risen, (place, heard)| {
            let rank = self.rank(self.border[place].0);
            risen | (core::mem::replace(rank, heard.max(*rank)) < heard)
        })
    }
}

/// The highest rank in the class of each edge, over all parts.
fn spread(net: Network, homes: Homes, mut all: Vec<Classes>) -> Result<Vec<Vec<Rank>>> {
    loop {
        let heard = highest_by_name(net, homes, map_parts(&mut all, Classes::tell))?;
        let risen = map_parts(all.iter_mut().zip(heard), |(classes, heard)| classes.hear(heard));
        if !net.any(risen.contains(&true))? {
            let ranks = |mut c: Classes| (0..c.parents.len()).map(|edge| *c.rank(edge)).collect();
            return Ok(map_parts(all, ranks));
        }
    }
}
