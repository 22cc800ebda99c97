//! The field's own gradient at the points of a quadrature rule.

use alloc::{vec, vec::Vec};
use core::array::from_fn;

use meshloom_core::vector::{Vector, add, cross, dot, norm, scale, sub};
use meshloom_core::{Result, Shape, ensure};

use super::piece::{Piece, Space};
use crate::supermesh::{Quadrature, simplex::adjugate};
use crate::transfer::Element;
use crate::transfer::basis::{MOST_NODES, Nodal, reference_values};

/// Basis functions and their derivatives along the reference axes, at one point.
pub(super) struct Functions {
    pub values: Nodal,
    slopes: [Vector; MOST_NODES],
}

impl Functions {
    /// No function is more than quadratic along an axis, so central differences are exact.
    fn new(element: Element, shape: Shape, at: Vector) -> Self {
        let moved = |axis: usize, step: f64| {
            reference_values(
                element,
                shape,
                from_fn(|k| at[k] + if k == axis { step } else { 0.0 }),
            )
        };
        let ends = [0, 1, 2].map(|axis| [moved(axis, 0.5), moved(axis, -0.5)]);
        let slopes = from_fn(|node| ends.each_ref().map(|[high, low]| high[node] - low[node]));
        Self { values: reference_values(element, shape, at), slopes }
    }
}

pub(super) struct Point {
    /// The weights add up to the measure of the reference cell.
    weight: f64,
    geometry: Functions,
    pub field: Functions,
}

/// The points of a rule, by shape.
pub(super) struct Rule(Vec<Vec<Point>>);

impl Rule {
    /// The Gauss points one order below the field's, where its gradient is most accurate.
    pub fn for_samples(space: Space) -> Result<Self> {
        Self::new(space, space.degree())
    }

    /// Exact for the square of the error, on affine cells.
    pub fn for_errors(space: Space) -> Result<Self> {
        Self::new(space, 2 * space.degree())
    }

    fn new(space: Space, degree: usize) -> Result<Self> {
        let rule = Quadrature::of_degree(degree)?;
        let points = |&shape: &Shape| {
            let point = |(at, weight)| Point {
                weight,
                geometry: Functions::new(Element::P1, shape, at),
                field: Functions::new(space.element, shape, at),
            };
            let used = shape.dimension() == space.dimension;
            if used {
                reference_points(&rule, shape).into_iter().map(point).collect()
            } else {
                vec![]
            }
        };
        Ok(Self(Shape::ALL.iter().map(points).collect()))
    }

    /// Calls `visit` with each point of `cell`, its position and its weight. `gradient` is where
    /// the gradient there is put.
    #[inline]
    pub fn evaluate(
        &self,
        piece: &Piece,
        cell: usize,
        gradient: &mut [f64],
        mut visit: impl FnMut(&Point, Vector, f64, &[f64]),
    ) -> Result<()> {
        let (shape, corners) = (piece.cells.shape(cell), piece.cells.points_of(cell));
        let constant = shape.is_simplex() && piece.space.element == Element::P1;
        let (mut stretch, mut duals) = (0.0, [[0.0; 3]; 3]);
        for (number, point) in self.0[shape as usize].iter().enumerate() {
            if number == 0 || !shape.is_simplex() {
                (stretch, duals) = invert(piece.space.dimension, &corners, &point.geometry);
                let id = piece.cells.ids[cell];
                ensure!(stretch > 0.0, Invalid, "{shape} {id} is flat, so it has no gradient");
            }
            if number == 0 || !constant {
                differentiate(piece, cell, &point.field, duals, gradient);
            }
            let offsets = corners.iter().zip(point.geometry.values).skip(1);
            let offset =
                offsets.fold([0.0; 3], |sum, (&c, w)| add(sum, scale(sub(c, corners[0]), w)));
            visit(point, add(corners[0], offset), point.weight * stretch, gradient);
        }
        Ok(())
    }
}

/// Cells other than simplices are images of the unit cube, and take a product of rules.
fn reference_points(rule: &Quadrature, shape: Shape) -> Vec<(Vector, f64)> {
    let dimension = shape.dimension();
    if shape.is_simplex() {
        let measure = [1.0, 0.5, 1.0 / 6.0][dimension - 1];
        let points = rule.points(dimension).iter();
        return points.map(|&([_, x, y, z], weight)| ([x, y, z], weight * measure)).collect();
    }
    (0..dimension).fold(vec![([0.0; 3], 1.0)], |points, axis| {
        let extend = |(at, weight): (Vector, f64)| {
            rule.points(1).iter().map(move |(along, share)| {
                (from_fn(|k| if k == axis { along[1] } else { at[k] }), weight * share)
            })
        };
        points.into_iter().flat_map(extend).collect()
    })
}

/// How much the map from the reference cell stretches measures, and the gradient of each reference
/// coordinate, which on a surface or line is tangent to it.
#[inline]
fn invert(dimension: usize, corners: &[Vector], geometry: &Functions) -> (f64, [Vector; 3]) {
    let mut tangents = [[0.0; 3]; 3];
    for (&corner, slopes) in corners.iter().zip(&geometry.slopes).skip(1) {
        let offset = sub(corner, corners[0]);
        tangents = from_fn(|k| add(tangents[k], scale(offset, slopes[k])));
    }
    let [a, b, c] = tangents;
    if dimension == 1 {
        return (norm(a), [scale(a, 1.0 / dot(a, a)), [0.0; 3], [0.0; 3]]);
    }
    let unit = |normal: Vector| scale(normal, 1.0 / norm(normal));
    let (determinant, [u, v, w]) =
        adjugate(3, [a, b, if dimension == 2 { unit(cross(a, b)) } else { c }]);
    let (inverse, w) = (1.0 / determinant, if dimension == 2 { [0.0; 3] } else { w });
    (determinant.abs(), [scale(u, inverse), scale(v, inverse), scale(w, inverse)])
}

/// Differences from the first node make the gradient of a constant exactly zero.
#[inline]
fn differentiate(piece: &Piece, cell: usize, at: &Functions, duals: [Vector; 3], out: &mut [f64]) {
    let (nodes, Space { components, axes, .. }) = (piece.nodes.row(cell), piece.space);
    for (component, out) in out.chunks_exact_mut(axes).enumerate() {
        let value = |node: u32| piece.values[node as usize * components + component];
        let (first, others) = (value(nodes[0]), nodes.iter().zip(&at.slopes).skip(1));
        let [u, v, w] = others.fold([0.0; 3], |sum, (&n, &s)| add(sum, scale(s, value(n) - first)));
        let gradient = add(add(scale(duals[0], u), scale(duals[1], v)), scale(duals[2], w));
        out.iter_mut().zip(gradient).for_each(|(out, value)| *out = value);
    }
}
