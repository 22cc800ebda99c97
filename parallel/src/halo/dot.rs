//! The dot product of a solver's vectors.

use core::ops::Range;

use meshloom_core::{Result, Scalar};
use meshloom_topology::Topology;

use super::Halo;
use super::unknowns::check_slices;
use crate::{Communicator, Distributed, ExactSum, Network};

impl<V: Scalar> Halo<V> {
    /// The dot product of two vectors, with each unknown counted once. It is collective, and its
    /// bits do not depend on where the parts are placed, on ghosts or on gaps. Products of `f32`
    /// are formed and summed as `f64`.
    pub fn dot<T: Topology, C: Communicator>(
        &self,
        mesh: &Distributed<T, C>,
        a: &[impl AsRef<[V]>],
        b: &[impl AsRef<[V]>],
    ) -> Result<f64> {
        let checked = self
            .check_mesh(mesh)
            .and(check_slices(&self.extents, a))
            .and(check_slices(&self.extents, b));
        let parts = self.extents.iter().zip(a).zip(b);
        let products = parts.map(|((part, a), b)| dot(&part.owned, a.as_ref(), b.as_ref()));
        sum(mesh.network(), checked.map(|()| products.collect()))
    }
}

/// The sum over all ranks. A refusal spreads as NaN, so that only then is a second collective call
/// needed.
pub(crate) fn sum(net: Network, own: Result<ExactSum>) -> Result<f64> {
    let mut sum = [own.clone().unwrap_or_else(|_| [f64::NAN].into_iter().collect())];
    net.sum_exact(&mut sum)?;
    let value = sum[0].value();
    if value.is_nan() { net.agree(own.map(|_| value)) } else { Ok(value) }
}

/// Four partial sums let the additions overlap. The terms go to them in turn, so the result does not
/// depend on where one run ends and the next begins.
pub(crate) fn dot<V: Scalar>(runs: &[Range<usize>], a: &[V], b: &[V]) -> f64 {
    let product = |a: V, b: V| Into::<f64>::into(a) * Into::<f64>::into(b);
    let mut sums = [0.0; 4];
    for run in runs {
        let ((a, a_rest), (b, b_rest)) =
            (a[run.clone()].as_chunks::<4>(), b[run.clone()].as_chunks::<4>());
        for (a, b) in a.iter().zip(b) {
            (0..4).for_each(|lane| sums[lane] += product(a[lane], b[lane]));
        }
        for (&a, &b) in a_rest.iter().zip(b_rest) {
            sums = [sums[1], sums[2], sums[3], sums[0] + product(a, b)];
        }
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}
