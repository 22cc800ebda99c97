//! Messages between parts and ranks, for solvers and for communicators of your own.

pub use meshloom_parallel::{Event, ExactSum, Inbox, Network, Outbox, PendingExchange};
#[cfg(feature = "std")]
pub use meshloom_parallel::{MockRank, Traffic};
#[cfg(feature = "mpi")]
pub use mpi;
