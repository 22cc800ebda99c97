//! The direction to cut across.

use alloc::vec::Vec;

use meshloom_core::vector::Vector;
use meshloom_core::{Pack, Reader, Result};
use num_traits::Float;

use super::{BITS, Order, Point};

const PAIRS: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];
/// Jacobi's method converges quadratically, and needs about five for a 3 by 3 matrix.
const SWEEPS: usize = 8;

/// Exact sums over points. Each order fills in only what it needs.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub count: u64,
    pub weight: u64,
    bounds: [[u32; 3]; 2],
    sums: [u64; 3],
    products: [u128; 6],
}

impl Spread {
    pub fn of(points: &[Point], order: Order) -> Self {
        let (mut low, mut high, mut sums, mut products) = ([u32::MAX; 3], [0; 3], [0; 3], [0; 6]);
        let mut weight = 0;
        // Sixteen products fit in 64 bits.
        for chunk in points.chunks(16) {
            let mut partial = [0u64; 6];
            for point in chunk {
                let at = point.position;
                weight += u64::from(point.weight);
                for axis in (0..3).filter(|_| order == Order::Coordinate) {
                    (low[axis], high[axis]) = (low[axis].min(at[axis]), high[axis].max(at[axis]));
                }
                if order == Order::Inertial {
                    let [x, y, z] = at.map(u64::from);
                    sums = [sums[0] + x, sums[1] + y, sums[2] + z];
                    let terms = [x * x, y * y, z * z, x * y, x * z, y * z];
                    partial = core::array::from_fn(|pair| partial[pair] + terms[pair]);
                }
            }
            products = core::array::from_fn(|pair| products[pair] + u128::from(partial[pair]));
        }
        Self { count: points.len() as u64, weight, bounds: [low, high], sums, products }
    }

    pub fn merge(self, other: Self) -> Self {
        let ([low, high], [other_low, other_high]) = (self.bounds, other.bounds);
        Self {
            count: self.count + other.count,
            weight: self.weight + other.weight,
            bounds: [
                [0, 1, 2].map(|axis| low[axis].min(other_low[axis])),
                [0, 1, 2].map(|axis| high[axis].max(other_high[axis])),
            ],
            sums: [0, 1, 2].map(|axis| self.sums[axis] + other.sums[axis]),
            products: core::array::from_fn(|pair| self.products[pair] + other.products[pair]),
        }
    }

    /// Sets the keys of some of the points that this is the spread of.
    pub fn project(&self, points: &mut [Point], order: Order) {
        let direction = match order {
            _ if points.is_empty() => return,
            Order::Curve => return,
            Order::Coordinate => {
                let [low, high] = self.bounds;
                let longest = greatest([0, 1, 2].map(|axis| f64::from(high[axis] - low[axis])));
                [0, 1, 2].map(|axis| f64::from(u8::from(axis == longest)))
            }
            Order::Inertial => principal_axis(self.covariance()),
        };
        let [a, b, c] = direction.map(|component| (component * f64::from(1 << BITS)) as i64);
        for point in points {
            let [x, y, z] = point.position.map(i64::from);
            point.key = (a * x + b * y + c * z + (1 << 62)) as u64;
        }
    }

    /// The mean is taken out in whole numbers, so a small cluster far from the origin loses nothing.
    fn covariance(&self) -> [Vector; 3] {
        let (mut matrix, count) = ([[0.0; 3]; 3], u128::from(self.count));
        for (product, (i, j)) in self.products.into_iter().zip(PAIRS) {
            let of_means = u128::from(self.sums[i]) * u128::from(self.sums[j]) / count;
            matrix[i][j] = (product as i128 - of_means as i128) as f64;
            matrix[j][i] = matrix[i][j];
        }
        matrix
    }
}

/// The position of the first of the greatest values.
fn greatest(values: Vector) -> usize {
    (1..3).fold(0, |best, axis| if values[axis] > values[best] { axis } else { best })
}

/// The eigenvector of the greatest eigenvalue of a symmetric matrix, by Jacobi's rotations.
fn principal_axis(mut matrix: [Vector; 3]) -> Vector {
    let mut vectors = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    // What is left of a symmetry after rounding must not turn a cut off the axes.
    let negligible = 1e-7 * (matrix[0][0] + matrix[1][1] + matrix[2][2]);
    for &(p, q) in PAIRS[3..].iter().cycle().take(3 * SWEEPS) {
        if matrix[p][q].abs() <= negligible {
            continue;
        }
        let ratio = (matrix[q][q] - matrix[p][p]) / (2.0 * matrix[p][q]);
        let tangent = ratio.signum() / (ratio.abs() + Float::sqrt(ratio * ratio + 1.0));
        let cosine = 1.0 / Float::sqrt(tangent * tangent + 1.0);
        let turn = |a: f64, b: f64| (cosine * (a - tangent * b), cosine * (b + tangent * a));
        matrix.iter_mut().for_each(|row| (row[p], row[q]) = turn(row[p], row[q]));
        for rows in [&mut matrix, &mut vectors] {
            (0..3).for_each(|k| (rows[p][k], rows[q][k]) = turn(rows[p][k], rows[q][k]));
        }
    }
    let axis = vectors[greatest([0, 1, 2].map(|k| matrix[k][k]))];
    axis.map(|component| component * axis[greatest(axis.map(f64::abs))].signum())
}

impl Pack for Spread {
    fn pack(&self, out: &mut Vec<u8>) {
        ((self.count, self.weight), self.bounds, self.sums, self.products).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let ((count, weight), bounds, sums, products) = input.read()?;
        Ok(Self { count, weight, bounds, sums, products })
    }
}
