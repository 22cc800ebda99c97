//! What a back end provides.

use alloc::vec::Vec;
use core::any::Any;

use meshloom_core::Result;

/// Moves bytes between ranks. Implement it to run meshloom over a transport of your own.
///
/// Every rank makes the same operations in the same order. Each starts with
/// [`open`](Self::open), whose tag keeps its messages apart from those of every other. Messages
/// with the same source, destination and tag arrive in the order they were sent, and may have any
/// length, zero included. A rank never sends to itself.
///
/// [`send_synchronous`](Self::send_synchronous), [`begin_barrier`](Self::begin_barrier) and
/// [`wait`](Self::wait) serve exchanges in which a rank does not know who will send to it.
pub trait Communicator {
    /// The number of this rank, below [`size`](Self::size).
    fn rank(&self) -> usize;

    /// How many ranks there are.
    fn size(&self) -> usize;

    /// Starts an operation without communicating, and returns its tag: the number of operations
    /// this rank opened before. The arguments are for diagnosis: `collective` is false if the
    /// operation waits for known neighbours only.
    fn open(&self, name: &'static str, collective: bool) -> Result<u64>;

    /// Starts sending, and returns without waiting for the receiver.
    fn send(&self, to: usize, tag: u64, message: Vec<u8>) -> Result<()>;

    /// Called once after each [`send`](Self::send). It may wait for the receiver, and may hand
    /// back the buffer to be used again.
    fn finish_send(&self, _to: usize, _tag: u64) -> Result<Vec<u8>> {
        Ok(Vec::new())
    }

    /// Offers a buffer of exactly the length of a message that will be
    /// [received](Self::receive) later, so that it can arrive meanwhile.
    fn begin_receive(&self, _from: usize, _tag: u64, _buffer: Vec<u8>) -> Result<()> {
        Ok(())
    }

    /// Waits for a message from [`send`](Self::send).
    fn receive(&self, from: usize, tag: u64) -> Result<Vec<u8>>;

    /// Starts sending a message that the receiver takes with [`wait`](Self::wait).
    fn send_synchronous(&self, to: usize, tag: u64, message: Vec<u8>) -> Result<()>;

    /// Enters a barrier without waiting, and tells the others whether this rank has `failed`.
    fn begin_barrier(&self, tag: u64, failed: bool) -> Result<()>;

    /// Waits for the next event of an operation.
    fn wait(&self, tag: u64) -> Result<Event>;

    /// The `mpi::topology::SimpleCommunicator` underneath, if any, for foreign libraries.
    #[doc(hidden)]
    fn raw(&self) -> Option<&dyn Any> {
        None
    }
}

/// What [`Communicator::wait`] reports.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A synchronous message came from this rank.
    Message(usize, Vec<u8>),
    /// Every synchronous message of this rank, if it sent any, has been taken by its receiver.
    /// Reported only until this rank enters the barrier.
    Delivered,
    /// Every rank has entered the barrier.
    Passed {
        /// Whether any of them had failed.
        failed: bool,
    },
}

impl<C: Communicator + ?Sized> Communicator for &C {
    fn rank(&self) -> usize {
        (**self).rank()
    }

    fn size(&self) -> usize {
        (**self).size()
    }

    fn open(&self, name: &'static str, collective: bool) -> Result<u64> {
        (**self).open(name, collective)
    }

    fn send(&self, to: usize, tag: u64, message: Vec<u8>) -> Result<()> {
        (**self).send(to, tag, message)
    }

    fn finish_send(&self, to: usize, tag: u64) -> Result<Vec<u8>> {
        (**self).finish_send(to, tag)
    }

    fn begin_receive(&self, from: usize, tag: u64, buffer: Vec<u8>) -> Result<()> {
        (**self).begin_receive(from, tag, buffer)
    }

    fn receive(&self, from: usize, tag: u64) -> Result<Vec<u8>> {
        (**self).receive(from, tag)
    }

    fn send_synchronous(&self, to: usize, tag: u64, message: Vec<u8>) -> Result<()> {
        (**self).send_synchronous(to, tag, message)
    }

    fn begin_barrier(&self, tag: u64, failed: bool) -> Result<()> {
        (**self).begin_barrier(tag, failed)
    }

    fn wait(&self, tag: u64) -> Result<Event> {
        (**self).wait(tag)
    }

    fn raw(&self) -> Option<&dyn Any> {
        (**self).raw()
    }
}
