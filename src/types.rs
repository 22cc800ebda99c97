//! What mesh types are made of, for code that supplies its own storage or names a type's parts.

pub use meshloom_core::{
    Array, Dimension, Family, Fixed, GenericArray, Geometry, Growable, Index, Pod, Scalar, Storage,
    Zeroable,
};
pub use meshloom_topology::{Connectivity, Point};
