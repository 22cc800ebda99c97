//! Whether a curved cell folds over itself.
//!
//! The Jacobian is sampled on a lattice twice as fine as the cell's nodes. Unless it is far from
//! zero throughout, the search goes on downhill from the lowest samples, so that a fold between
//! them is found too.

use alloc::vec::Vec;

use super::functions::ShapeFunctions;
use super::jacobian::Jacobian;
use super::map::CellMap;
use super::tabulation::Tabulation;
use crate::Shape;
use crate::vector::{Vector, add, cross, dot, norm, scale, sub};

/// The samples for one basis on one shape.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct FoldTest {
    spacing: f64,
    points: Vec<Vector>,
    table: Tabulation,
}

impl FoldTest {
    /// A Jacobian that is this share of the largest below zero is zero but for rounding, as at the
    /// tip of a quarter-point element.
    const ROUNDING: f64 = 1e-9;

    pub fn new(functions: &ShapeFunctions) -> Self {
        let (shape, steps) = (functions.shape(), 2 * functions.basis().degree());
        let along = |axis| 0..=if axis < shape.dimension() { steps } else { 0 };
        let all = along(2)
            .flat_map(|k| along(1).flat_map(move |j| along(0).map(move |i| [i, j, k])))
            .map(|point| point.map(|step| step as f64 / steps as f64));
        let points: Vec<_> = match shape {
            Shape::Pyramid => {
                all.map(|[x, y, z]| [x + z * (0.5 - x), y + z * (0.5 - y), z]).collect()
            }
            _ => all.filter(|&point| shape.reference_depth(point) > -1e-12).collect(),
        };
        Self { spacing: 1.0 / steps as f64, table: functions.tabulate_at(&points), points }
    }

    /// Whether `map`, which has the functions of this test, turns against its corners anywhere.
    pub fn folds(&self, map: &CellMap) -> bool {
        let turn = turn_of_corners(map);
        let mut lowest = [(f64::INFINITY, [0.0; 3]); 3];
        let mut largest = 0.0_f64;
        for (index, &point) in self.points.iter().enumerate() {
            let value = turn(map.jacobian_from(self.table.gradients(index)));
            largest = largest.max(value);
            if let Some(place) = lowest.iter().position(|low| value < low.0) {
                lowest[place..].rotate_right(1);
                lowest[place] = (value, point);
            }
        }
        let mut doubtful = lowest.into_iter().filter(|low| low.0 < 0.3 * largest || low.0 < 0.0);
        doubtful.any(|low| self.descend(map, &turn, low) < -Self::ROUNDING * largest)
    }

    /// The lowest value near a sample, trying steps along the edges and halving them.
    fn descend(&self, map: &CellMap, turn: &dyn Fn(Jacobian) -> f64, from: (f64, Vector)) -> f64 {
        let (shape, (mut value, mut point)) = (map.functions().shape(), from);
        let corner = |corner: u8| shape.reference_points()[usize::from(corner)];
        let edges = shape.entities(1).iter().map(|ends| sub(corner(ends[1]), corner(ends[0])));
        let mut length = self.spacing / 2.0;
        for _ in 0..40 {
            let before = value;
            for step in edges.clone().flat_map(|edge| [scale(edge, length), scale(edge, -length)]) {
                let next = add(point, step);
                if shape.reference_depth(next) > -1e-12 {
                    let found = turn(map.jacobian(next));
                    (value, point) = if found < value { (found, next) } else { (value, point) };
                }
            }
            length *= if value < before { 1.0 } else { 0.5 };
            if length < 1e-3 * self.spacing {
                break;
            }
        }
        value
    }
}

/// The measure of a Jacobian, positive if it turns as the straight cell with the same corners does.
fn turn_of_corners(map: &CellMap) -> impl Fn(Jacobian) -> f64 + use<> {
    let (shape, corners) = (map.functions().shape(), map.nodes());
    let direction = match shape.dimension() {
        1 => sub(corners[1], corners[0]),
        2 => shape.area_vector(corners),
        _ => [shape.signed_measure(corners), 0.0, 0.0],
    };
    let direction = scale(direction, 1.0 / norm(direction));
    move |jacobian| match *jacobian.tangents() {
        [along] => dot(along, direction),
        [u, v] => dot(cross(u, v), direction),
        _ => jacobian.determinant() * direction[0],
    }
}

/// A [`FoldTest`] for each shape of one basis, made when it is first needed.
#[doc(hidden)]
#[derive(Default)]
pub struct FoldTests(super::ByShape<FoldTest>);

impl FoldTests {
    pub fn folds(&mut self, map: &CellMap) -> crate::Result<bool> {
        let functions = map.functions();
        Ok(self.0.get_or_make(functions.shape(), || Ok(FoldTest::new(functions)))?.folds(map))
    }
}
