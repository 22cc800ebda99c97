//! Where a mesh keeps the value at each node of an entity.
//!
//! An edge or face keeps its nodes in its own order of corners: from the lowest global id towards
//! the lower of its neighbours. A cell sees it turned or mirrored, which is undone here.

use super::functions::ShapeFunctions;
use super::node::Node;
use crate::{Kind, Shape, Slot};

/// An entity and all that bounds it, in the order of its reference shape.
#[derive(Clone, Copy, Debug, Default)]
#[doc(hidden)]
pub struct Closure {
    /// The global id of each corner.
    pub ids: [u64; 8],
    /// The slots by dimension, as far as they have nodes.
    pub slots: [[usize; 12]; 4],
    pub cell_dimension: usize,
}

/// For each node in turn: the slot that holds it, and its position among the nodes there.
#[derive(Clone)]
#[doc(hidden)]
pub struct Places<'a> {
    functions: &'a ShapeFunctions,
    closure: Closure,
    nodes: core::iter::Enumerate<core::slice::Iter<'a, Node>>,
}

impl<'a> Places<'a> {
    #[inline]
    pub fn new(functions: &'a ShapeFunctions, closure: Closure) -> Self {
        Self { functions, closure, nodes: functions.nodes().iter().enumerate() }
    }
}

impl Iterator for Places<'_> {
    type Item = (Slot, usize);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let ((number, node), functions) = (self.nodes.next()?, self.functions);
        let Closure { ids, slots, cell_dimension } = &self.closure;
        if !functions.basis().is_continuous() {
            return Some((Slot::new(Kind::Cell, slots[*cell_dimension][0]), number));
        }
        let kind = Kind::of(node.dimension, *cell_dimension);
        let as_given = kind == Kind::Cell || functions.basis().degree() < 3;
        let rank = if as_given { node.rank } else { functions.own_rank(node, ids) };
        Some((Slot::new(kind, slots[node.dimension][node.entity]), rank))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.nodes.size_hint()
    }
}

impl ExactSizeIterator for Places<'_> {}

#[doc(hidden)]
impl ShapeFunctions {
    /// The position of `node` among those of its vertex, edge or face in that entity's own order,
    /// where the corners of the whole shape have these global `ids`.
    pub fn own_rank(&self, node: &Node, ids: &[u64]) -> usize {
        let Some(row) = self.shape().entities(node.dimension).get(node.entity) else {
            return node.rank;
        };
        let id = |corner: usize| ids[usize::from(row[corner % row.len()])];
        let (degree, [i, j, _]) = (self.basis().degree(), node.steps.map(usize::from));
        let first = (0..row.len()).min_by_key(|&corner| id(corner)).unwrap_or(0);
        // The steps from the lowest corner towards the next one, and towards the one before.
        let (onwards, backwards) = match Shape::of(node.dimension, row.len()) {
            Some(Shape::Line) => return [i, degree - i][first] - 1,
            Some(Shape::Triangle) => [(i, j), (j, degree - i - j), (degree - i - j, i)][first],
            Some(Shape::Quadrilateral) => {
                [(i, j), (j, degree - i), (degree - i, degree - j), (degree - j, i)][first]
            }
            _ => return 0,
        };
        let mirrored = id(first + 1) > id(first + row.len() - 1);
        let (i, j) = if mirrored { (backwards, onwards) } else { (onwards, backwards) };
        let missing = if row.len() == 3 { j * (j - 1) / 2 } else { 0 };
        (j - 1) * (degree - 1) - missing + i - 1
    }
}
