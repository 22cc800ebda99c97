//! The vocabulary of meshloom: dimensions, reference cells, handles, storage, attached data and
//! geometric models. Use it through the `meshloom` crate.

#![no_std]

extern crate alloc;

mod error;
mod family;
mod handle;
mod pack;
mod shape;
mod space;
mod storage;
pub mod vector;

pub use error::{Error, ErrorKind, Result};
pub use family::{Cube, Dimension, Family, Mixed, Simplex};
pub use handle::{Cell, Entity, Key, Kind, Slot, Vertex};
pub use pack::{Pack, Reader};
pub use shape::Shape;
pub use space::{Geometry, Scalar, Space};
pub use storage::{Array, Fixed, Growable, Index, Storage};
pub use typenum::{U1, U2, U3};

/// The hasher of [`Map`]. It has no random seed, so runs repeat.
pub type Hasher = rustc_hash::FxBuildHasher;
/// A hash map. Sort what you take from it: results must not depend on its order.
pub type Map<K, V> = hashbrown::HashMap<K, V, Hasher>;

mod sealed {
    pub trait Sealed {}
}
