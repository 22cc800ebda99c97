//! Ends the job when a rank leaves early, where MPI alone would let the others wait forever.
//!
//! A rank that leaves a communicator tells the next one, in a ring, how many operations it opened.
//! If some ranks have left and the rest are stuck, one that opened more follows one that opened
//! fewer, and aborts.

use alloc::{format, rc::Rc, vec, vec::Vec};
use core::cell::{Cell, RefCell};
use std::{io::Write, time::Duration};

use meshloom_core::{Pack, Reader};
use mpi::topology::{Communicator as _, SimpleCommunicator};

use super::calls::{Line, Transfer};

/// The exit status of the job, as for a Rust program that panics.
const FAILURE: i32 = 101;

/// How many operations a rank opened, and its number in the whole job.
type Notice = [u64; 2];

/// The ring of one communicator.
pub struct Farewell {
    line: Line,
    /// What the operations use.
    data: Rc<Line>,
    next: usize,
    opened: Cell<u64>,
    awaited: RefCell<Transfer>,
    /// From the previous rank, once it has left.
    heard: Cell<Option<Notice>>,
    /// Once this rank has left: what remains of its notice and of the last barrier.
    leaving: RefCell<Option<Vec<Transfer>>>,
}

impl Farewell {
    pub fn new(line: Line, data: Rc<Line>) -> Self {
        let comm = line.communicator();
        let (rank, size) = (comm.rank() as usize, comm.size() as usize);
        let (previous, next) = ((rank + size - 1) % size, (rank + 1) % size);
        let awaited = RefCell::new(line.receive_into(previous, 0, vec![0; size_of::<Notice>()]));
        let (opened, heard, leaving) = Default::default();
        Self { line, data, next, opened, awaited, heard, leaving }
    }

    /// Counts an operation, and returns how many came before.
    pub fn open(&self) -> u64 {
        self.opened.replace(self.opened.get() + 1)
    }

    fn listen(&self) -> Option<Notice> {
        if self.heard.get().is_none() {
            let message = self.awaited.borrow_mut().try_finish()?;
            self.heard.set(Reader::new(&message).read().ok());
        }
        self.heard.get()
    }

    /// Called while this rank waits, on any communicator.
    pub fn abort_if_deserted(&self) {
        if let Some([_, left]) = self.listen().filter(|notice| notice[0] < self.opened.get()) {
            end_the_job(&format!("rank {left} left while others wait for it"));
        }
    }

    /// Does not wait: the others may be stuck on another communicator, which this rank leaves next.
    pub fn leave(&self) {
        let world = SimpleCommunicator::world();
        // A rank on its own keeps no one waiting, and may unwind like any program.
        if std::thread::panicking() && world.size() > 1 {
            end_the_job(&format!("rank {} panicked", world.rank()));
        }
        let notice: Notice = [self.opened.get(), world.rank() as u64];
        let sent = self.line.send(self.next, 0, notice.packed(), false);
        self.leaving.replace(Some(vec![sent, self.line.barrier(false)]));
    }

    /// Whether every rank has left. Once this one has, it takes whatever still arrives.
    pub fn has_ended(&self) -> bool {
        let Some(transfers) = &mut *self.leaving.borrow_mut() else { return false };
        self.data.discard();
        transfers.retain_mut(|transfer| transfer.try_finish().is_none());
        transfers.is_empty() && self.listen().is_some()
    }
}

fn end_the_job(cause: &str) -> ! {
    let _ = std::io::stderr().write_all(format!("meshloom: {cause}; ending the job\n").as_bytes());
    // MPICH's launcher drops the output that it has not yet passed on when a rank aborts.
    std::thread::sleep(Duration::from_millis(500));
    SimpleCommunicator::world().abort(FAILURE)
}
