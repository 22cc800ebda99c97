//! The shape functions of a cell as polynomials in space, so that quadrature on the pieces of an
//! overlap is exact.
//!
//! They are such polynomials already if the cell is an affine image of its reference cell, and no
//! pyramid. On any other we use their L2 projection onto the polynomials of the nearest such image.
//! That keeps their integrals, their sum and the linear functions that they span.

use alloc::vec::Vec;
use core::array::from_fn;

use meshloom_core::{
    Result, Shape,
    basis::{Basis, Jacobian, ShapeFunctions},
    vector::{Vector, dot, scale, sub},
};

use super::terms::{Fit, Terms};
use crate::supermesh::{cells::Cells, simplex::adjugate};

/// A gradient, and then the value at an origin.
pub(super) type Affine = [f64; 4];

/// One basis on each shape that a mesh has.
pub(super) struct Functions {
    by_shape: [Option<Reference>; 8],
}

/// One basis on one shape.
pub(super) struct Reference {
    pub terms: Terms,
    /// Unless the shape is a simplex or the functions are constant.
    fit: Option<Fit>,
}

impl Functions {
    pub fn new(all: Vec<ShapeFunctions>) -> Result<Self> {
        let mut by_shape: [_; 8] = Default::default();
        for functions in all {
            let (shape, degree) = (functions.shape(), functions.basis().degree());
            let terms = Terms::new(functions);
            let fit = (degree > 0 && !shape.is_simplex()).then(|| Fit::new(&terms)).transpose()?;
            by_shape[shape as usize] = Some(Reference { terms, fit });
        }
        Ok(Self { by_shape })
    }

    /// The function that is one, on every shape.
    pub fn constant() -> Result<Self> {
        let on = |&shape| ShapeFunctions::new(Basis::lagrange(0), shape);
        Self::new(Shape::ALL.iter().map(on).collect::<Result<_>>()?)
    }

    #[inline]
    pub fn on(&self, shape: Shape) -> &Reference {
        self.by_shape[shape as usize].as_ref().expect("there are functions for each shape")
    }

    pub fn all(&self) -> impl Iterator<Item = &Terms> {
        self.by_shape.iter().flatten().map(|reference| &reference.terms)
    }

    /// Whether all cells are simplices, with constant or linear functions.
    pub fn are_affine(&self) -> bool {
        let mut all = self.by_shape.iter().zip(Shape::ALL);
        all.all(|(on, shape)| {
            on.as_ref().is_none_or(|on| shape.is_simplex() && on.terms.degree <= 1)
        })
    }

    #[inline]
    pub fn in_cell(&self, cells: &Cells, cell: usize) -> Local<'_> {
        let (row, shape) = (cells.corners.row(cell), cells.shape(cell));
        let (Reference { terms, fit }, origin) = (self.on(shape), cells.points[row[0] as usize]);
        let mut local = Local { origin, frame: [[0.0; 4]; 3], terms, own: Vec::new(), shared: &[] };
        // A flat mesh is seen in the first axes of its chart alone.
        let axes = if cells.is_in_space { 3 } else { cells.dimension };
        let offset = |vertex: u32| {
            let offset = sub(cells.points[vertex as usize], origin);
            from_fn(|k| if k < axes { offset[k] } else { 0.0 })
        };
        if let Some(fit) = fit {
            let corners: arrayvec::ArrayVec<Vector, 8> = row.iter().copied().map(offset).collect();
            let (middle, tangents) = fit.middle(&corners);
            let duals = duals(shape, axes, tangents);
            local.frame = from_fn(|k| affine(duals[k], terms.middle[k] - dot(duals[k], middle)));
            (local.own, local.shared) =
                fit.coefficients(terms, &corners, &|at| local.reference(at));
        } else if terms.degree > 0 {
            let edges = from_fn(|i| offset(*row.get(i + 1).unwrap_or(&row[0])));
            local.frame = duals(shape, axes, edges).map(|dual| affine(dual, 0.0));
        }
        local
    }
}

fn affine([x, y, z]: Vector, value: f64) -> Affine {
    [x, y, z, value]
}

/// The gradients of the reference coordinates. They are zero in a cell without measure, which then
/// has constant functions.
#[inline]
fn duals(shape: Shape, axes: usize, tangents: [Vector; 3]) -> [Vector; 3] {
    if axes == shape.dimension() {
        let (determinant, rows) = adjugate(axes, tangents);
        return rows
            .map(|row| scale(row, if determinant == 0.0 { 0.0 } else { 1.0 / determinant }));
    }
    let jacobian = Jacobian::new(shape, tangents);
    let dual = |k: usize| jacobian.gradient(from_fn(|i| f64::from(i == k)));
    if jacobian.measure() > 0.0 { from_fn(dual) } else { [[0.0; 3]; 3] }
}

/// The functions of one cell.
pub(super) struct Local<'a> {
    /// Its first corner.
    pub origin: Vector,
    /// The reference coordinates, from the offset to `origin`.
    frame: [Affine; 3],
    pub terms: &'a Terms,
    /// The [`coefficients`](Self::coefficients) of this cell alone, or those of its shape.
    own: Vec<f64>,
    shared: &'a [f64],
}

impl Local<'_> {
    #[inline]
    pub fn reference(&self, offset: Vector) -> Vector {
        self.frame.map(|[x, y, z, value]| value + dot([x, y, z], offset))
    }

    /// A row for each term, with its coefficient in each function. Empty if the terms are the
    /// functions.
    pub fn coefficients(&self) -> &[f64] {
        if self.own.is_empty() { self.shared } else { &self.own }
    }

    /// For a degree of at most 1: the constant, or the barycentric coordinates.
    #[inline]
    pub fn affine(&self) -> [Affine; 4] {
        let [x, y, z] = self.frame;
        [from_fn(|k| f64::from(k == 3) - x[k] - y[k] - z[k]), x, y, z]
    }

    /// Visits each node, once or more, with numbers that add up to its function at `offset`.
    pub fn for_each_value(&self, offset: Vector, mut visit: impl FnMut(usize, f64)) {
        let (coefficients, count) = (self.coefficients(), self.terms.len());
        self.terms.for_each(self.reference(offset), |term, value| match coefficients {
            [] => visit(term, value),
            _ => (0..count).for_each(|i| visit(i, value * coefficients[term * count + i])),
        });
    }
}
