//! The vocabulary of meshloom: dimensions, reference cells, handles, storage, attached data and
//! geometric models. Use it through the `meshloom` crate.

#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

// Dense values are sent and stored as they lie in memory.
#[cfg(target_endian = "big")]
compile_error!("meshloom needs a little-endian machine");

#[doc(hidden)]
pub mod attached;
pub mod basis;
mod bounds;
mod error;
mod family;
mod handle;
mod key;
mod measure;
mod memory;
mod model;
mod pack;
mod quality;
#[doc(hidden)]
pub mod sets;
mod shape;
mod slot_map;
mod space;
mod storage;
mod transform;
pub mod vector;

#[doc(inline)]
pub use attached::{Field, Layout, Tag, Value};
pub use bounds::Bounds;
pub use bytemuck::{Pod, Zeroable};
pub use error::{Error, ErrorKind, Result};
pub use family::{Cube, Dimension, Family, Mixed, Simplex};
pub use generic_array::GenericArray;
pub use handle::{Cell, Entity, Kind, Slot, Vertex};
pub use key::Key;
pub use memory::ensure_memory;
pub use model::{DiscreteModel, GeometricModel, Group, ModelEntity, Region};
pub use pack::{Pack, Reader};
pub use quality::Flaw;
#[doc(inline)]
pub use sets::{Holder, Member, Order, PartSet, Relation, Set, SetOperation, Sets};
pub use shape::Shape;
pub use slot_map::SlotMap;
pub use space::{Geometry, Scalar, Space};
pub use storage::{Array, Fixed, Growable, Index, Storage};
pub use transform::Transform;
pub use typenum::{U1, U2, U3};

/// The hasher of [`Map`]. It has no random seed, so runs repeat.
pub type Hasher = rustc_hash::FxBuildHasher;
/// A hash map. Sort what you take from it: results must not depend on its order.
pub type Map<K, V> = hashbrown::HashMap<K, V, Hasher>;

mod sealed {
    pub trait Sealed {}
}
