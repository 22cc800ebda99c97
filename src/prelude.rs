//! All that a solver usually names: `use meshloom::prelude::*`.

#[cfg(feature = "std")]
pub use crate::Mock;
#[cfg(feature = "mpi")]
pub use crate::Mpi;
pub use crate::{
    Adapt, Adaptation, Balance, Basis, BoxMesh, Builder, Cell, Communicator, Cube, Distributed,
    Edit, Entity, Estimate, Estimation, Extract, Field, Full, GeometricModel, Ghost, Ghosts,
    Groups, Halo, Hilbert, Holder, Inspect, Kind, Layout, Membership, Mesh, Metrics, Migrate,
    Mixed, ModelEntity, Part, PartSet, Partition, Periodic, Plan, Priorities, Rcb, Reduced, Refine,
    Refinement, Reorder, Rib, Serial, Set, Shape, Simplex, Sizing, Space, Stacks, Tag, Topology,
    Transform, U1, U2, U3, Unknowns, Vertex, Wall,
};
