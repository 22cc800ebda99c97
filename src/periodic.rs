//! Periodic matches: what makes them, and what queries return.

pub use meshloom_algorithms::VertexPairs;
pub use meshloom_parallel::Partner;
pub use meshloom_topology::Match;
