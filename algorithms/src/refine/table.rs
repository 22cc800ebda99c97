//! Finding entities by their vertices, whether or not the mesh stores them.

use alloc::{vec, vec::Vec};

use meshloom_core::Entity;
use meshloom_topology::{Mesh, Topology};

/// Entities of `N` corners, in the order of their sorted vertices.
#[derive(Default)]
pub(super) struct Table<const N: usize> {
    /// Where those with each lowest vertex begin.
    starts: Vec<usize>,
    /// The sorted vertices of each.
    pub vertices: Vec<[usize; N]>,
    pub entities: Vec<Entity>,
}

impl<const N: usize> Table<N> {
    /// Of those `entities` that have `N` corners.
    pub fn new<T: Topology>(mesh: &Mesh<T>, entities: impl Iterator<Item = Entity>) -> Self {
        let mut rows = Vec::new();
        for entity in entities {
            let corners = mesh.corners(entity);
            if corners.len() == N {
                rows.push((sorted(core::array::from_fn(|i| corners[i].index())), entity));
            }
        }
        Self::of_rows(rows)
    }

    fn of_rows(rows: Vec<([usize; N], Entity)>) -> Self {
        let Some(&first) = rows.first() else { return Self::default() };
        let mut starts = vec![0; rows.iter().map(|row| row.0[0]).fold(0, usize::max) + 2];
        rows.iter().for_each(|row| starts[row.0[0]] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let (mut vertices, mut entities) = (vec![first.0; rows.len()], vec![first.1; rows.len()]);
        for (row, entity) in rows {
            starts[row[0]] -= 1;
            (vertices[starts[row[0]]], entities[starts[row[0]]]) = (row, entity);
        }
        let mut few = Vec::new();
        for range in starts.windows(2).map(|pair| pair[0]..pair[1]) {
            few.extend(range.clone().map(|place| (vertices[place], entities[place])));
            few.sort_unstable_by_key(|row| row.0);
            range.zip(few.drain(..)).for_each(|(i, row)| (vertices[i], entities[i]) = row);
        }
        Self { starts, vertices, entities }
    }

    /// The table of those that are `kept`, in the same order.
    pub fn select(&self, kept: &[bool]) -> Self {
        let places = (0..self.len()).filter(|&place| kept[place]);
        Self::of_rows(places.map(|place| (self.vertices[place], self.entities[place])).collect())
    }

    pub fn len(&self) -> usize {
        self.entities.len()
    }

    /// The place of the entity with these vertices, in any order.
    #[inline]
    pub fn find(&self, vertices: [usize; N]) -> Option<usize> {
        let vertices = sorted(vertices);
        let &[start, end] = self.starts.get(vertices[0]..vertices[0] + 2)? else { return None };
        let row = &self.vertices[start..end];
        // Counting has no branch to mispredict, but would be quadratic around a hub.
        let place = match N == 2 && row.len() <= 32 {
            true => row.iter().filter(|other| other[1] < vertices[1]).count(),
            false => row.partition_point(|other| *other < vertices),
        };
        (row.get(place) == Some(&vertices)).then_some(start + place)
    }
}

#[inline]
fn sorted<const N: usize>(mut vertices: [usize; N]) -> [usize; N] {
    match &mut vertices[..] {
        [a, b] => (*a, *b) = ((*a).min(*b), (*a).max(*b)),
        more => more.sort_unstable(),
    }
    vertices
}
