//! The shape functions of one basis on one shape.

use alloc::vec::Vec;

use super::formulas::evaluate;
use super::name::Basis;
use super::node::{Node, nodes};
use crate::vector::Vector;
use crate::{Result, Shape};

/// The functions of a [`Basis`] on one reference cell, one for each [`Node`].
///
/// The corners come first, in their order. Then come the nodes of each edge, from its first corner
/// to its second; those of each face; and those inside. Faces and cells are filled in rows that
/// run from their first corner towards their second. Evaluating allocates nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct ShapeFunctions {
    basis: Basis,
    shape: Shape,
    nodes: Vec<Node>,
}

impl ShapeFunctions {
    /// It is an error if `basis` is not supported on `shape`.
    pub fn new(basis: Basis, shape: Shape) -> Result<Self> {
        basis.check(shape)?;
        Ok(Self { basis, shape, nodes: nodes(basis, shape) })
    }

    /// The basis that they belong to.
    #[inline]
    pub fn basis(&self) -> Basis {
        self.basis
    }

    /// The reference cell.
    #[inline]
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The node of each function.
    #[inline]
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// Sets `values` to that of each function at a `point` of the reference cell.
    ///
    /// # Panics
    /// If there are fewer `values` than nodes.
    pub fn values(&self, point: Vector, values: &mut [f64]) {
        self.for_each_value(point, |node, value| values[node] = value);
    }

    /// Sets `gradients` to that of each function, by the coordinates of the reference cell.
    /// [`Jacobian::gradient`](super::Jacobian::gradient) turns them into gradients in space.
    ///
    /// # Panics
    /// If there are fewer `gradients` than nodes.
    pub fn gradients(&self, point: Vector, gradients: &mut [Vector]) {
        self.for_each_gradient(point, |node, gradient| gradients[node] = gradient);
    }

    /// Visits each node's number and the value of its function.
    #[doc(hidden)]
    #[inline]
    pub fn for_each_value(&self, point: Vector, visit: impl FnMut(usize, f64)) {
        evaluate((self.basis, self.shape, &self.nodes), point, visit);
    }

    /// Visits each node's number and the gradient of its function.
    #[doc(hidden)]
    #[inline]
    pub fn for_each_gradient(&self, point: Vector, mut visit: impl FnMut(usize, Vector)) {
        let visit = |node, (_, gradient): (f64, Vector)| visit(node, gradient);
        evaluate((self.basis, self.shape, &self.nodes), point, visit);
    }
}
