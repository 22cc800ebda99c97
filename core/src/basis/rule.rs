//! Quadrature on reference cells and on their sides.

use alloc::{vec, vec::Vec};

use num_traits::Float;

use super::gauss::gauss_jacobi;
use crate::vector::{Vector, add, scale, sub};
use crate::{Result, Shape, ensure};

/// Points in a reference cell, and positive weights that add up to its measure.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    points: Vec<Vector>,
    weights: Vec<f64>,
}

type Weighted = Vec<(Vector, f64)>;

impl Rule {
    const MOST: usize = 60;

    /// A rule that is exact for polynomials of `degree`, up to 60. On quadrilaterals and hexahedra
    /// that is the degree in each direction, and on a prism both across and along it. On a pyramid
    /// it is also exact for products of its rational functions whose degrees add up to `degree`.
    pub fn new(shape: Shape, degree: usize) -> Result<Self> {
        let most = Self::MOST;
        ensure!(degree <= most, Unsupported, "rules go up to degree {most}, not {degree}");
        let (points, weights) = weighted(shape, degree).into_iter().unzip();
        Ok(Self { points, weights })
    }

    /// Such a rule on side number `side`, with its points in the coordinates of the cell. The
    /// weights add up to the measure of that side of the reference cell; multiply them by the
    /// length of [`Jacobian::side_normal`](super::Jacobian::side_normal).
    pub fn on_side(shape: Shape, side: usize, degree: usize) -> Result<Self> {
        ensure!(side < shape.sides().len(), Argument, "a {shape} has no side number {side}");
        let row = shape.sides()[side].iter();
        let corners: Vec<_> = row.map(|&i| shape.reference_points()[usize::from(i)]).collect();
        let below = Shape::of(shape.dimension() - 1, corners.len()).unwrap_or(Shape::Point);
        let stretch = below.measure(&corners) / below.measure(below.reference_points());
        let axes = [1, corners.len() - 1].map(|i| sub(corners[i % corners.len()], corners[0]));
        let mut rule = Self::new(below, degree)?;
        for (point, weight) in rule.points.iter_mut().zip(&mut rule.weights) {
            *point = add(corners[0], add(scale(axes[0], point[0]), scale(axes[1], point[1])));
            *weight *= stretch;
        }
        Ok(rule)
    }

    /// Where to evaluate. Coordinates past the shape's dimension are 0.
    #[inline]
    pub fn points(&self) -> &[Vector] {
        &self.points
    }

    /// The weight of each point.
    #[inline]
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }
}

/// A shape is the one below it, drawn out along the next axis or narrowed to a point along it.
fn weighted(shape: Shape, degree: usize) -> Weighted {
    let (base, apex) = match (shape, degree) {
        (_, 0 | 1) | (Shape::Point, _) => {
            return vec![(shape.reference_centroid(), shape.measure(shape.reference_points()))];
        }
        (Shape::Triangle, 2 | 4 | 5) | (Shape::Tetrahedron, 2 | 4..=6) => {
            return symmetric(shape, degree);
        }
        (Shape::Line, _) => (Shape::Point, None),
        (Shape::Quadrilateral, _) => (Shape::Line, None),
        (Shape::Hexahedron, _) => (Shape::Quadrilateral, None),
        (Shape::Prism, _) => (Shape::Triangle, None),
        (Shape::Triangle, _) => (Shape::Line, Some([0.0; 3])),
        (Shape::Tetrahedron, _) => (Shape::Triangle, Some([0.0; 3])),
        (Shape::Pyramid, _) => (Shape::Quadrilateral, Some([0.5, 0.5, 0.0])),
    };
    let (axis, layer, mut rule) = (base.dimension(), weighted(base, degree), Vec::new());
    for (height, share) in gauss_jacobi(degree / 2 + 1, apex.map_or(0, |_| axis)) {
        rule.extend(layer.iter().map(|&(point, weight)| {
            let narrowed = |apex| add(scale(point, 1.0 - height), scale(apex, height));
            let mut point = apex.map_or(point, narrowed);
            point[axis] = height;
            (point, weight * share)
        }));
    }
    rule
}

/// The usual rules of degree 2, 5 and 6 on simplices, which have fewer points than products do.
fn symmetric(shape: Shape, degree: usize) -> Weighted {
    let dimension = shape.dimension();
    // All barycentric coordinates but one are `near`.
    let orbit = |(near, weight): (f64, f64)| {
        (0..=dimension).map(move |corner| {
            let along = |axis| if axis == corner { 1.0 - near * dimension as f64 } else { near };
            ([0, 1, 2].map(|axis| if axis < dimension { along(axis) } else { 0.0 }), weight)
        })
    };
    match (dimension, degree) {
        (2, 2) => orbit((1.0 / 6.0, 1.0 / 6.0)).collect(),
        (3, 2) => orbit(((5.0 - Float::sqrt(5.0)) / 20.0, 1.0 / 24.0)).collect(),
        (2, _) => {
            let roots = [-1.0, 1.0].map(|sign| sign * Float::sqrt(15.0));
            let orbits = roots.map(|root| ((6.0 + root) / 21.0, (155.0 + root) / 2400.0));
            orbits
                .into_iter()
                .flat_map(orbit)
                .chain([(shape.reference_centroid(), 0.1125)])
                .collect()
        }
        (3, 6) => {
            let orbits = [
                (0.214_602_871_259_152_03, 0.006_653_791_709_694_582),
                (0.040_673_958_534_611_35, 0.001_679_535_175_886_774),
                (0.322_337_890_142_275_5, 0.009_226_196_923_942_455),
            ];
            // Keast's twelve further points have two barycentric coordinates alike.
            let root = Float::sqrt(5.0);
            let [twice, low, high] = [3.0 - root, 1.0 + root, 5.0 + root].map(|share| share / 12.0);
            let pairs = (0..16).map(|pair| (pair / 4, pair % 4)).filter(|(i, j)| i != j);
            let along = move |(i, j), axis| {
                if axis == i {
                    low
                } else if axis == j {
                    high
                } else {
                    twice
                }
            };
            let others = pairs.map(|pair| ([0, 1, 2].map(|axis| along(pair, axis)), 9.0 / 1120.0));
            orbits.into_iter().flat_map(orbit).chain(others).collect()
        }
        _ => {
            let orbits = [
                (0.310_885_919_263_300_6, 0.018_781_320_953_002_642),
                (0.092_735_250_310_891_22, 0.012_248_840_519_393_659),
            ];
            let (near, weight) = (0.045_503_704_125_649_65, 0.007_091_003_462_846_911);
            let far = |bits: u8, axis: u8| if bits >> axis & 1 == 1 { 0.5 - near } else { near };
            let by_edges = (1..7).map(|bits| ([0, 1, 2].map(|axis| far(bits, axis)), weight));
            orbits.into_iter().flat_map(orbit).chain(by_edges).collect()
        }
    }
}
