//! Distributed unstructured meshes for finite element and finite volume solvers.
//!
//! A mesh type is four choices, made at compile time: the cells ([`Simplex`], [`Cube`] or
//! [`Mixed`], in [`U1`] to [`U3`]), the [`Topology`] ([`Full`] or [`Reduced`]), the [`Storage`](types::Storage) and
//! the [`Communicator`]. Every algorithm works for all of them.

#![no_std]

pub use meshloom_algorithms::Periodic;
pub use meshloom_algorithms::parma::Balance;
pub use meshloom_algorithms::partition::{Hilbert, Partition, Rcb, Rib};
pub use meshloom_algorithms::refine::{self, Refine, Refinement};
pub use meshloom_algorithms::reorder::{self, Reorder};
pub use meshloom_algorithms::spr::Estimate;
pub use meshloom_algorithms::{Edit, Membership, Stacks, Wall};
pub use meshloom_algorithms::{Ghost, Migrate, Plan};
pub use meshloom_algorithms::{supermesh, transfer};
pub use meshloom_core::Transform;
pub use meshloom_core::{
    Cell, Cube, DenseTag, DiscreteModel, Entity, Error, ErrorKind, Field, GeometricModel, Group,
    Key, Kind, Layout, Mixed, ModelEntity, Pack, Reader, Result, Shape, Simplex, Space, Tag, U1,
    U2, U3, Value, Vertex, vector,
};
pub use meshloom_core::{Holder, PartSet, Region, Set};
pub use meshloom_parallel::Census;
#[cfg(feature = "std")]
pub use meshloom_parallel::Mock;
#[cfg(feature = "mpi")]
pub use meshloom_parallel::Mpi;
pub use meshloom_parallel::{
    Communicator, Distributed, Ghosts, Ownership, Part, PartitionEntity, Placement, Serial,
};
pub use meshloom_parallel::{Halo, Numbering, Unknowns};
pub use meshloom_topology::Cursor;
pub use meshloom_topology::{
    Adjacent, BoxMesh, Builder, Corners, Full, Mesh, Orientation, Reduced, Renumbering, Topology,
};

/// Gmsh, VTK, PUMI and checkpoint files. The extension of a path picks the format.
#[cfg(feature = "std")]
pub mod io {
    pub use meshloom_io::{
        Drawing, MeshFile, check_output, read, read_assignment, read_distributed, write,
        write_distributed,
    };
}

/// What mesh types are made of, for code that supplies its own storage or names a type's parts.
pub mod types {
    pub use meshloom_core::{
        Array, Dimension, Family, Fixed, Geometry, Growable, Index, Scalar, Storage,
    };
    pub use meshloom_topology::{Connectivity, Point};
}

/// Error estimation by superconvergent patch recovery.
pub mod estimate {
    pub use meshloom_algorithms::spr::{Estimated, Estimation};
}

/// Messages between parts and ranks, for solvers and for communicators of your own.
pub mod comm {
    pub use meshloom_parallel::{Event, ExactSum, Inbox, Network, Outbox, PendingExchange};
    #[cfg(feature = "std")]
    pub use meshloom_parallel::{MockRank, Traffic};
    #[cfg(feature = "mpi")]
    pub use mpi;
}

/// The priorities and the report of multi-criteria balancing.
pub mod balance {
    pub use meshloom_algorithms::parma::*;
}

/// Partitioners, their options and the quality of a partition.
pub mod partition {
    pub use meshloom_algorithms::partition::*;
}

/// The kinds, relations and operations of sets.
pub mod sets {
    pub use meshloom_core::{Member, Order, Relation, SetOperation, Sets};
}

/// Periodic matches: what makes them, and what queries return.
pub mod periodic {
    pub use meshloom_algorithms::VertexPairs;
    pub use meshloom_parallel::Partner;
    pub use meshloom_topology::Match;
}

/// All that a solver usually names: `use meshloom::prelude::*`.
pub mod prelude {
    #[cfg(feature = "std")]
    pub use crate::Mock;
    #[cfg(feature = "mpi")]
    pub use crate::Mpi;
    pub use crate::{
        BoxMesh, Builder, Cell, Communicator, Cube, Distributed, Entity, Field, Full, Ghosts, Kind,
        Layout, Mesh, Mixed, ModelEntity, Part, Plan, Reduced, Serial, Shape, Simplex, Space, Tag,
        Topology, U1, U2, U3, Vertex,
    };
    pub use crate::{Halo, Unknowns, estimate::Estimation};
    pub use crate::{Holder, PartSet, Set, Wall};
    // Extension traits, for their methods.
    pub use crate::Balance;
    pub use crate::Estimate;
    pub use crate::Ghost;
    pub use crate::Migrate;
    pub use crate::Reorder;
    pub use crate::{Edit, Membership, Stacks};
    pub use crate::{Hilbert, Partition, Rcb, Rib};
    pub use crate::{Periodic, Transform};
    pub use crate::{Refine, Refinement};
}
