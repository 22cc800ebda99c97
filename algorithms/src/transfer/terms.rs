//! Polynomials to write the shape functions of a distorted cell in, and the projection onto them.

use alloc::{vec, vec::Vec};

use meshloom_core::{
    Result, Shape,
    basis::{Basis, CellMap, Rule, ShapeFunctions, Tabulation},
    vector::{Vector, add, scale, sub},
};

/// As many polynomials of the reference coordinates as a basis has functions on a shape.
pub(super) struct Terms {
    pub functions: ShapeFunctions,
    /// The highest total degree.
    pub degree: usize,
    /// The point that monomials are taken about.
    pub middle: Vector,
    /// Of monomials, which are cheap and serve pyramids too. They lose digits past degree 2, and
    /// are left empty where the terms are the shape functions themselves.
    exponents: Vec<[usize; 3]>,
}

impl Terms {
    pub fn new(functions: ShapeFunctions) -> Self {
        let (shape, basis) = (functions.shape(), functions.basis());
        let (p, is_thin) = (basis.degree(), basis.is_serendipity());
        let is_in = |&[i, j, k]: &[usize; 3]| match shape {
            Shape::Quadrilateral | Shape::Hexahedron => {
                (k == 0 || shape == Shape::Hexahedron) && !(is_thin && i / 2 + j / 2 + k / 2 > 1)
            }
            Shape::Prism => i + j <= p && !(is_thin && i + j + k == 4),
            _ => i.max(j) + k <= p && !(is_thin && i + j == 4),
        };
        let count = if shape.is_simplex() || p == 0 || p > 2 { 0 } else { (p + 1).pow(3) };
        let all = (0..count).map(|n| [n % (p + 1), n / (p + 1) % (p + 1), n / (p + 1).pow(2)]);
        let factors =
            if shape.is_simplex() { 1 } else { 2 + usize::from(shape == Shape::Hexahedron) };
        let degree = if is_thin && shape != Shape::Pyramid { p + factors - 1 } else { p * factors };
        let middle = match shape {
            Shape::Quadrilateral => [0.5, 0.5, 0.0],
            Shape::Prism => [0.25, 0.5, 0.5],
            _ => [0.5; 3],
        };
        Self { functions, degree, middle, exponents: all.filter(is_in).collect() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.functions.nodes().len()
    }

    #[inline]
    pub fn for_each(&self, point: Vector, mut visit: impl FnMut(usize, f64)) {
        if self.exponents.is_empty() {
            return self.functions.for_each_value(point, visit);
        }
        let [x, y, z] = sub(point, self.middle).map(|x| [1.0, x, x * x, 0.0]);
        for (term, &[i, j, k]) in self.exponents.iter().enumerate() {
            visit(term, x[i & 3] * y[j & 3] * z[k & 3]);
        }
    }
}

/// Projects the shape functions of a cell onto its [`Terms`].
pub(super) struct Fit {
    linear: ShapeFunctions,
    /// Of a rule that integrates each term exactly in any cell, which is what conserves.
    weights: Vec<f64>,
    /// At its points and then at the middle: the functions of the corners, and those to project.
    corners: Tabulation,
    functions: Tabulation,
    /// The coefficients in a cell that is affine.
    affine: Vec<f64>,
}

impl Fit {
    /// A solid's rule is that of a cube, with corners merged as needed.
    pub fn new(terms: &Terms) -> Result<Self> {
        let (shape, degree) = (terms.functions.shape(), terms.functions.basis().degree());
        let cube = if shape.dimension() == 2 { shape } else { Shape::Hexahedron };
        let merged = match shape {
            Shape::Pyramid => [0, 1, 2, 3, 4, 4, 4, 4],
            Shape::Prism => [0, 1, 2, 2, 3, 4, 5, 5],
            _ => [0, 1, 2, 3, 4, 5, 6, 7],
        };
        let merged = merged[..cube.corner_count()].iter().map(|&i| shape.reference_points()[i]);
        let (merged, of_cube) =
            (merged.collect::<Vec<_>>(), ShapeFunctions::new(Basis::lagrange(1), cube)?);
        let (map, rule) = (CellMap::new(&of_cube, &merged)?, Rule::new(cube, 3 * degree + 2)?);
        let weighted = rule.points().iter().zip(rule.weights());
        let weights = weighted.map(|(&at, weight)| weight * map.jacobian(at).measure()).collect();
        let points: Vec<_> =
            rule.points().iter().map(|&at| map.position(at)).chain([terms.middle]).collect();
        let linear = ShapeFunctions::new(Basis::lagrange(1), shape)?;
        let (corners, functions) =
            (linear.tabulate_at(&points), terms.functions.tabulate_at(&points));
        let mut fit = Self { linear, weights, corners, functions, affine: Vec::new() };
        if !terms.exponents.is_empty() {
            fit.affine = fit.project(terms, shape.reference_points(), &|at| at);
        }
        Ok(fit)
    }

