//! Where a point lies in one cell, or which point of the cell is nearest to it.

use core::array::from_fn;

use meshloom_core::{
    Shape,
    basis::{CellMap, Jacobian},
    vector::{Vector, add, norm, scale, sub},
};

use super::geometry::{Corners, Geometry};

/// What the arithmetic may put a reference coordinate off by, apart from the rounding of positions.
const NOISE: f64 = 1e-13;

/// A cell made ready to be asked about many points.
#[derive(Clone, Copy)]
pub(super) struct Inverse {
    cell: usize,
    shape: Shape,
    is_affine: bool,
    origin: Vector,
    /// In the middle of the cell.
    jacobian: Jacobian,
    /// How far outside the reference cell rounding can put a point of the cell.
    pub tolerance: f64,
    /// The same in space, off a surface or curve.
    thickness: f64,
}

fn largest(vector: Vector) -> f64 {
    vector[0].abs().max(vector[1].abs()).max(vector[2].abs())
}

impl Inverse {
    #[inline]
    pub fn new(geometry: &Geometry, cell: usize) -> Self {
        let (cells, is_affine) = (&geometry.cells, geometry.is_affine(cell));
        let (shape, row) = (cells.shape(cell), cells.corners.row(cell));
        let origin = cells.points[row[0] as usize];
        let jacobian = if is_affine {
            let edge =
                |i: usize| sub(cells.points[*row.get(i + 1).unwrap_or(&row[0]) as usize], origin);
            Jacobian::new(shape, from_fn(edge))
        } else {
            geometry.map(cell, &mut Corners::new()).jacobian(shape.reference_centroid())
        };
        let size = jacobian.tangents().iter().fold(0.0, |most: f64, &t| most.max(largest(t)));
        let rounding = origin.map(|x| 4.0 * f64::EPSILON * x.abs());
        let shift =
            |k: usize| largest(jacobian.pull_back(from_fn(|i| f64::from(i == k) * rounding[k])));
        let tolerance = NOISE + shift(0) + shift(1) + shift(2);
        let thickness = NOISE * size + largest(rounding);
        Self { cell, shape, is_affine, origin, jacobian, tolerance, thickness }
    }

    /// The reference coordinates of `point`, or of its foot on a surface or curve, and how deep in
    /// the reference cell they lie.
    #[inline]
    pub fn of(&self, geometry: &Geometry, point: Vector) -> Option<(Vector, f64)> {
        if self.is_affine {
            let at = self.jacobian.pull_back(sub(point, self.origin));
            let least = |a: f64, &b: &f64| if b < a { b } else { a };
            let depth =
                at[..self.shape.dimension()].iter().fold(1.0 - at[0] - at[1] - at[2], least);
            return Some((at, depth));
        }
        let at = geometry.map(self.cell, &mut Corners::new()).inverse(point)?;
        Some((at, self.shape.reference_depth(at)))
    }

    /// Whether a short step in `direction` from these reference coordinates ends outside the cell.
    pub fn leaves(&self, at: Vector, direction: Vector) -> bool {
        let step = self.jacobian.pull_back(direction);
        self.shape.reference_depth(add(at, scale(step, 1e-4 / norm(step))))
            < -1e-10 - self.tolerance
    }

    /// [`of`](Self::of), if the cell holds `point`. A flat cell holds none.
    #[inline]
    pub fn holding(&self, geometry: &Geometry, point: Vector) -> Option<(Vector, f64)> {
        let (at, depth) = self.of(geometry, point)?;
        let is_on = || {
            let foot = geometry.map(self.cell, &mut Corners::new()).position(at);
            largest(sub(foot, point)) <= self.thickness
        };
        let is_in = depth >= -self.tolerance && self.tolerance < 1.0;
        (is_in && (self.shape.dimension() == 3 || is_on())).then_some((at, depth))
    }
}

