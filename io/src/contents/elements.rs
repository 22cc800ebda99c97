//! The elements of a file, one dimension at a time.

use std::ops::Range;

use meshloom_core::{Map, Shape};

use super::higher::HigherNodes;

/// A model entity: its dimension and its tag.
pub(crate) type Class = (u8, i32);

/// The class of what the file does not classify.
pub(crate) const UNCLASSIFIED: Class = (u8::MAX, 0);

/// The elements of one dimension, in the file's order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Elements {
    pub shapes: Vec<Shape>,
    /// Indices of points, element after element.
    pub corners: Vec<usize>,
    pub higher: HigherNodes,
    pub classes: Vec<Class>,
    /// The part of each, or nothing if the file has one part.
    pub parts: Vec<u32>,
    /// The global id of each, or nothing if that is its position.
    pub ids: Vec<u64>,
}

impl Elements {
    pub fn len(&self) -> usize {
        self.shapes.len()
    }

    pub fn is_empty(&self) -> bool {
        self.shapes.is_empty()
    }

    pub fn push(&mut self, shape: Shape, corners: impl IntoIterator<Item = usize>, class: Class) {
        self.shapes.push(shape);
        self.corners.extend(corners);
        self.classes.push(class);
    }

    /// The corners of each element.
    pub fn iter(&self) -> impl Iterator<Item = &[usize]> {
        let mut rest = &self.corners[..];
        self.shapes.iter().map(move |shape| {
            let corners;
            (corners, rest) = rest.split_at(shape.corner_count());
            corners
        })
    }

    /// Where the corners of each element start, and where the last one's end.
    pub fn starts(&self) -> Vec<usize> {
        let mut starts = Vec::with_capacity(self.len() + 1);
        starts.push(0);
        starts.extend(self.shapes.iter().scan(0, |end, shape| {
            *end += shape.corner_count();
            Some(*end)
        }));
        starts
    }

    /// The longest runs of one shape and class.
    pub fn runs(&self) -> Vec<Range<usize>> {
        runs(self.len(), |i| (self.shapes[i], self.classes[i]))
    }

    pub fn id(&self, element: usize) -> u64 {
        self.ids.get(element).copied().unwrap_or(element as u64)
    }

    /// For each element, the first one that has the same corners.
    pub fn first_listings(&self) -> Vec<usize> {
        let (mut sorted, starts) = (self.corners.clone(), self.starts());
        starts.windows(2).for_each(|ends| sorted[ends[0]..ends[1]].sort_unstable());
        let mut firsts = Map::with_capacity_and_hasher(self.len(), Default::default());
        let first = |i: usize| *firsts.entry(&sorted[starts[i]..starts[i + 1]]).or_insert(i);
        (0..self.len()).map(first).collect()
    }

    /// The elements at these positions, in this order.
    pub fn select(&self, positions: &[usize]) -> Self {
        let starts = self.starts();
        let corners = positions.iter().flat_map(|&i| &self.corners[starts[i]..starts[i + 1]]);
        Self {
            shapes: select(&self.shapes, positions),
            corners: corners.copied().collect(),
            higher: self.higher.select(positions),
            classes: select(&self.classes, positions),
            parts: select(&self.parts, positions),
            ids: select(&self.ids, positions),
        }
    }
}

/// The values at these positions. An array that was left out stays empty.
pub(crate) fn select<V: Copy>(values: &[V], positions: &[usize]) -> Vec<V> {
    if values.is_empty() { Vec::new() } else { positions.iter().map(|&i| values[i]).collect() }
}

/// The longest runs of `0..count` on which `key` is constant.
pub(crate) fn runs<K: PartialEq>(count: usize, key: impl Fn(usize) -> K) -> Vec<Range<usize>> {
    let mut start = 0;
    let ends = (1..=count).filter(|&end| end == count || key(end) != key(end - 1));
    ends.map(|end| std::mem::replace(&mut start, end)..end).collect()
}

/// Whether an element names the same point twice.
#[inline]
pub(crate) fn repeats(corners: &[usize]) -> bool {
    (1..corners.len()).any(|i| corners[..i].contains(&corners[i]))
}
