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
//! | [`Adapt`], [`Metrics`] | Refines and coarsens to a metric; makes metrics | [`adapt`], [`metric`], [`surface`] |
//! | [`Estimate`] | Estimates a field's error | [`estimate`] |
//! | [`Periodic`] | Matches boundaries | [`periodic`] |
//! | [`Inspect`], [`Groups`] | Finds inverted cells; names pieces of the mesh | [`Inspection`] |
//! | [`Membership`], [`Stacks`], [`Edit`] | Fills sets; finds layers; edits parts | [`sets`], [`Wall`] |
//!
//! Shape functions are in [`basis`], unknowns, matrices and submeshes in [`solver`], and the search
//! for points in [`locate`]. Work on two meshes is in [`supermesh`] and [`transfer`].

#![no_std]

// The root has the traits and what their plain calls take, and the modules have other options and
// the results. Every name is listed, so that nothing becomes public by accident.
pub use meshloom_algorithms::adapt::{Adapt, Adaptation};
pub use meshloom_algorithms::metric::{Metrics, Sizing};
#[doc(hidden)]
pub use meshloom_algorithms::migrate_into;
pub use meshloom_algorithms::parma::{Balance, Priorities};
pub use meshloom_algorithms::partition::{Hilbert, Partition, Rcb, Rib};
pub use meshloom_algorithms::refine::{Refine, Refinement};
pub use meshloom_algorithms::reorder::Reorder;
pub use meshloom_algorithms::solver::Extract;
pub use meshloom_algorithms::spr::{Estimate, Estimation};
pub use meshloom_algorithms::{
    Edit, Ghost, Groups, Inspect, Inspection, Membership, Migrate, Periodic, Plan, Stacks, Wall,
};
pub use meshloom_core::basis::Basis;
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

pub mod adapt;
pub mod balance;
pub mod basis;
pub mod comm;
pub mod estimate;
#[cfg(feature = "std")]
pub mod io;
pub mod locate;
pub mod metric;
pub mod partition;
pub mod periodic;
pub mod prelude;
pub mod refine;
pub mod reorder;
pub mod sets;
pub mod solver;
pub mod supermesh;
pub mod surface;
pub mod transfer;
pub mod types;
pub mod vector;
