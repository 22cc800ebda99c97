//! Which cells a mesh can hold, as types.

use core::{fmt::Debug, marker::PhantomData};

use generic_array::ArrayLength;
use typenum::{U1, U2, U3, U4, U8, Unsigned};

use crate::{Shape, sealed::Sealed};

/// [`U1`], [`U2`] or [`U3`].
pub trait Dimension: ArrayLength + Debug + Send + Sync + Sealed {
    #[doc(hidden)]
    type SimplexCorners: ArrayLength;
    #[doc(hidden)]
    type CubeCorners: ArrayLength;
}

macro_rules! dimensions {
    ($($dimension:ty: $simplex:ty, $cube:ty;)*) => {$(
        impl Sealed for $dimension {}
        impl Dimension for $dimension {
            type SimplexCorners = $simplex;
            type CubeCorners = $cube;
        }
    )*};
}
dimensions!(U1: U2, U2; U2: U3, U4; U3: U4, U8;);

/// The shapes that the cells of a mesh may have: [`Simplex`], [`Cube`] or [`Mixed`].
pub trait Family: Copy + Debug + Default + Send + Sync + Sealed + 'static {
    /// The dimension of the cells.
    type Dimension: Dimension;
    /// The most corners that a cell has.
    #[doc(hidden)]
    type Corners: ArrayLength;
    /// The shape of every cell, if they all have the same.
    const SHAPE: Option<Shape>;
    /// The shape with the most corners, edges and faces, which sets the width of stored rows.
    #[doc(hidden)]
    const WIDEST: Shape = match Shape::of(Self::Dimension::USIZE, Self::Corners::USIZE) {
        Some(shape) => shape,
        None => unreachable!(),
    };

    /// Whether a cell may have this shape.
    fn allows(shape: Shape) -> bool {
        Self::SHAPE.map_or(shape.dimension() == Self::Dimension::USIZE, |only| only == shape)
    }
}

macro_rules! families {
    ($($(#[$doc:meta])* $name:ident: $corners:ident, $shape:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name<D>(PhantomData<D>);

        impl<D> Sealed for $name<D> {}
        impl<D: Dimension> Family for $name<D> {
            type Dimension = D;
            type Corners = D::$corners;
            const SHAPE: Option<Shape> = $shape;
        }
    )*};
}
families! {
    /// Lines, triangles or tetrahedra.
    Simplex: SimplexCorners, Some(Self::WIDEST);
    /// Lines, quadrilaterals or hexahedra.
    Cube: CubeCorners, Some(Self::WIDEST);
    /// Every shape of the dimension, prisms and pyramids included. Each cell takes the memory of a
    /// [`Cube`].
    Mixed: CubeCorners, None;
}
