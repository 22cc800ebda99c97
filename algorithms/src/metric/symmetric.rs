//! Symmetric matrices of up to three rows, and their eigenvalues.

use core::array::from_fn;

use meshloom_core::vector::{Vector, dot};
use num_traits::Float;

/// The upper triangle by columns: xx, xy, yy, xz, yz, zz. Rows that are not used are zero.
pub(crate) type Symmetric = [f64; 6];

/// The row and the column of each stored entry.
pub(crate) const PLACES: [[usize; 2]; 6] = [[0, 0], [0, 1], [1, 1], [0, 2], [1, 2], [2, 2]];

/// Jacobi's method converges quadratically, and takes four or five.
const MOST_SWEEPS: usize = 16;

#[inline]
pub(crate) fn rows([xx, xy, yy, xz, yz, zz]: Symmetric) -> [Vector; 3] {
    [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]
}

/// The sum of each value times the outer product of its vector with itself.
#[inline]
pub(crate) fn compose(values: [f64; 3], vectors: [Vector; 3]) -> Symmetric {
    let [u, v, w] = vectors;
    PLACES.map(|[i, j]| values[0] * u[i] * u[j] + values[1] * v[i] * v[j] + values[2] * w[i] * w[j])
}

/// `B A Bᵀ`, where `B` has the given rows.
pub(crate) fn congruent(matrix: Symmetric, by: [Vector; 3]) -> Symmetric {
    let images = by.map(|vector| rows(matrix).map(|row| dot(row, vector)));
    PLACES.map(|[i, j]| dot(by[i], images[j]))
}

/// Eigenvalues and orthonormal eigenvectors, in no order, but an unused axis keeps its place.
///
/// Jacobi's rotations keep small eigenvalues accurate beside large ones, which the closed form
/// does not, and cost nothing for a matrix that is diagonal already.
pub(crate) fn eigen([xx, xy, yy, xz, yz, zz]: Symmetric) -> ([f64; 3], [Vector; 3]) {
    // Each entry off the diagonal is stored at the axis that it does not involve.
    let (mut values, mut off) = ([xx, yy, zz], [yz, xz, xy]);
    let mut vectors = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    for _ in 0..MOST_SWEEPS {
        let mut turned = false;
        for [p, q, r] in [[0, 1, 2], [0, 2, 1], [1, 2, 0]] {
            if off[r].abs() <= f64::EPSILON * values[p].abs().min(values[q].abs()) {
                continue;
            }
            let ratio = (values[q] - values[p]) / (2.0 * off[r]);
            let tan = (1.0 / (ratio.abs() + Float::sqrt(ratio * ratio + 1.0))).copysign(ratio);
            let cos = 1.0 / Float::sqrt(tan * tan + 1.0);
            let sin = tan * cos;
            (values[p], values[q]) = (values[p] - tan * off[r], values[q] + tan * off[r]);
            (off[q], off[p], off[r]) =
                (cos * off[q] - sin * off[p], sin * off[q] + cos * off[p], 0.0);
            let (a, b) = (vectors[p], vectors[q]);
            vectors[p] = from_fn(|k| cos * a[k] - sin * b[k]);
            vectors[q] = from_fn(|k| sin * a[k] + cos * b[k]);
            turned = true;
        }
        if !turned {
            break;
        }
    }
    (values, vectors)
}

/// [`eigen`] of a matrix that uses its first `axes`, with their eigenvalues descending.
pub(crate) fn eigen_descending(matrix: Symmetric, axes: usize) -> ([f64; 3], [Vector; 3]) {
    let ((values, vectors), mut order) = (eigen(matrix), [0, 1, 2]);
    order[..axes].sort_unstable_by(|&a, &b| values[b].total_cmp(&values[a]).then(a.cmp(&b)));
    (order.map(|k| values[k]), order.map(|k| vectors[k]))
}
