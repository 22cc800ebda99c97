//! Distributed unstructured meshes for finite element and finite volume solvers.
//!
//! A mesh type is four choices, made at compile time: the cells ([`Simplex`], [`Cube`] or
//! [`Mixed`], in [`U1`] to [`U3`]), the [`Topology`] ([`Full`] or [`Reduced`]), the
//! [`Storage`](types::Storage) and the [`Communicator`]. Every algorithm works for all of them.
//!
//! ```
//! use meshloom::prelude::*;
//!
//! let mesh: Mesh<Full<Simplex<U3>>> = BoxMesh::new(&[6, 6, 6]).build()?;
//! let mut mesh = Distributed::new(Serial, mesh)?; // or Mpi: nothing below changes
//! mesh.partition(Rib, 8)?;
//! mesh.balance("vertex>cell".parse()?)?;
//! mesh.reorder()?;
//! mesh.add_ghosts(Ghosts::layers(2).through_vertices())?;
//!
//! // Count the cells at each vertex, across parts.
//! let valence = mesh.add_field::<u32>("valence", Layout::vertices())?;
//! for part in mesh.parts_mut() {
//!     let corners: Vec<_> = part.owned_cells().flat_map(|c| part.cell_vertices(c)).collect();
//!     let counts = part.values_mut(valence, 0)?;
//!     corners.iter().for_each(|vertex| counts[vertex.index()] += 1);
//! }
//! mesh.accumulate(valence)?;
//! assert_eq!(mesh.parts()[0].values(valence, 0)?.iter().max(), Some(&24));
//! # Ok::<(), meshloom::Error>(())
//! ```
//!
//! A [`Mesh`] is one part, and a [`Distributed`] mesh any number of [`Part`]s. Algorithms are
//! methods of extension traits, which the [`prelude`] brings in:
//!
//! | Trait | Does | Options and results |
//! | --- | --- | --- |
//! | [`Migrate`], [`Ghost`] | Moves entities; copies them | [`Plan`], [`Ghosts`] |
//! | [`Partition`], [`Balance`] | Divides the mesh; evens the parts out | [`partition`], [`balance`] |
//! | [`Reorder`], [`Refine`] | Renumbers for locality; splits cells | [`reorder`], [`refine`] |
//! | [`Estimate`] | Estimates a field's error | [`estimate`] |
//! | [`Periodic`] | Matches boundaries | [`periodic`] |
//! | [`Membership`], [`Stacks`], [`Edit`] | Fills sets; finds layers; edits parts | [`sets`], [`Wall`] |
//!
//! Work on two meshes is in [`supermesh`] and [`transfer`].

#![no_std]

pub use meshloom_algorithms::partition::{Hilbert, Partition, Rcb, Rib};
pub use meshloom_algorithms::refine::{Refine, Refinement};
pub use meshloom_algorithms::{
    Edit, Ghost, Membership, Migrate, Periodic, Plan, Stacks, Wall, parma::Balance,
    reorder::Reorder, spr::Estimate,
};
pub use meshloom_algorithms::{partition, refine, reorder, supermesh, transfer};
pub use meshloom_core::{
    Cell, Cube, DenseTag, DiscreteModel, Entity, Error, ErrorKind, Field, GeometricModel, Group,
    Holder, Key, Kind, Layout, Mixed, ModelEntity, Pack, PartSet, Reader, Region, Result, Set,
    Shape, Simplex, Space, Tag, Transform, U1, U2, U3, Value, Vertex, vector,
};
#[cfg(feature = "std")]
pub use meshloom_parallel::Mock;
#[cfg(feature = "mpi")]
pub use meshloom_parallel::Mpi;
pub use meshloom_parallel::{
    Census, Communicator, Distributed, Ghosts, Halo, Numbering, Ownership, Part, PartitionEntity,
    Placement, Serial, Unknowns,
};
pub use meshloom_topology::{
    Adjacent, BoxMesh, Builder, Corners, Cursor, Full, Mesh, Orientation, Reduced, Renumbering,
    Topology,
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
        Balance, BoxMesh, Builder, Cell, Communicator, Cube, Distributed, Edit, Entity, Estimate,
        Field, Full, Ghost, Ghosts, Halo, Hilbert, Holder, Kind, Layout, Membership, Mesh, Migrate,
        Mixed, ModelEntity, Part, PartSet, Partition, Periodic, Plan, Rcb, Reduced, Refine,
        Refinement, Reorder, Rib, Serial, Set, Shape, Simplex, Space, Stacks, Tag, Topology,
        Transform, U1, U2, U3, Unknowns, Vertex, Wall, estimate::Estimation,
    };
}
