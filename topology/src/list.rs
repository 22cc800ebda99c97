//! Short lists that queries return without touching the heap.

use core::ops::{Deref, DerefMut};

use meshloom_core::{Entity, Vertex};
use smallvec::SmallVec;

/// One value for each corner of an entity: its vertices, or their positions. Use it as a slice.
#[derive(Clone, Copy, Default)]
pub struct Corners<V = Vertex> {
    values: [V; 8],
    length: usize,
}

impl<V: Copy + Default> FromIterator<V> for Corners<V> {
    /// Takes at most eight values.
    #[inline]
    fn from_iter<I: IntoIterator<Item = V>>(values: I) -> Self {
        let mut corners = Self::default();
        for (place, value) in corners.values.iter_mut().zip(values) {
            *place = value;
            corners.length += 1;
        }
        corners
    }
}

impl<V: Copy + Default> Corners<V> {
    /// The corners that a row of a [`Shape`](meshloom_core::Shape)'s tables names.
    #[doc(hidden)]
    #[inline]
    pub fn select(&self, corners: &[u8]) -> Self {
        corners.iter().map(|&corner| self[usize::from(corner)]).collect()
    }
}

impl<V> Deref for Corners<V> {
    type Target = [V];

    #[inline]
    fn deref(&self) -> &[V] {
        &self.values[..self.length]
    }
}

impl<V> DerefMut for Corners<V> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [V] {
        &mut self.values[..self.length]
    }
}

impl<V: PartialEq> PartialEq for Corners<V> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<V: core::fmt::Debug> core::fmt::Debug for Corners<V> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        (**self).fmt(f)
    }
}

impl<V> IntoIterator for Corners<V> {
    type Item = V;
    type IntoIter = core::iter::Take<core::array::IntoIter<V, 8>>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.values.into_iter().take(self.length)
    }
}

impl<'a, V> IntoIterator for &'a Corners<V> {
    type Item = &'a V;
    type IntoIter = core::slice::Iter<'a, V>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// An iterator over the entities adjacent to one. Only a list of more than 128 allocates.
#[derive(Clone, Default)]
pub struct Adjacent {
    entities: SmallVec<[Entity; 128]>,
    visited: usize,
}

impl Adjacent {
    /// The entities that are still to come.
    #[inline]
    pub fn as_slice(&self) -> &[Entity] {
        &self.entities[self.visited..]
    }

    #[inline]
    pub(crate) fn push(&mut self, entity: Entity) {
        self.entities.push(entity);
    }

    pub(crate) fn sort_and_drop_repeats(&mut self, except: Entity) {
        self.entities.retain(|entity| *entity != except);
        self.entities.sort_unstable();
        self.entities.dedup();
    }
}

impl Iterator for Adjacent {
    type Item = Entity;

    #[inline]
    fn next(&mut self) -> Option<Entity> {
        self.entities.get(self.visited).copied().inspect(|_| self.visited += 1)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left = self.entities.len() - self.visited;
        (left, Some(left))
    }
}

impl DoubleEndedIterator for Adjacent {
    #[inline]
    fn next_back(&mut self) -> Option<Entity> {
        if self.visited < self.entities.len() { self.entities.pop() } else { None }
    }
}

impl ExactSizeIterator for Adjacent {}

impl core::fmt::Debug for Adjacent {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.as_slice().fmt(f)
    }
}
