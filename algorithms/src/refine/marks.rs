//! Which edges a round bisects: longest-edge bisection.
//!
//! Every entity is bisected at its marked edges by descending priority. Priorities are the same on
//! all copies, so neighbours cut their common side alike. A simplex with a marked edge has its
//! longest one marked too, which is what keeps shapes from degrading.

use alloc::{vec, vec::Vec};

use meshloom_core::vector::{dot, sub};
use meshloom_core::{Entity, Key, Result, Shape};
use meshloom_parallel::link::Homes;
use meshloom_parallel::{Network, Part, map_parts};
use meshloom_topology::Topology;

use super::code::{first_parallel, triangles};
use super::division::Division;
use super::edges::{Edges, highest_by_name};
use super::priority::Priorities;

struct Marks<'a, T: Topology> {
    edges: Edges<'a, T>,
    priorities: Priorities,
    marked: Vec<bool>,
    /// The edges of faces that bound nothing, ascending, with those faces.
    loose: Vec<(usize, Entity)>,
    /// Edges that have been marked and have not yet told the entities around them.
    pending: Vec<usize>,
}

/// How to divide each part so that its `wanted` edges, given by the slots of their ends, are cut.
pub(super) fn divide<T: Topology>(
    net: Network,
    homes: Homes,
    parts: &[Part<T>],
    wanted: Vec<Vec<[usize; 2]>>,
) -> Result<Vec<Division>> {
    let edges = map_parts(parts, Edges::new);
    let periodic = net.any(parts.iter().any(|part| part.has_matches()))?;
    let priorities = Priorities::agree(net, homes, &edges, periodic)?;
    let all = edges.into_iter().zip(priorities).zip(wanted);
    let mut marks = map_parts(all, |((edges, order), wanted)| Marks::new(edges, order, wanted));
    loop {
        let heard = highest_by_name(net, homes, map_parts(&mut marks, Marks::spread))?;
        map_parts(marks.iter_mut().zip(heard), |(marks, heard)| marks.hear(&heard));
        if !net.any(marks.iter().any(|marks| !marks.pending.is_empty()))? {
            return Ok(map_parts(marks, Marks::into_division));
        }
    }
}

impl<'a, T: Topology> Marks<'a, T> {
    fn new(edges: Edges<'a, T>, priorities: Priorities, wanted: Vec<[usize; 2]>) -> Self {
        let with_edges = |&face: &Entity| edges.of(face).into_iter().map(move |edge| (edge, face));
        let mut loose: Vec<_> = edges.shells.iter().flat_map(with_edges).collect();
        loose.sort_unstable();
        let marked = vec![false; edges.table.len()];
        let mut marks = Self { edges, priorities, marked, loose, pending: Vec::new() };
        wanted.into_iter().for_each(|ends| marks.mark(marks.edges.between(ends)));
        marks
    }

    #[inline]
    fn mark(&mut self, edge: usize) {
        if !core::mem::replace(&mut self.marked[edge], true) {
            self.pending.push(edge);
        }
    }

    /// Marks all that follows within the part, and tells which edges of its border are marked.
    fn spread(&mut self) -> Vec<(Key, [u64; 3])> {
        let part = self.edges.part;
        while let Some(edge) = self.pending.pop() {
            if T::DIMENSION > 1 {
                let entity = self.edges.table.entities[edge];
                part.for_each_cell(entity, |cell| self.cross(cell.into(), edge));
            }
            let first = self.loose.partition_point(|loose| loose.0 < edge);
            for place in first..self.loose.partition_point(|loose| loose.0 <= edge) {
                self.cross(self.loose[place].1, edge);
            }
        }
        let border = self.edges.border.iter();
        border.map(|border| (border.name, [self.marked[border.edge].into(), 0, 0])).collect()
    }

    /// Passes the mark of `edge` on to the other edges of `object`.
    fn cross(&mut self, object: Entity, edge: usize) {
        let (shape, edges) = (self.edges.part.shape(object), self.edges.of(object));
        let local = edges.iter().position(|&other| other == edge).unwrap_or(0);
        if !shape.is_simplex() {
            let parallel = |i: &usize| first_parallel(shape, *i) == first_parallel(shape, local);
            (0..edges.len()).filter(parallel).for_each(|other| self.mark(edges[other]));
        }
        for triangle in triangles(shape).iter().filter(|triangle| triangle.contains(&local)) {
            self.mark_first(&triangle.map(|i| edges[i]));
        }
        if matches!(shape, Shape::Tetrahedron | Shape::Pyramid) {
            self.mark_first(&edges);
        }
        if shape == Shape::Pyramid && local >= 4 {
            self.keep_pyramid_tall(object, &edges);
        }
    }

    /// Marks the one of `edges` that has the highest priority.
    fn mark_first(&mut self, edges: &[usize]) {
        let first = edges.iter().max_by(|&&a, &&b| self.priorities.compare(a, b));
        first.into_iter().for_each(|&edge| self.mark(edge));
    }

    /// A cut below the apex halves the height and leaves the base. So where a diagonal of the base
    /// is the longest distance in the pyramid, the base is cut too.
    fn keep_pyramid_tall(&mut self, pyramid: Entity, edges: &[usize]) {
        let points = self.edges.part.positions(pyramid);
        let square = |a: usize, b: usize| dot(sub(points[a], points[b]), sub(points[a], points[b]));
        if (0..4).all(|corner| square(corner, 4) < square(0, 2).max(square(1, 3))) {
            let longest = edges[..4].iter().max_by_key(|&&edge| self.priorities.own()[edge]);
            longest.into_iter().for_each(|&edge| self.mark(edge));
        }
    }

    fn hear(&mut self, heard: &[[u64; 3]]) {
        for place in (0..heard.len()).filter(|&place| heard[place][0] == 1) {
            self.mark(self.edges.border[place].edge);
        }
    }

    fn into_division(self) -> Division {
        let Edges { part, orders, table, .. } = self.edges;
        let edges = table.select(&self.marked, &orders[0]);
        Division::new(part, orders, edges, Some(self.priorities.select(&self.marked)))
    }
}
