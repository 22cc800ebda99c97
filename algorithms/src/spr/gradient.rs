//! The field's own gradient at the points of a quadrature rule.

use alloc::vec::Vec;
use core::array::from_fn;

use meshloom_core::basis::{Jacobian, Rule, ShapeFunctions, Tabulation};
use meshloom_core::vector::{Vector, add, dot, scale, sub};
use meshloom_core::{Result, Shape, ensure};

use super::piece::Piece;
use super::space::Space;

/// A rule on one shape, with the functions of the cell's map and of the field at its points.
struct Tabulated {
    rule: Rule,
    geometry: Tabulation,
    field: Tabulation,
}

/// What is known at one point of a cell.
pub(super) struct Point<'a> {
    pub position: Vector,
    /// The weights of a cell add up to its measure.
    pub weight: f64,
    /// The value of each of the field's functions.
    pub functions: &'a [f64],
    pub gradient: &'a [f64],
    jacobian: &'a Jacobian,
}

impl Point<'_> {
    /// The square of the slope that a change of one across the cell makes, over all its axes.
    pub fn steepness(&self) -> f64 {
        let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        axes.map(|axis| self.jacobian.gradient(axis)).map(|dual| dot(dual, dual)).iter().sum()
    }
}

/// By shape.
pub(super) struct Rules(Vec<Option<Tabulated>>);

impl Rules {
    /// The Gauss points one order below the field's, where its gradient is most accurate.
    pub fn for_samples(space: Space) -> Result<Self> {
        Self::new(space, |_| space.degree())
    }

    /// Exact for the square of the error, on affine cells. A linear simplex gets its centroid alone:
    /// [`is_linear`] tells the caller to integrate there in closed form.
    pub fn for_errors(space: Space) -> Result<Self> {
        let degree = 2 * (space.degree() + usize::from(space.is_curved()));
        Self::new(space, |shape| if is_linear(&space, shape) { 1 } else { degree })
    }

    fn new(space: Space, degree: impl Fn(Shape) -> usize) -> Result<Self> {
        let mut all: Vec<_> = Shape::ALL.iter().map(|_| None).collect();
        for shape in space.shapes() {
            let rule = Rule::new(shape, degree(shape))?;
            let geometry = ShapeFunctions::new(space.geometry, shape)?.tabulate(&rule);
            let field = ShapeFunctions::new(space.basis, shape)?.tabulate(&rule);
            all[shape as usize] = Some(Tabulated { rule, geometry, field });
        }
        Ok(Self(all))
    }

    pub fn point_count(&self, shape: Shape) -> usize {
        self.0[shape as usize].as_ref().map_or(0, |on| on.rule.points().len())
    }

    /// Calls `visit` with each point of `cell`. `gradient` is room to work in.
    #[inline]
    pub fn evaluate(
        &self,
        piece: &Piece,
        cell: usize,
        gradient: &mut [f64],
        mut visit: impl FnMut(&Point),
    ) -> Result<()> {
        let (shape, corners) = (piece.cells.shape(cell), piece.cells.points_of(cell));
        let Some(Tabulated { rule, geometry, field }) = &self.0[shape as usize] else {
            return Ok(());
        };
        let curved = piece.space.is_curved();
        let nodes = if curved { piece.curve_of(cell, geometry.values(0).len()) } else { &corners };
        let mut jacobian = jacobian_at(shape, nodes, geometry.gradients(0));
        for (number, weight) in rule.weights().iter().enumerate() {
            if number > 0 && (curved || !shape.is_simplex()) {
                jacobian = jacobian_at(shape, nodes, geometry.gradients(number));
            }
            let (stretch, id) = (jacobian.measure(), &piece.cells.ids[cell]);
            ensure!(stretch > 0.0, Invalid, "{shape} {id} is flat, so it has no gradient");
            differentiate(piece, cell, field.gradients(number), &jacobian, gradient);
            let terms = nodes.iter().zip(geometry.values(number)).skip(1);
            let offset = terms.fold([0.0; 3], |sum, (&n, &w)| add(sum, scale(sub(n, nodes[0]), w)));
            visit(&Point {
                position: add(nodes[0], offset),
                weight: weight * stretch,
                functions: field.values(number),
                gradient,
                jacobian: &jacobian,
            });
        }
        Ok(())
    }
}

/// Whether the field's gradient is constant in cells of that shape.
#[inline]
pub(super) fn is_linear(space: &Space, shape: Shape) -> bool {
    shape.is_simplex() && space.degree() == 1 && !space.is_curved()
}

#[inline]
fn jacobian_at(shape: Shape, nodes: &[Vector], slopes: &[Vector]) -> Jacobian {
    let mut tangents = [[0.0; 3]; 3];
    for (&node, slopes) in nodes.iter().zip(slopes).skip(1) {
        let offset = sub(node, nodes[0]);
        tangents = from_fn(|k| add(tangents[k], scale(offset, slopes[k])));
    }
    Jacobian::new(shape, tangents)
}

/// A component whose values in the cell are equal but for rounding gets exactly no gradient.
#[inline]
fn differentiate(piece: &Piece, cell: usize, slopes: &[Vector], at: &Jacobian, out: &mut [f64]) {
    let (nodes, space) = (piece.nodes_of(cell), &piece.space);
    for (component, out) in out.chunks_exact_mut(space.axes).enumerate() {
        let value = |node: u32| piece.values[node as usize * space.components() + component];
        let (first, mut sum, mut constant) = (value(nodes[0]), [0.0; 3], true);
        for (&node, &slope) in nodes.iter().zip(slopes).skip(1) {
            let rise = value(node) - first;
            sum = add(sum, scale(slope, rise));
            constant &= rise.abs() < space.rounding * first.abs();
        }
        let gradient = if constant { [0.0; 3] } else { at.gradient(sum) };
        out.iter_mut().zip(gradient).for_each(|(out, value)| *out = value);
    }
}
