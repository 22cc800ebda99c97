//! Nodal basis functions, as polynomials in space.
//!
//! Those of a quadrilateral, hexahedron, prism or pyramid are polynomials only if it is an affine
//! image of its reference cell. On any other we use their L2 projection onto the polynomials of
//! the nearest such image. That keeps their integrals, their sum and the linear functions they
//! span, and lets quadrature on the pieces of an overlap be exact.

use core::array::from_fn;

use meshloom_core::{
    Shape,
    vector::{Vector, add, dot, scale, sub},
};

use super::Element;
use crate::supermesh::{cells::Cells, simplex::adjugate};

/// The nodes of a P2 tetrahedron.
pub(crate) const MOST_NODES: usize = 10;

/// A number for each node of a cell: corners first, then edges. The rest are zero.
pub(crate) type Nodal = [f64; MOST_NODES];

/// The basis functions of one cell.
pub(super) struct Basis {
    /// The first corner.
    pub origin: Vector,
    element: Element,
    shape: Shape,
    /// Local coordinates are `gradients` times the offset from `centre`.
    centre: Vector,
    gradients: [Vector; 3],
    /// Unless the cell is a simplex: for each monomial, its coefficient in each function.
    coefficients: Option<[[f64; 8]; 8]>,
}

impl Basis {
    /// The function that is one everywhere.
    pub const CONSTANT: Self = Self {
        origin: [0.0; 3],
        element: Element::P0,
        shape: Shape::Point,
        centre: [0.0; 3],
        gradients: [[0.0; 3]; 3],
        coefficients: None,
    };

    pub fn new(element: Element, cells: &Cells, cell: usize) -> Self {
        if element == Element::P0 {
            return Self {
                origin: cells.points[cells.corners.row(cell)[0] as usize],
                ..Self::CONSTANT
            };
        }
        let (shape, mut corners) = (cells.shape(cell), cells.points_of(cell));
        let origin = corners[0];
        corners.iter_mut().for_each(|corner| *corner = sub(*corner, origin));
        let mut basis = Self { origin, element, shape, ..Self::CONSTANT };
        if shape.is_simplex() {
            basis.gradients = inverse(shape, from_fn(|i| corners[(i + 1).min(corners.len() - 1)]));
        } else {
            let middle = Mapped::new(shape, &corners, [0.5; 3]);
            (basis.centre, basis.gradients) = (middle.point, inverse(shape, middle.tangents));
            basis.coefficients = Some(basis.project(&corners));
        }
        basis
    }

    /// The highest degree of its functions.
    pub fn degree(&self) -> usize {
        match (self.element, self.shape) {
            (Element::P0, _) => 0,
            (Element::P1, Shape::Hexahedron) => 3,
            (Element::P1, shape) if shape.is_simplex() => 1,
            _ => 2,
        }
    }

    /// Whether [`linear_at`](Self::linear_at) applies.
    pub fn is_linear(&self) -> bool {
        self.degree() <= 1
    }

    /// The same as [`at`](Self::at) without its branches. A constant has no gradients.
    #[inline]
    pub fn linear_at(&self, offset: Vector) -> [f64; 4] {
        let [x, y, z] = self.local(offset);
        [1.0 - x - y - z, x, y, z]
    }

    /// The value of each function at `origin + offset`.
    #[inline]
    pub fn at(&self, offset: Vector) -> Nodal {
        let (mut values, weights @ [_, x, y, z]) = ([0.0; MOST_NODES], self.linear_at(offset));
        match (self.element, &self.coefficients) {
            (Element::P0, _) | (Element::P1, None) => values[..4].copy_from_slice(&weights),
            (Element::P1, Some(coefficients)) => {
                for (monomial, row) in monomials(self.shape, [x, y, z]).iter().zip(coefficients) {
                    values.iter_mut().zip(row).for_each(|(value, c)| *value += monomial * c);
                }
            }
            (Element::P2, _) => {
                values[..4].copy_from_slice(&weights.map(|w| w * (2.0 * w - 1.0)));
                let edges = values[self.shape.corner_count()..].iter_mut();
                for (value, edge) in edges.zip(self.shape.entities(1)) {
                    *value = 4.0 * weights[usize::from(edge[0])] * weights[usize::from(edge[1])];
                }
            }
        }
        values
    }

    #[inline]
    fn local(&self, offset: Vector) -> Vector {
        let offset = sub(offset, self.centre);
        let [a, b, c] = self.gradients;
        [dot(a, offset), dot(b, offset), dot(c, offset)]
    }

