//! The normal at a vertex, from a quadric through it and near the vertices around it.
//!
//! Over the tangent plane, the surface is z = a x² + b xy + c y² + f z². The last coefficient is
//! tied to the curvatures so that cylinders and spheres are among these surfaces, which a height
//! function alone misses by too much when all the samples lie to one side. Each step fits a slope
//! and a change of a, b and c to what is left of the heights, and tilts the plane by that slope.

use core::array::from_fn;

use meshloom_core::vector::{Vector, add, cross, dot, scale, sub};
use num_traits::Float;

use super::bezier::unit;

const MOST_STEPS: usize = 6;
/// A tilt so small that the next would not matter.
const SETTLED: f64 = 1e-5;
/// Holds back the curvatures that the samples hardly determine, as across a strip one face wide.
const DAMPING: f64 = 1e-4;

/// Improves the unit `normal` at a vertex, given the `offsets` of other vertices from it.
pub(super) fn fit_normal(mut normal: Vector, offsets: &[Vector]) -> Vector {
    let longest = |a: &&Vector, b: &&Vector| dot(**a, **a).total_cmp(&dot(**b, **b));
    let Some(mut along) = offsets.iter().max_by(longest).copied() else { return normal };
    let mut bend = [0.0; 3];
    for _ in 0..MOST_STEPS {
        along = unit(sub(along, scale(normal, dot(along, normal))));
        let frame = [along, cross(normal, along), normal];
        let Some([p, q, a, b, c]) = step(frame, bend, offsets) else { break };
        bend = add(bend, [a, b, c]);
        normal = unit(sub(normal, add(scale(frame[0], p), scale(frame[1], q))));
        if p.abs() + q.abs() < SETTLED {
            break;
        }
    }
    normal
}

/// The slopes along x and y, and the changes of a, b and c.
fn step(frame: [Vector; 3], [a, b, c]: Vector, offsets: &[Vector]) -> Option<[f64; 5]> {
    let local = offsets.iter().map(|&offset| frame.map(|axis| dot(axis, offset)));
    // In u = sx and v = t(y − rx) the samples spread evenly, however stretched the faces are.
    let [xx, xy, yy] =
        local.clone().fold([0.0; 3], |sum, [x, y, _]| add(sum, [x * x, x * y, y * y]));
    let (count, r) = (offsets.len() as f64, xy / xx);
    let (s, t) = (Float::sqrt(count / xx), Float::sqrt(count / (yy - r * xy)));

    // With eigenvalues k and l of the quadratic form, f = (k³ + l³) / (k² + l²).
    let (trace, product) = (a + c, a * c - 0.25 * b * b);
    let squares = trace * trace - 2.0 * product;
    let f = if squares > 0.0 { trace * (squares - product) / squares } else { 0.0 };

    let mut system = [[0.0; 6]; 5];
    for [x, y, z] in local {
        let (u, v) = (s * x, t * (y - r * x));
        let row = [u, v, u * u, u * v, v * v, z - (a * x * x + b * x * y + c * y * y + f * z * z)];
        let near = 1.0 / (0.25 + u * u + v * v);
        for (sums, term) in system.iter_mut().zip(row) {
            *sums = from_fn(|k| sums[k] + near * near * term * row[k]);
        }
    }
    (2..5).for_each(|k| system[k][k] += DAMPING * count);
    let [du, dv, uu, uv, vv] = solve(system);
    let (vx, vy) = (-t * r, t);
    let change = [
        du * s + dv * vx,
        dv * vy,
        uu * s * s + uv * s * vx + vv * vx * vx,
        uv * s * vy + 2.0 * vv * vx * vy,
        vv * vy * vy,
    ];
    change.iter().all(|value| value.is_finite()).then_some(change)
}

/// The matrix is positive definite, so it needs no pivoting. The last column is the right side.
fn solve(mut system: [[f64; 6]; 5]) -> [f64; 5] {
    for pivot in 0..5 {
        let inverse = 1.0 / system[pivot][pivot];
        let row = system[pivot].map(|entry| entry * inverse);
        system = system.map(|other| from_fn(|k| other[k] - other[pivot] * row[k]));
        system[pivot] = row;
    }
    system.map(|row| row[5])
}
