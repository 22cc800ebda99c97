//! The shape functions themselves, written once for values and for gradients.
//!
//! A node that lies h steps from a side has a factor that vanishes on the h planes of nodes between
//! them. The product of these factors over all sides is its Lagrange function, on every shape but
//! the pyramid.

use super::name::Basis;
use super::node::{Node, Plane, planes};
use crate::Shape;
use crate::vector::{Vector, add, scale};

/// A value, or a value with its gradient.
pub(super) trait Number: Copy {
    fn new(value: f64, gradient: Vector) -> Self;
    fn value(self) -> f64;
    /// `self + factor * other`.
    fn plus(self, factor: f64, other: Self) -> Self;
    fn times(self, other: Self) -> Self;

    #[inline]
    fn constant(value: f64) -> Self {
        Self::new(value, [0.0; 3])
    }

    #[inline]
    fn scaled(self, factor: f64) -> Self {
        Self::constant(0.0).plus(factor, self)
    }
}

impl Number for f64 {
    #[inline]
    fn new(value: f64, _: Vector) -> Self {
        value
    }

    #[inline]
    fn value(self) -> f64 {
        self
    }

    #[inline]
    fn plus(self, factor: f64, other: Self) -> Self {
        self + factor * other
    }

    #[inline]
    fn times(self, other: Self) -> Self {
        self * other
    }
}

impl Number for (f64, Vector) {
    #[inline]
    fn new(value: f64, gradient: Vector) -> Self {
        (value, gradient)
    }

    #[inline]
    fn value(self) -> f64 {
        self.0
    }

    #[inline]
    fn plus(self, factor: f64, other: Self) -> Self {
        (self.0 + factor * other.0, add(self.1, scale(other.1, factor)))
    }

    #[inline]
    fn times(self, other: Self) -> Self {
        (self.0 * other.0, add(scale(self.1, other.0), scale(other.1, self.0)))
    }
}

/// Visits the function of each of `nodes` at `point`, in no fixed order.
#[inline]
pub(super) fn evaluate<N: Number>(
    (basis, shape, nodes): (Basis, Shape, &[Node]),
    point: Vector,
    mut visit: impl FnMut(usize, N),
) {
    let planes = planes(shape);
    if shape == Shape::Pyramid && basis.degree() > 0 {
        let values = pyramid(planes, point, nodes.len());
        return values.into_iter().take(nodes.len()).enumerate().for_each(|(i, v)| visit(i, v));
    }
    if !basis.is_serendipity() {
        let values = nodes.iter().map(|node| product(basis, planes, node, point));
        return values.enumerate().for_each(|(index, value)| visit(index, value));
    }
    // A corner's linear function loses its value at each node on its edges.
    let (count, mut corners) = (shape.corner_count(), [N::constant(0.0); 8]);
    for (index, node) in nodes.iter().enumerate() {
        let value = product(basis, planes, node, point);
        if index < count {
            corners[index] = value;
            continue;
        }
        let along = f64::from(node.steps[0]) / basis.degree() as f64;
        for (&end, share) in shape.entities(1)[node.entity].iter().zip([1.0 - along, along]) {
            corners[usize::from(end)] = corners[usize::from(end)].plus(-share, value);
        }
        visit(index, value);
    }
    corners.into_iter().take(count).enumerate().for_each(|(index, value)| visit(index, value));
}

/// The Lagrange function of `node`. For serendipity it is linear across the node's edge, or all
/// through for a corner.
#[inline]
pub(super) fn product<N: Number>(basis: Basis, planes: &[Plane], node: &Node, point: Vector) -> N {
    let mut product = N::constant(1.0);
    let degree = basis.degree() as f64;
    for (plane, &height) in planes.iter().zip(&node.heights).filter(|pair| *pair.1 > 0) {
        let (level, all_the_way) = (plane.at(point), f64::from(height) == degree);
        if all_the_way && (basis.is_serendipity() || height == 1) {
            product = product.times(N::new(level, plane.slope));
            continue;
        }
        for step in 0..height {
            let gap = f64::from(height - step);
            let factor = (degree * level - f64::from(step)) / gap;
            product = product.times(N::new(factor, scale(plane.slope, degree / gap)));
        }
    }
    product
}

/// The first `count` of the functions of a pyramid with 5, 13 or 14 nodes. They are rational, so
/// that they are polynomials on its triangles and its base alike.
fn pyramid<N: Number>(planes: &[Plane], point: Vector, count: usize) -> [N; 14] {
    let [a0, a1, b0, b1, up] =
        [0, 1, 2, 3, 4].map(|i| N::new(planes[i].at(point), planes[i].slope));
    let width = N::constant(1.0).plus(-1.0, up);
    // a·b / width, in a form that has a limit along the axis at the apex.
    let corner = |a: N, b: N| {
        let share = |side: N| if width.value() == 0.0 { 0.5 } else { side.value() / width.value() };
        let (s, t) = (share(a), share(b));
        a.scaled(t).plus(s, b).plus(-s * t, width)
    };
    let linear = [corner(a0, b0), corner(a1, b0), corner(a1, b1), corner(a0, b1), up];
    let mut values = [N::constant(0.0); 14];
    values[..5].copy_from_slice(&linear);
    if count == 5 {
        return values;
    }
    for (edge, ends) in Shape::Pyramid.entities(1).iter().enumerate() {
        let towards_the_end = [a1, b1, a0, b0, up, up, up, up][edge];
        let bubble = linear[usize::from(ends[0])].times(towards_the_end).scaled(4.0);
        values[5 + edge] = bubble;
        for end in ends.iter().map(|&end| usize::from(end)) {
            values[end] = values[end].plus(-0.5, bubble);
        }
    }
    if count == 14 {
        let bubble = linear[0].times(linear[2]).scaled(16.0);
        values[13] = bubble;
        for corner in 0..4 {
            values[corner] = values[corner].plus(0.25, bubble);
            values[5 + corner] = values[5 + corner].plus(-0.5, bubble);
        }
    }
    values
}
