//! Typed handles of tags and fields, and the types that they can hold.

use alloc::{string::String, vec::Vec};
use core::{fmt, marker::PhantomData};

use crate::{Key, Pack};

/// A type that a tag can hold. For a [`Field`] or a dense tag it must also be `bytemuck::Pod`,
/// and aligned to at most 8 bytes.
pub trait Value: Pack + 'static {
    /// Tells the type from others, in checkpoints too, so it must never change.
    const NAME: &'static str;
    /// How many of the named type one value is.
    #[doc(hidden)]
    const WIDTH: usize = 1;
}

macro_rules! values {
    ($($value:ty: $name:literal),*) => {$(
        impl Value for $value {
            const NAME: &'static str = $name;
        }
    )*};
}
values!(u8: "u8", u16: "u16", u32: "u32", u64: "u64", i8: "i8", i16: "i16", i32: "i32", i64: "i64");
values!(f32: "f32", f64: "f64", bool: "bool", String: "text", Vec<u8>: "bytes", Key: "entity");

impl<V: Value + Copy + Default, const N: usize> Value for [V; N] {
    const NAME: &'static str = V::NAME;
    const WIDTH: usize = N * V::WIDTH;
}

/// Which column a handle means. `check` digests the name and type, so that the handle of another
/// mesh is refused unless it means the same thing there.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColumnId {
    pub(super) index: usize,
    pub(super) check: u64,
}

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        pub struct $name<V>(ColumnId, PhantomData<fn() -> V>);

        #[doc(hidden)]
        impl<V> $name<V> {
            pub fn of(column: ColumnId) -> Self {
                Self(column, PhantomData)
            }

            #[inline]
            pub fn column(self) -> ColumnId {
                self.0
            }
        }

        impl<V> Clone for $name<V> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<V> Copy for $name<V> {}

        impl<V> PartialEq for $name<V> {
            fn eq(&self, other: &Self) -> bool {
                self.0 == other.0
            }
        }

        impl<V> Eq for $name<V> {}

        impl<V> fmt::Debug for $name<V> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}({})", stringify!($name), self.0.index)
            }
        }
    )*};
}
handles! {
    /// The handle of a sparse tag: a value of type `V` on any entities that are given one.
    Tag
    /// The handle of a field: values of type `V` on every entity that its
    /// [`Layout`](crate::Layout) names. One handle serves every part of a distributed mesh.
    Field
}