    /// The position of the middle of a cell, and the tangents there.
    pub fn middle(&self, corners: &[Vector]) -> (Vector, [Vector; 3]) {
        self.map(self.weights.len(), corners)
    }

    #[inline]
    fn map(&self, point: usize, corners: &[Vector]) -> (Vector, [Vector; 3]) {
        let (mut position, mut tangents) = ([0.0; 3], [[0.0; 3]; 3]);
        let functions = self.corners.values(point).iter().zip(self.corners.gradients(point));
        for (&corner, (&value, gradient)) in corners.iter().zip(functions) {
            position = add(position, scale(corner, value));
            (0..3).for_each(|k| tangents[k] = add(tangents[k], scale(corner, gradient[k])));
        }
        (position, tangents)
    }

    /// Those of this cell, or else those of all affine ones. `reference` inverts its nearest affine
    /// map.
    pub fn coefficients(
        &self,
        terms: &Terms,
        corners: &[Vector],
        reference: &dyn Fn(Vector) -> Vector,
    ) -> (Vec<f64>, &[f64]) {
        let mut ends = corners.iter().zip(self.linear.shape().reference_points());
        match ends.all(|(&at, &end)| sub(reference(at), end).iter().all(|miss| miss.abs() < 1e-14))
        {
            true => (Vec::new(), &self.affine),
            false => (self.project(terms, corners, reference), &[]),
        }
    }

    fn project(
        &self,
        terms: &Terms,
        corners: &[Vector],
        reference: &dyn Fn(Vector) -> Vector,
    ) -> Vec<f64> {
        // Each row has a term's products with all terms, and then with all functions.
        let count = terms.len();
        let (mut rows, mut values) = (vec![0.0; 2 * count * count], vec![0.0; 2 * count]);
        for (point, weight) in self.weights.iter().enumerate() {
            let (position, tangents) = self.map(point, corners);
            let jacobian = meshloom_core::basis::Jacobian::new(self.linear.shape(), tangents);
            terms.for_each(reference(position), |term, value| values[term] = value);
            values[count..].copy_from_slice(self.functions.values(point));
            for (row, term) in rows.chunks_exact_mut(2 * count).zip(&values) {
                let factor = weight * jacobian.determinant() * term;
                row.iter_mut().zip(&values).for_each(|(sum, value)| *sum += factor * value);
            }
        }
        // The Gram matrix is definite, so it needs no pivoting.
        for pivot in 0..count {
            let own = &rows[2 * count * pivot..][..2 * count];
            let factor = if own[pivot] == 0.0 { 0.0 } else { 1.0 / own[pivot] };
            values.iter_mut().zip(own).for_each(|(value, x)| *value = x * factor);
            for row in rows.chunks_exact_mut(2 * count) {
                let multiple = row[pivot];
                row.iter_mut().zip(&values).for_each(|(x, value)| *x -= multiple * value);
            }
            rows[2 * count * pivot..][..2 * count].copy_from_slice(&values);
        }
        rows.chunks_exact(2 * count).flat_map(|row| &row[count..]).copied().collect()
    }
}
