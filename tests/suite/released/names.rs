//! Every name of the first release, where it stood. The test is that this compiles.
#![allow(unused_imports)]

mod root {
    use meshloom::{
        Adjacent, Balance, BoxMesh, Builder, Cell, Census, Communicator, Corners, Cube, Cursor,
        DiscreteModel, Distributed, Edit, Entity, Error, ErrorKind, Estimate, Estimation, Field,
        Full, GeometricModel, Ghost, Ghosts, Group, Halo, Hilbert, Holder, Key, Kind, Layout,
        Membership, Mesh, Migrate, Mixed, Mock, ModelEntity, Numbering, Orientation, Ownership,
        Pack, Part, PartSet, Partition, PartitionEntity, Periodic, Placement, Plan, Priorities,
        Rcb, Reader, Reduced, Refine, Refinement, Region, Renumbering, Reorder, Result, Rib,
        Serial, Set, Shape, Side, Simplex, Space, Stacks, Tag, Topology, Transform, U1, U2, U3,
        Unknowns, Value, Vertex, Wall,
    };
}

mod balance {
    use meshloom::balance::{Feature, Iteration, Outcome, Report, Stop};
}

mod comm {
    use meshloom::comm::{
        Event, ExactSum, Inbox, MockRank, Network, Outbox, PendingExchange, Traffic,
    };
}

mod estimate {
    use meshloom::estimate::Estimated;
}

mod io {
    use meshloom::io::{
        Drawing, MeshFile, read, read_assignment, read_distributed, write, write_distributed,
    };
}

mod partition {
    use meshloom::partition::{Assignment, Link, Objects, Options, Partitioner, Quality};
}

mod periodic {
    use meshloom::periodic::{Match, Partner, VertexPairs};
}

mod refine {
    use meshloom::refine::Refined;
}

mod reorder {
    use meshloom::reorder::{Envelope, NodeLabels, Order};
}

mod sets {
    use meshloom::sets::{Member, Order, Relation, SetOperation, Sets};
}

mod supermesh {
    use meshloom::supermesh::{
        AdvancingFront, BruteForce, Figure, Finder, HalfSpace, KdTree, Octree, Options, Overlap,
        Parent, Piece, Quadrature, RStarTree, Sample, Sampler, Sorted, Supermesh, Totals,
    };
}

mod transfer {
    use meshloom::transfer::{Element, Report, Transfer};
}

mod types {
    use meshloom::types::{
        Array, Connectivity, Dimension, Family, Fixed, GenericArray, Geometry, Growable, Index,
        Pod, Point, Scalar, Storage, Zeroable,
    };
}

mod vector {
    use meshloom::vector::{Vector, add, cross, dot, mean, norm, scale, sub};
}

mod prelude {
    use meshloom::prelude::{
        Balance, BoxMesh, Builder, Cell, Communicator, Cube, Distributed, Edit, Entity, Estimate,
        Estimation, Field, Full, GeometricModel, Ghost, Ghosts, Halo, Hilbert, Holder, Kind,
        Layout, Membership, Mesh, Migrate, Mixed, Mock, ModelEntity, Part, PartSet, Partition,
        Periodic, Plan, Priorities, Rcb, Reduced, Refine, Refinement, Reorder, Rib, Serial, Set,
        Shape, Simplex, Space, Stacks, Tag, Topology, Transform, U1, U2, U3, Unknowns, Vertex,
        Wall,
    };
}