    /// Three Gauss points a side integrate each monomial exactly, which is what conserves.
    fn project(&self, corners: &[Vector]) -> [[f64; 8]; 8] {
        const SPREAD: f64 = 0.387_298_334_620_741_7;
        const GAUSS: [(f64, f64); 3] = [(0.5 - SPREAD, 5.0), (0.5, 8.0), (0.5 + SPREAD, 5.0)];
        let (dimension, count) = (self.shape.dimension(), corners.len());
        let (mut gram, mut moments) = ([[0.0; 8]; 8], [[0.0; 8]; 8]);
        for point in 0..3usize.pow(dimension as u32) {
            let [x, y, z] = [1, 3, 9].map(|stride| GAUSS[point / stride % 3]);
            let mapped = Mapped::new(self.shape, corners, [x.0, y.0, z.0]);
            let weight = x.1 * y.1 * z.1 * adjugate(dimension, mapped.tangents).0;
            let terms = monomials(self.shape, self.local(mapped.point));
            for i in 0..count {
                for j in 0..8 {
                    gram[i][j] += weight * terms[i] * terms[j];
                    moments[i][j] += weight * terms[i] * mapped.values[j];
                }
            }
        }
        // The Gram matrix is definite and close to diagonal, so it needs no pivoting.
        for pivot in 0..count {
            let factor = if gram[pivot][pivot] == 0.0 { 0.0 } else { 1.0 / gram[pivot][pivot] };
            let (left, right) =
                (gram[pivot].map(|x| x * factor), moments[pivot].map(|x| x * factor));
            for i in 0..count {
                let multiple = gram[i][pivot];
                gram[i] = from_fn(|j| gram[i][j] - multiple * left[j]);
                moments[i] = from_fn(|j| moments[i][j] - multiple * right[j]);
            }
            (gram[pivot], moments[pivot]) = (left, right);
        }
        moments
    }
}

/// The functions of the reference simplex, or of the unit cube with corners merged as needed.
#[allow(dead_code)]
pub(crate) fn reference_values(element: Element, shape: Shape, at: Vector) -> Nodal {
    if shape.is_simplex() {
        let gradients = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        return Basis { element, shape, gradients, ..Basis::CONSTANT }.at(at);
    }
    let values = Mapped::new(shape, shape.reference_points(), at).values;
    from_fn(|node| values.get(node).copied().unwrap_or(0.0))
}

/// Zero for a cell without measure, which then has constant functions.
fn inverse(shape: Shape, edges: [Vector; 3]) -> [Vector; 3] {
    let (determinant, rows) = adjugate(shape.dimension(), edges);
    rows.map(|row| scale(row, if determinant == 0.0 { 0.0 } else { 1.0 / determinant }))
}

/// As many as the shape has corners.
#[inline]
fn monomials(shape: Shape, [x, y, z]: Vector) -> [f64; 8] {
    match shape {
        Shape::Quadrilateral => [1.0, x, y, x * y, 0.0, 0.0, 0.0, 0.0],
        Shape::Pyramid => [1.0, x, y, z, x * y, 0.0, 0.0, 0.0],
        Shape::Prism => [1.0, x, y, z, x * z, y * z, 0.0, 0.0],
        _ => [1.0, x, y, z, x * z, y * z, x * y, x * y * z],
    }
}

/// A point of the unit cube under the trilinear map onto a cell, with corners merged as needed.
struct Mapped {
    point: Vector,
    tangents: [Vector; 3],
    values: [f64; 8],
}

impl Mapped {
    fn new(shape: Shape, corners: &[Vector], at: Vector) -> Self {
        let merged: [usize; 8] = match shape {
            Shape::Quadrilateral => [0, 1, 2, 3, 0, 1, 2, 3],
            Shape::Pyramid => [0, 1, 2, 3, 4, 4, 4, 4],
            Shape::Prism => [0, 1, 2, 2, 3, 4, 5, 5],
            _ => [0, 1, 2, 3, 4, 5, 6, 7],
        };
        let mut mapped = Self { point: [0.0; 3], tangents: [[0.0; 3]; 3], values: [0.0; 8] };
        for (corner, ends) in merged.into_iter().zip(Shape::Hexahedron.reference_points()) {
            let slopes = ends.map(|end| 2.0 * end - 1.0);
            let [u, v, w] = from_fn(|k| 1.0 - ends[k] + slopes[k] * at[k]);
            mapped.values[corner] += u * v * w;
            mapped.point = add(mapped.point, scale(corners[corner], u * v * w));
            for (k, across) in [v * w, u * w, u * v].into_iter().enumerate() {
                mapped.tangents[k] =
                    add(mapped.tangents[k], scale(corners[corner], slopes[k] * across));
            }
        }
        mapped
    }
}