/// The distance from `point` to the cell, and the reference coordinates of where it is least.
pub(super) fn closest(geometry: &Geometry, cell: usize, point: Vector) -> (f64, Vector) {
    let mut room = Corners::new();
    let map = geometry.map(cell, &mut room);
    let shape = map.functions().shape();
    if geometry.is_affine(cell) {
        let corners: Corners = map.nodes().iter().map(|&corner| sub(corner, point)).collect();
        return closest_of_simplex(&corners, (1 << corners.len()) - 1);
    }
    let ends = map.nodes().iter().zip(shape.reference_points());
    let corners = ends.map(|(&corner, &at)| (norm(sub(corner, point)), at));
    let inside = map.inverse(point).filter(|&at| shape.reference_depth(at) >= 0.0);
    let inside = inside.map(|at| (norm(sub(map.position(at), point)), at));
    let rows = (1..3).flat_map(|dimension| shape.entities(dimension));
    let feet = rows.filter_map(|row| foot(&map, row, point));
    corners.chain(inside).chain(feet).fold((f64::INFINITY, [0.0; 3]), nearer)
}

fn nearer(a: (f64, Vector), b: (f64, Vector)) -> (f64, Vector) {
    if b.0 < a.0 { b } else { a }
}

/// The point nearest to the origin of the face with a bit in `set` for each of its `corners`. It
/// is the foot of the perpendicular, or else on a side that has the foot beyond it.
fn closest_of_simplex(corners: &[Vector], set: u8) -> (f64, Vector) {
    let members: arrayvec::ArrayVec<usize, 4> = (0..4).filter(|i| set >> i & 1 == 1).collect();
    let origin = corners[members[0]];
    let edges: [Vector; 3] =
        from_fn(|i| sub(corners[*members.get(i + 1).unwrap_or(&members[0])], origin));
    let shape = Shape::of(members.len() - 1, members.len()).unwrap_or(Shape::Point);
    let [x, y, z] = Jacobian::new(shape, edges).pull_back(scale(origin, -1.0));
    let weights = [1.0 - x - y - z, x, y, z];
    if weights.iter().all(|&weight| weight >= 0.0) {
        let (mut foot, mut all) = ([0.0; 3], [0.0; 4]);
        for (&member, weight) in members.iter().zip(weights) {
            (foot, all[member]) = (add(foot, scale(corners[member], weight)), weight);
        }
        return (norm(foot), [all[1], all[2], all[3]]);
    }
    let beyond =
        members.iter().zip(weights).filter(|(_, weight)| *weight < 0.0 || !weight.is_finite());
    let sides = beyond.map(|(member, _)| closest_of_simplex(corners, set & !(1 << member)));
    sides.fold((f64::INFINITY, [0.0; 3]), nearer)
}

/// The foot of the perpendicular within the edge or face that has the corners in `row`, by the
/// method of Gauss and Newton. Each step is halved until it brings the next one down.
fn foot(map: &CellMap<'_>, row: &[u8], point: Vector) -> Option<(f64, Vector)> {
    let shape = Shape::of(row.len().min(3) - 1, row.len())?;
    let corner = |i: usize| map.functions().shape().reference_points()[usize::from(row[i])];
    let axes = [1, row.len() - 1].map(|i| sub(corner(i), corner(0)));
    let in_cell = |at: Vector| add(corner(0), add(scale(axes[0], at[0]), scale(axes[1], at[1])));
    let step_at = |at: Vector| {
        let jacobian = map.jacobian(in_cell(at));
        let along = |axis: Vector| {
            jacobian
                .tangents()
                .iter()
                .zip(axis)
                .fold([0.0; 3], |sum, (&t, x)| add(sum, scale(t, x)))
        };
        let miss = sub(point, map.position(in_cell(at)));
        Jacobian::new(shape, [along(axes[0]), along(axes[1]), [0.0; 3]]).pull_back(miss)
    };
    let mut at = shape.reference_centroid();
    let (mut step, mut damping) = (step_at(at), 1.0);
    for _ in 0..100 {
        if norm(step) < NOISE || damping < 1e-6 || shape.reference_depth(at) < -1.0 {
            break;
        }
        let next = add(at, scale(step, damping));
        let next_step = step_at(next);
        let ratio = norm(next_step) / norm(step);
        if ratio < 1.0 {
            (at, step) = (next, next_step);
        }
        // Far from a convex side, full steps swing to and fro.
        if ratio.is_nan() || ratio > 1.0 - 0.3 * damping {
            damping *= 0.5;
        }
    }
    let distance = norm(sub(point, map.position(in_cell(at))));
    (shape.reference_depth(at) >= 0.0).then_some((distance, in_cell(at)))
}
