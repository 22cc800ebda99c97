//! Sets, and tags on things other than entities (Xie's thesis, chapters 3 and 4).
//!
//! An entity carries its own memberships in a column, so they travel as any data does. The
//! [`Sets`] table, which every part shares, holds the rest. Part sets are not in it: all there is
//! to one is on its cells.

mod handle;
mod members;
mod table;
mod tags;

pub use handle::{Holder, Member, PartSet, Set};
pub use members::{MemberIndex, records};
pub use table::Sets;
pub use tags::Tags;

/// The column of the sets that an entity is in.
pub const SETS: &str = "sets";
/// The column of the part set that a cell is in.
pub const PART_SETS: &str = "part sets";
/// The column of the [`Tags`] of that part set, which each of its cells carries.
pub const PART_SET_TAGS: &str = "part set tags";

/// Whether a set remembers the order of its members.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Members keep the order that they were added in, and may repeat.
    Ordered,
    /// Each member is there once.
    Unordered,
}

/// A way to make one set from two.
///
/// The result is ordered if both are. Otherwise both count as unordered. Below, an entity is `m`
/// times in the first set and `n` times in the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SetOperation {
    /// The first set and then the second.
    Union,
    /// The first set, with the first `min(m, n)` copies of each entity.
    Intersection,
    /// The first set, with the first `m - n` copies of each entity.
    Difference,
}

/// How one set stands to another. Neither relation may form a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Relation {
    /// The second set is nested in the first, and its members count in recursive queries.
    Contains,
    /// The second set is a child of the first. What that means is up to you.
    ParentOf,
}
