//! Ends the job when a rank leaves early, where MPI alone would let the others wait forever.
//!
//! A rank that leaves tells the next one, in a ring, how many operations it opened. If some ranks
//! have left and the rest are stuck, one of the stuck follows one that left, and aborts.

use alloc::vec;
use core::cell::{Cell, RefCell};

use meshloom_core::{Pack, Reader};
use mpi::topology::{Communicator as _, SimpleCommunicator};

use super::calls::{Line, Transfer};

/// The exit status of the job, as for a Rust program that panics.
const FAILURE: i32 = 101;

pub struct Farewell {
    line: Line,
    previous: usize,
    next: usize,
    awaited: RefCell<Transfer>,
    /// How many operations the previous rank opened, once it has left.
    heard: Cell<Option<u64>>,
}

impl Farewell {
    pub fn new(line: Line) -> Self {
        let comm = line.communicator();
        let (rank, size) = (comm.rank() as usize, comm.size() as usize);
        let (previous, next) = ((rank + size - 1) % size, (rank + 1) % size);
        let awaited = RefCell::new(line.receive_into(previous, 0, vec![0; size_of::<u64>()]));
        Self { line, previous, next, awaited, heard: Cell::new(None) }
    }

    fn listen(&self) -> Option<u64> {
        if self.heard.get().is_none() {
            let message = self.awaited.borrow_mut().try_finish()?;
            self.heard.set(Reader::new(&message).read().ok());
        }
        self.heard.get()
    }

    /// Called while this rank waits in operation `tag`.
    pub fn abort_if_deserted(&self, tag: u64) {
        if self.listen().is_some_and(|opened| opened <= tag) {
            let left = self.previous;
            std::eprintln!("meshloom: rank {left} left while others wait for it; ending the job");
            self.line.communicator().abort(FAILURE);
        }
    }

    /// Waits until every rank leaves, taking whatever still arrives on `data`.
    pub fn leave(&self, opened: u64, data: &Line) {
        let comm = self.line.communicator();
        // A rank on its own keeps no one waiting, and may unwind like any program.
        if std::thread::panicking() && SimpleCommunicator::world().size() > 1 {
            std::eprintln!("meshloom: rank {} panicked; ending the job", comm.rank());
            comm.abort(FAILURE);
        }
        let notice = self.line.send(self.next, 0, opened.packed(), false);
        for mut transfer in [notice, self.line.barrier(false)] {
            while transfer.try_finish().is_none() {
                data.discard();
            }
        }
        while self.listen().is_none() {}
    }
}
