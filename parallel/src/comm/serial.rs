//! The back end with one rank.

use alloc::vec::Vec;

use meshloom_core::{Result, error};

use super::{Communicator, Event};

/// One rank that holds every part. It needs neither threads nor `std`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Serial;

impl Communicator for Serial {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn open(&self, _: &'static str, _: bool) -> Result<u64> {
        Ok(0)
    }

    fn send(&self, _: usize, _: u64, _: Vec<u8>) -> Result<()> {
        alone()
    }

    fn receive(&self, _: usize, _: u64) -> Result<Vec<u8>> {
        alone()
    }

    fn send_synchronous(&self, _: usize, _: u64, _: Vec<u8>) -> Result<()> {
        alone()
    }

    fn begin_barrier(&self, _: u64, _: bool) -> Result<()> {
        alone()
    }

    fn wait(&self, _: u64) -> Result<Event> {
        alone()
    }
}

/// With one rank, every operation is over once it is opened.
fn alone<V>() -> Result<V> {
    Err(error!(Communication, "the serial communicator has no other rank to talk to"))
}
