//! From the reference cell into space, and back.

use super::functions::ShapeFunctions;
use super::jacobian::Jacobian;
use crate::vector::{Vector, add, norm, scale, sub};
use crate::{Result, ensure};

/// The map from the reference cell to one cell, edge or face, straight or curved: the positions of
/// its nodes times their shape functions.
#[derive(Clone, Copy, Debug)]
pub struct CellMap<'a> {
    functions: &'a ShapeFunctions,
    nodes: &'a [Vector],
}

impl<'a> CellMap<'a> {
    /// The map that takes each node of `functions` to its position in `nodes`.
    #[inline]
    pub fn new(functions: &'a ShapeFunctions, nodes: &'a [Vector]) -> Result<Self> {
        let (basis, shape, count) = (functions.basis(), functions.shape(), functions.nodes().len());
        ensure!(basis.degree() > 0, Argument, "the map of a cell needs degree 1 or more");
        let given = nodes.len();
        ensure!(given == count, Argument, "{basis} has {count} nodes on a {shape}, not {given}");
        Ok(Self { functions, nodes })
    }

    /// The functions that it is made of.
    #[inline]
    pub fn functions(&self) -> &'a ShapeFunctions {
        self.functions
    }

    /// The position of each of their nodes.
    #[inline]
    pub fn nodes(&self) -> &'a [Vector] {
        self.nodes
    }

    /// Where a `point` of the reference cell lies in space.
    pub fn position(&self, point: Vector) -> Vector {
        add(self.nodes[0], self.offset(point))
    }

    /// The derivative of the map at a `point` of the reference cell.
    pub fn jacobian(&self, point: Vector) -> Jacobian {
        let mut tangents = [[0.0; 3]; 3];
        let visit = |node, gradient| self.add_term(&mut tangents, node, gradient);
        self.functions.for_each_gradient(point, visit);
        Jacobian::new(self.functions.shape(), tangents)
    }

    /// [`jacobian`](Self::jacobian), from the [tabulated](super::Tabulation::gradients) gradients of
    /// this map's [`functions`](Self::functions).
    ///
    /// # Panics
    /// If there is not one gradient for each node.
    #[inline]
    pub fn jacobian_from(&self, gradients: &[Vector]) -> Jacobian {
        assert_eq!(gradients.len(), self.nodes.len(), "the gradients are of other functions");
        let mut tangents = [[0.0; 3]; 3];
        for (node, &gradient) in gradients.iter().enumerate() {
            self.add_term(&mut tangents, node, gradient);
        }
        Jacobian::new(self.functions.shape(), tangents)
    }

    /// The reference coordinates of `position`, by Newton's method; on a surface or curve, those of
    /// the foot of the perpendicular. They may lie outside the cell, which
    /// [`Shape::reference_depth`](crate::Shape::reference_depth) tells. There are none for a flat
    /// cell, and may be none far outside one whose map is not affine.
    pub fn inverse(&self, position: Vector) -> Option<Vector> {
        let (shape, goal) = (self.functions.shape(), sub(position, self.nodes[0]));
        let mut point = shape.reference_centroid();
        let mut miss = sub(goal, self.offset(point));
        for _ in 0..60 {
            let jacobian = self.jacobian(point);
            let mut step = jacobian.pull_back(miss);
            let length = norm(step);
            if !length.is_finite() {
                return None;
            }
            if length < 1e-14 || shape.is_simplex() && self.functions.basis().degree() == 1 {
                return Some(add(point, step));
            }
            // A step is halved until it brings the next one down. Only rounding stops a short one.
            let shorter = (0..10).find_map(|_| {
                let (next, next_miss) =
                    (add(point, step), sub(goal, self.offset(add(point, step))));
                step = scale(step, 0.5);
                (norm(jacobian.pull_back(next_miss)) < length).then_some((next, next_miss))
            });
            let Some(next) = shorter else { return (length < 1e-7).then_some(point) };
            (point, miss) = next;
        }
        None
    }

    /// Sums start from the first node, so that a small cell far from the origin keeps its digits.
    fn offset(&self, point: Vector) -> Vector {
        let mut sum = [0.0; 3];
        self.functions.for_each_value(point, |node, weight| {
            sum = add(sum, scale(sub(self.nodes[node], self.nodes[0]), weight));
        });
        sum
    }

    #[inline]
    fn add_term(&self, tangents: &mut [Vector; 3], node: usize, gradient: Vector) {
        let offset = sub(self.nodes[node], self.nodes[0]);
        for (tangent, slope) in tangents.iter_mut().zip(gradient) {
            *tangent = add(*tangent, scale(offset, slope));
        }
    }
}
