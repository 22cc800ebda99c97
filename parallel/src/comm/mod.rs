//! Communication: back ends that move bytes between ranks, and the exchanges between parts and
//! collective calls that are written once on top of them.

mod channel;
mod collective;
mod communicator;
mod exact_sum;
mod exchange;
mod mailbox;
#[cfg(any(feature = "std", test))]
mod mock;
#[cfg(feature = "mpi")]
mod mpi;
mod network;
mod placement;
mod serial;
mod tree;

#[cfg(feature = "mpi")]
pub use self::mpi::Mpi;
pub use channel::Channel;
pub use communicator::{Communicator, Event};
pub use exact_sum::ExactSum;
pub use exchange::PendingExchange;
pub use mailbox::{Inbox, Outbox, records};
#[doc(hidden)]
pub use meshloom_topology::map_parts;
#[cfg(any(feature = "std", test))]
pub use mock::{Mock, MockRank, Traffic};
pub use network::Network;
pub use placement::Placement;
pub use serial::Serial;
