//! The space that a mesh lies in, as a type.

use core::{fmt::Debug, marker::PhantomData};

use crate::{Dimension, Pack, sealed::Sealed};

/// The type of a coordinate: `f32` or `f64`.
pub trait Scalar:
    num_traits::Float + bytemuck::Pod + Pack + Default + Debug + Into<f64> + Send + Sync + Sealed
{
    /// The nearest value to `value`.
    fn nearest(value: f64) -> Self;
}

impl Sealed for f32 {}
impl Scalar for f32 {
    #[inline]
    fn nearest(value: f64) -> Self {
        value as f32
    }
}

impl Sealed for f64 {}
impl Scalar for f64 {
    #[inline]
    fn nearest(value: f64) -> Self {
        value
    }
}

/// `N` coordinates of type `X` per vertex. `N` may exceed the dimension of the cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Space<N, X = f64>(PhantomData<(N, X)>);

/// The bound that every [`Space`] meets.
pub trait Geometry: Copy + Debug + Default + Send + Sync + Sealed + 'static {
    /// How many coordinates a point has.
    type Dimension: Dimension;
    /// The type of each.
    type Scalar: Scalar;
}

impl<N, X> Sealed for Space<N, X> {}
impl<N: Dimension, X: Scalar> Geometry for Space<N, X> {
    type Dimension = N;
    type Scalar = X;
}
