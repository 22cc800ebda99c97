//! The integrals of the products of two simplices' barycentric coordinates, over their overlap.
//!
//! Clipping leaves both sets of coordinates at each vertex of the overlap, so no point is ever put
//! back in space. Over a simplex of dimension D, the mean of the product of two linear functions is
//! (Σ fᵢgᵢ + Σ fᵢ Σ gᵢ) / ((D + 1)(D + 2)), where i runs over its corners.

use core::array::from_fn;

use super::clip::{Point, Polytope, Sink, fraction};
use super::simplex::Simplex;

/// For each corner of the source and each of the target. Those that a simplex lacks have zeros.
pub(crate) type CornerProducts = [[f64; 4]; 4];

/// Sums over simplices, in shares of the clipped one and without the constant factors.
#[derive(Default)]
struct Moments<const D: usize> {
    fraction: f64,
    /// Of each [`Point::weight`], and of its product with each [`Point::depth`].
    weights: [f64; 4],
    products: [[f64; 4]; 4],
}

impl<const D: usize> Moments<D> {
    #[inline(always)]
    fn add(&mut self, fraction: f64, weight: &[f64; 4], depth: &[f64; 4]) {
        let depth =
            [fraction * depth[0], fraction * depth[1], fraction * depth[2], fraction * depth[3]];
        for (row, weight) in self.products.iter_mut().zip(weight) {
            for (sum, depth) in row.iter_mut().zip(depth) {
                *sum += weight * depth;
            }
        }
    }
}

impl<const D: usize> Sink for Moments<D> {
    #[inline(always)]
    fn simplex(&mut self, corners: [&Point; 4]) {
        let (fraction, mut sum) = (fraction::<D>(corners), Point::default());
        for corner in &corners[..=D] {
            self.add(fraction, &corner.weight, &corner.depth);
            for i in 0..4 {
                sum.weight[i] += corner.weight[i];
                sum.depth[i] += corner.depth[i];
            }
        }
        self.add(fraction, &sum.weight, &sum.depth);
        self.fraction += fraction;
        for i in 0..4 {
            self.weights[i] += fraction * sum.weight[i];
        }
    }
}

/// The measure of what clipping has left of `clipped`, and the products over that, unless rounding
/// could account for it. `pair` is the target and the source, one of which is `clipped`. All is
/// multiplied by `stretch`.
#[inline(always)]
pub(super) fn integrate<const D: usize>(
    [target, source]: [&Simplex; 2],
    clipped: &Simplex,
    polytope: &Polytope,
    stretch: f64,
) -> Option<(f64, CornerProducts)> {
    let mut moments = Moments::<D>::default();
    polytope.finish::<D>(&mut moments);
    if clipped.is_noise(moments.fraction) {
        return None;
    }
    // By the corners of the clipped simplex and of the other. The other's first coordinate is taken
    // as what the rest leave of one, so that the integrals add up exactly.
    let (factor, mut by_corner) =
        (clipped.measure * stretch / ((D + 1) * (D + 2)) as f64, [0.0; 16]);
    for corner in 0..=D {
        let (weight, row) = ((corner + 3) % 4, &mut by_corner[4 * corner..][..4]);
        row[0] = factor * (D + 2) as f64 * moments.weights[weight];
        for side in 0..D {
            row[side + 1] = factor * moments.products[weight][side];
            row[0] -= row[side + 1];
        }
    }
    let [from, to] = if core::ptr::eq(clipped, source) { [4, 1] } else { [1, 4] };
    let product = |i, j| by_corner[(from * source.place_of(i) + to * target.place_of(j)) % 16];
    let products = from_fn(|i| [product(i, 0), product(i, 1), product(i, 2), product(i, 3)]);
    Some((moments.fraction * clipped.measure * stretch, products))
}
