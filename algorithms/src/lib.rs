//! Algorithms on distributed meshes, each written once for every mesh type and communicator.

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod adapt;
mod edit;
mod ghost;
mod groups;
mod inspect;
pub mod locate;
pub mod metric;
mod migrate;
pub mod parma;
pub mod partition;
mod periodic;
pub mod refine;
pub mod reorder;
mod rows;
mod sets;
mod signs;
pub mod solver;
pub mod spr;
mod stacks;
pub mod supermesh;
pub mod surface;
pub mod transfer;

pub use edit::Edit;
pub use ghost::Ghost;
#[doc(hidden)]
pub use ghost::{restore_ghosts, without_ghosts};
pub use groups::Groups;
pub use inspect::{Inspect, Inspection};
#[doc(hidden)]
pub use migrate::migrate_into;
pub use migrate::{Migrate, Plan};
pub use periodic::{Periodic, VertexPairs};
#[doc(hidden)]
pub use periodic::{RefinedMatches, Rounding, refined_matches, replace_matches};
pub use sets::Membership;
pub use stacks::{Stacks, Wall};

/// Extension traits have this as a supertrait, so they can gain methods.
mod sealed {
    use meshloom_parallel::{Communicator, Distributed};
    use meshloom_topology::{Mesh, Topology};

    pub trait Sealed {}
    impl<T: Topology, C: Communicator> Sealed for Distributed<T, C> {}
    impl<T: Topology> Sealed for Mesh<T> {}
}
