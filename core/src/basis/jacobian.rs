//! The derivative of a cell's map at one point.

use crate::Shape;
use crate::vector::{Vector, add, cross, dot, norm, scale, sub};

/// How a [`CellMap`](super::CellMap) stretches the reference cell at one point. The cell may have
/// fewer dimensions than its space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Jacobian {
    shape: Shape,
    tangents: [Vector; 3],
    /// The gradient in space of each reference coordinate: the rows of the inverse.
    duals: [Vector; 3],
    determinant: f64,
}

impl Jacobian {
    #[doc(hidden)]
    #[inline]
    pub fn new(shape: Shape, tangents: [Vector; 3]) -> Self {
        const ZERO: Vector = [0.0; 3];
        let [u, v, w] = tangents;
        let (duals, divisor, determinant) = match shape.dimension() {
            0 => ([ZERO; 3], 1.0, 1.0),
            1 => ([u, ZERO, ZERO], dot(u, u), norm(u)),
            2 => {
                let normal = cross(u, v);
                ([cross(v, normal), cross(normal, u), ZERO], dot(normal, normal), norm(normal))
            }
            _ => {
                let duals = [cross(v, w), cross(w, u), cross(u, v)];
                (duals, dot(u, duals[0]), dot(u, duals[0]))
            }
        };
        let inverse = 1.0 / divisor;
        Self { shape, tangents, duals: duals.map(|dual| scale(dual, inverse)), determinant }
    }

    /// The derivative of the position by each reference coordinate.
    #[inline]
    pub fn tangents(&self) -> &[Vector] {
        &self.tangents[..self.shape.dimension()]
    }

    /// The factor on lengths, areas or volumes: multiply a [`Rule`](super::Rule)'s weights by it.
    #[inline]
    pub fn measure(&self) -> f64 {
        self.determinant.abs()
    }

    /// [`measure`](Self::measure), but negative where a solid is inside out.
    #[inline]
    pub fn determinant(&self) -> f64 {
        self.determinant
    }

    /// The gradient in space of a function that has the gradient `reference` in the reference cell.
    /// On a surface or curve it is tangent. It is not finite where the cell is flat.
    #[inline]
    pub fn gradient(&self, reference: Vector) -> Vector {
        let [u, v, w] = self.duals;
        add(add(scale(u, reference[0]), scale(v, reference[1])), scale(w, reference[2]))
    }

    /// The change of reference coordinates that comes nearest to a small `step` in space.
    #[doc(hidden)]
    #[inline]
    pub fn pull_back(&self, step: Vector) -> Vector {
        self.duals.map(|dual| dot(dual, step))
    }

    /// At a point of side number `side`, the normal that points out of the cell. Its length is the
    /// factor on the weights of [`Rule::on_side`](super::Rule::on_side).
    ///
    /// # Panics
    /// If the cell has no such side.
    pub fn side_normal(&self, side: usize) -> Vector {
        let row = self.shape.sides()[side];
        let corner = |i: usize| self.shape.reference_points()[usize::from(row[i])];
        let outwards = match row.len() {
            1 => sub(corner(0), self.shape.reference_centroid()),
            2 => cross(sub(corner(1), corner(0)), [0.0, 0.0, 1.0]),
            _ => cross(sub(corner(1), corner(0)), sub(corner(2), corner(0))),
        };
        scale(self.gradient(outwards), self.measure() / norm(outwards))
    }
}
