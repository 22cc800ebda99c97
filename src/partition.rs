//! Graph partitioners, partitioners of your own, weights and the quality of a partition.

#[cfg(feature = "metis")]
pub use meshloom_algorithms::partition::Metis;
#[cfg(feature = "zoltan")]
pub use meshloom_algorithms::partition::Zoltan;
pub use meshloom_algorithms::partition::{
    Assignment, Link, Objects, Options, Partitioner, Quality,
};
