//! Finding entities by their vertices, whether or not the mesh stores them.

use alloc::{vec, vec::Vec};

use meshloom_core::{Entity, Kind};
use meshloom_topology::{Mesh, Topology};

/// Entities of `N` corners, grouped by their lowest vertex and then in the order of the others.
#[derive(Default)]
pub(super) struct Table<const N: usize> {
    /// Where those with each lowest vertex begin and end.
    groups: Vec<[usize; 2]>,
    /// The sorted vertices of each.
    pub vertices: Vec<[usize; N]>,
    pub entities: Vec<Entity>,
}

impl<const N: usize> Table<N> {
    /// Of `entities` with at most `N` corners. The groups come in the `order` of their vertices.
    pub fn new<T: Topology>(
        mesh: &Mesh<T>,
        entities: impl Iterator<Item = Entity>,
        order: &[usize],
    ) -> Self {
        let mut rows = Vec::new();
        for entity in entities {
            rows.push((sorted(filled(mesh.corners(entity).iter().map(|v| v.index()))), entity));
        }
        Self::of_rows(rows, order, mesh.slot_count(Kind::Vertex))
    }

    fn of_rows(rows: Vec<([usize; N], Entity)>, order: &[usize], vertex_count: usize) -> Self {
        let Some(&first) = rows.first() else { return Self::default() };
        let (mut groups, mut next) = (vec![[0; 2]; vertex_count], 0);
        rows.iter().for_each(|row| groups[row.0[0]][1] += 1);
        for &vertex in order {
            next += core::mem::replace(&mut groups[vertex], [next; 2])[1];
        }
        let (mut vertices, mut entities) = (vec![first.0; rows.len()], vec![first.1; rows.len()]);
        for (row, entity) in rows {
            let [_, end] = &mut groups[row[0]];
            (vertices[*end], entities[*end]) = (row, entity);
            *end += 1;
        }
        let mut few = Vec::new();
        for range in order.iter().map(|&vertex| groups[vertex][0]..groups[vertex][1]) {
            few.extend(range.clone().map(|place| (vertices[place], entities[place])));
            few.sort_unstable_by_key(|row| row.0);
            range.zip(few.drain(..)).for_each(|(i, row)| (vertices[i], entities[i]) = row);
        }
        Self { groups, vertices, entities }
    }

    /// The table of those that are `kept`, given the same `order`.
    pub fn select(&self, kept: &[bool], order: &[usize]) -> Self {
        let places = (0..self.len()).filter(|&place| kept[place]);
        let rows = places.map(|place| (self.vertices[place], self.entities[place]));
        Self::of_rows(rows.collect(), order, self.groups.len())
    }

    pub fn len(&self) -> usize {
        self.entities.len()
    }

    /// A vertex of the first entity from the group of `vertex` on.
    #[inline(always)]
    pub fn first_at(&self, vertex: usize) -> Option<usize> {
        Some(self.vertices.get(self.groups.get(vertex)?[0])?[0])
    }

    /// The place of the entity with these vertices, in any order.
    #[inline(always)]
    pub fn find(&self, vertices: [usize; N]) -> Option<usize> {
        let vertices = sorted(vertices);
        let &[start, end] = self.groups.get(vertices[0])?;
        let row = &self.vertices[start..end];
        // Counting has no branch to mispredict, but would be quadratic around a hub.
        let place = match N == 2 && row.len() <= 32 {
            true => row.iter().filter(|other| other[1] < vertices[1]).count(),
            false => row.partition_point(|other| *other < vertices),
        };
        (row.get(place) == Some(&vertices)).then_some(start + place)
    }
}

/// The row of an entity with these vertices.
#[inline]
pub(super) fn filled<const N: usize>(mut vertices: impl Iterator<Item = usize>) -> [usize; N] {
    core::array::from_fn(|_| vertices.next().unwrap_or(usize::MAX))
}

#[inline]
fn sorted<const N: usize>(mut vertices: [usize; N]) -> [usize; N] {
    match &mut vertices[..] {
        [a, b] => (*a, *b) = ((*a).min(*b), (*a).max(*b)),
        more => more.sort_unstable(),
    }
    vertices
}
