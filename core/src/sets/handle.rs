//! Handles of sets, and what can be a member or hold a tag.

use alloc::vec::Vec;
use core::{cmp::Ordering, fmt, hash, marker::PhantomData};

use crate::{Cell, Entity, ModelEntity, Pack, Reader, Result, Value, Vertex, sealed::Sealed};

/// The low bits of a set's id digest its name, so that the handle of another mesh is refused.
pub(super) const CHECK_BITS: u32 = 24;

/// The handle of a set of mesh entities or, as `Set<ModelEntity>`, of model entities. It is the
/// same on every part and in a checkpoint, and a tag can hold it.
pub struct Set<M = Entity>(u64, PhantomData<fn() -> M>);

#[doc(hidden)]
impl<M> Set<M> {
    pub fn with_id(id: u64) -> Self {
        Self(id, PhantomData)
    }

    pub fn id(self) -> u64 {
        self.0
    }
}

impl<M> Clone for Set<M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M> Copy for Set<M> {}

impl<M> PartialEq for Set<M> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<M> Eq for Set<M> {}

impl<M> PartialOrd for Set<M> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<M> Ord for Set<M> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.cmp(&other.0)
    }
}

impl<M> hash::Hash for Set<M> {
    fn hash<H: hash::Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<M> fmt::Debug for Set<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Set({})", self.0 >> CHECK_BITS)
    }
}

impl<M> Pack for Set<M> {
    fn pack(&self, out: &mut Vec<u8>) {
        self.0.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        input.read().map(Self::with_id)
    }
}

impl Value for Set {
    const NAME: &'static str = "set";
}

impl Value for Set<ModelEntity> {
    const NAME: &'static str = "model set";
}

/// The handle of a part set: cells in order, which stay on one part and move together. It does not
/// change when they move, and a tag can hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PartSet(u64);

#[doc(hidden)]
impl PartSet {
    pub fn with_id(id: u64) -> Self {
        Self(id)
    }

    pub fn id(self) -> u64 {
        self.0
    }
}

impl fmt::Display for PartSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "part set {}", self.0)
    }
}

impl Pack for PartSet {
    fn pack(&self, out: &mut Vec<u8>) {
        self.0.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        input.read().map(Self)
    }
}

impl Value for PartSet {
    const NAME: &'static str = "part set";
}

/// Anything that can have a sparse tag. Handles convert into it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Holder {
    /// A vertex, edge, face or cell.
    Entity(Entity),
    /// An entity of the geometric model.
    Model(ModelEntity),
    /// A set of mesh entities.
    Set(Set),
    /// A set of model entities.
    ModelSet(Set<ModelEntity>),
    /// A part set.
    PartSet(PartSet),
    /// The part with that number.
    Part(usize),
    /// The whole mesh.
    Mesh,
}

macro_rules! holders {
    ($($handle:ty: $variant:ident),*) => {$(
        impl From<$handle> for Holder {
            #[inline]
            fn from(handle: $handle) -> Self {
                Self::$variant(handle.into())
            }
        }
    )*};
}
holders!(Entity: Entity, Vertex: Entity, Cell: Entity, ModelEntity: Model);
holders!(Set: Set, Set<ModelEntity>: ModelSet, PartSet: PartSet);

/// What a set can hold: an [`Entity`], [`Vertex`] or [`Cell`], or a [`ModelEntity`].
pub trait Member: Copy + Into<Holder> + Sealed {
    /// The `M` of the [`Set<M>`] that holds it.
    type Of: Member<Of = Self::Of> + Ord;
    #[doc(hidden)]
    const ON_MODEL: bool;
    #[doc(hidden)]
    fn from_holder(holder: Holder) -> Option<Self::Of>;
}

macro_rules! members {
    ($($handle:ty: $of:ty, $variant:ident, $on_model:literal);*) => {$(
        impl Sealed for $handle {}

        impl Member for $handle {
            type Of = $of;
            const ON_MODEL: bool = $on_model;

            fn from_holder(holder: Holder) -> Option<$of> {
                if let Holder::$variant(member) = holder { Some(member) } else { None }
            }
        }
    )*};
}
members!(Entity: Entity, Entity, false; Vertex: Entity, Entity, false; Cell: Entity, Entity, false);
members!(ModelEntity: ModelEntity, Model, true);
