//! The kinds, relations and operations of sets.

pub use meshloom_core::{Member, Order, Relation, SetOperation, Sets};
