//! Communicators, parts and the partition model.

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod comm;
mod distributed;
mod halo;
mod part;

pub use comm::*;
pub use distributed::{Census, Distributed, GhostRule, Ghosts, Partner, Stamp, link};
pub use halo::{Entries, Halo, Numbering, Unknowns, ranks_on_match};
pub use part::{GhostLinks, Origin, Ownership, Part, PartitionEntity};
