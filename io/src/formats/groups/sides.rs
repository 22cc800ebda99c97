//! Sides that a file names by an element and a number.

use meshloom_core::Shape;
use meshloom_topology::Corners;

use crate::contents::{Contents, UNCLASSIFIED};

/// Adds our `side` of an element, given as the file lists it, and gives its position. A side of a
/// collapsed element may have fewer corners than usual, or be nothing.
pub(crate) fn add_side(
    shape: Shape,
    nodes: &[usize],
    side: usize,
    out: &mut Contents,
) -> Option<usize> {
    let listed = || shape.sides()[side].iter().map(|&corner| nodes[usize::from(corner)]);
    let is_new = |&(i, node): &(usize, usize)| !listed().take(i).any(|earlier| earlier == node);
    let corners: Corners<usize> = listed().enumerate().filter(is_new).map(|own| own.1).collect();
    let dimension = shape.dimension() - 1;
    let (shape, elements) = (Shape::of(dimension, corners.len())?, &mut out.elements[dimension]);
    elements.push(shape, corners, UNCLASSIFIED);
    Some(elements.len() - 1)
}
