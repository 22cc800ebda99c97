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
//! mesh.fill(valence, |part, vertex, count| {
//!     count[0] = part.adjacent(vertex, 3).filter(|&cell| part.is_owned(cell)).count() as u32;
//! })?;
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

// The root has the traits and what their plain calls take, and the modules have other options and
// the results. Every name is listed, so that nothing becomes public by accident.
pub use meshloom_algorithms::parma::{Balance, Priorities};
pub use meshloom_algorithms::partition::{Hilbert, Partition, Rcb, Rib};
pub use meshloom_algorithms::refine::{Refine, Refinement};
pub use meshloom_algorithms::reorder::Reorder;
pub use meshloom_algorithms::spr::{Estimate, Estimation};
pub use meshloom_algorithms::{Edit, Ghost, Membership, Migrate, Periodic, Plan, Stacks, Wall};
pub use meshloom_core::{
    Cell, Cube, DiscreteModel, Entity, Error, ErrorKind, Field, GeometricModel, Group, Holder, Key,
    Kind, Layout, Mixed, ModelEntity, Pack, PartSet, Reader, Region, Result, Set, Shape, Simplex,
    Space, Tag, Transform, U1, U2, U3, Value, Vertex,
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
    Side, Topology,
};

/// The report of multi-criteria balancing, and switches for studying it.
pub mod balance {
    pub use meshloom_algorithms::parma::{Feature, Iteration, Outcome, Report, Stop};
}

/// Messages between parts and ranks, for solvers and for communicators of your own.
pub mod comm {
    pub use meshloom_parallel::{Event, ExactSum, Inbox, Network, Outbox, PendingExchange};
    #[cfg(feature = "std")]
    pub use meshloom_parallel::{MockRank, Traffic};
    #[cfg(feature = "mpi")]
    pub use mpi;
}

/// The result of error estimation by superconvergent patch recovery.
pub mod estimate {
    pub use meshloom_algorithms::spr::Estimated;
}

/// Gmsh, VTK, PUMI and checkpoint files, and pictures. The extension of a path picks the format.
#[cfg(feature = "std")]
pub mod io {
    #[doc(hidden)]
    pub use meshloom_io::check_output;
    pub use meshloom_io::{
        Drawing, MeshFile, read, read_assignment, read_distributed, write, write_distributed,
    };
}

/// Graph partitioners, partitioners of your own, weights and the quality of a partition.
pub mod partition {
    #[cfg(feature = "metis")]
    pub use meshloom_algorithms::partition::Metis;
    #[cfg(feature = "zoltan")]
    pub use meshloom_algorithms::partition::Zoltan;
    pub use meshloom_algorithms::partition::{
        Assignment, Link, Objects, Options, Partitioner, Quality,
    };
}

/// Periodic matches: what makes them, and what queries return.
pub mod periodic {
    pub use meshloom_algorithms::VertexPairs;
    pub use meshloom_parallel::Partner;
    pub use meshloom_topology::Match;
}

/// The result of refinement.
pub mod refine {
    pub use meshloom_algorithms::refine::Refined;
}

/// Other orders, labels for nodes on any entities, and the measures of an order.
pub mod reorder {
    pub use meshloom_algorithms::reorder::{Envelope, NodeLabels, Order};
}

/// The kinds, relations and operations of sets.
pub mod sets {
    pub use meshloom_core::{Member, Order, Relation, SetOperation, Sets};
}

/// The overlaps of the cells of two unrelated meshes, and of two single cells.
pub mod supermesh {
    pub use meshloom_algorithms::supermesh::{
        AdvancingFront, BruteForce, Figure, Finder, HalfSpace, KdTree, Octree, Options, Overlap,
        Parent, Piece, Quadrature, RStarTree, Sorted, Supermesh, Totals,
    };
    pub use meshloom_algorithms::transfer::{Sample, Sampler};
}

/// Conservative projection of fields from one mesh onto another.
pub mod transfer {
    pub use meshloom_algorithms::transfer::{Element, Report, Transfer};
}

/// What mesh types are made of, for code that supplies its own storage or names a type's parts.
pub mod types {
    pub use meshloom_core::{
        Array, Dimension, Family, Fixed, GenericArray, Geometry, Growable, Index, Pod, Scalar,
        Storage, Zeroable,
    };
    pub use meshloom_topology::{Connectivity, Point};
}

/// Arithmetic on points in space. Results agree to the bit with and without `std`.
pub mod vector {
    pub use meshloom_core::vector::{Vector, add, cross, dot, mean, norm, scale, sub};
}

/// All that a solver usually names: `use meshloom::prelude::*`.
pub mod prelude {
    #[cfg(feature = "std")]
    pub use crate::Mock;
    #[cfg(feature = "mpi")]
    pub use crate::Mpi;
    pub use crate::{
        Balance, BoxMesh, Builder, Cell, Communicator, Cube, Distributed, Edit, Entity, Estimate,
        Estimation, Field, Full, GeometricModel, Ghost, Ghosts, Halo, Hilbert, Holder, Kind,
        Layout, Membership, Mesh, Migrate, Mixed, ModelEntity, Part, PartSet, Partition, Periodic,
        Plan, Priorities, Rcb, Reduced, Refine, Refinement, Reorder, Rib, Serial, Set, Shape,
        Simplex, Space, Stacks, Tag, Topology, Transform, U1, U2, U3, Unknowns, Vertex, Wall,
    };
}
