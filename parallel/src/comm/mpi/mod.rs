//! The back end for MPI.

mod calls;
mod farewell;
mod session;

use alloc::{collections::VecDeque, rc::Rc, vec::Vec};
use core::{any::Any, cell::RefCell, fmt};

use meshloom_core::{Result, ensure, error};
use mpi::{Threading, environment, topology::SimpleCommunicator};

use super::{Communicator, Event};
use calls::{Line, Transfer};
use farewell::Farewell;
use session::Session;

/// The ranks of an MPI job. Clones share one communicator, so that several meshes can use it.
///
/// Every rank creates it and drops its last clone at the same point of the program. It stays on
/// its thread; other threads may compute meanwhile. A rank that panics, or drops it while others
/// still wait in a call, ends the job. Dropping the last `Mpi` of a thread waits for the other ranks.
///
/// ```no_run
/// use meshloom::{Communicator, Mpi};
///
/// let comm = Mpi::world()?;
/// println!("rank {} of {}", comm.rank(), comm.size());
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Mpi(Rc<Shared>);

struct Shared {
    rank: usize,
    size: usize,
    sends: Pending,
    receives: Pending,
    synchronous: RefCell<Vec<Transfer>>,
    barrier: RefCell<Option<Transfer>>,
    farewell: Rc<Farewell>,
    line: Rc<Line>,
    /// Last, because dropping it may finalise MPI.
    session: Rc<Session>,
}

impl Mpi {
    /// All ranks of the job; without `mpirun` there is one.
    ///
    /// If the program has not initialised MPI, this does, with `MPI_THREAD_FUNNELED`, and MPI is
    /// finalised when the last `Mpi` is dropped. It cannot be started again after that.
    pub fn world() -> Result<Self> {
        let _session = Session::start();
        Self::from_communicator(&SimpleCommunicator::world())
    }

    /// The ranks of a communicator of the program's own. It is duplicated, so meshloom's messages
    /// never meet the program's. Drop the result before finalising MPI.
    ///
    /// If MPI was started with `MPI_THREAD_SINGLE`, meshloom uses no threads from now on.
    pub fn from_communicator(comm: &impl mpi::topology::Communicator) -> Result<Self> {
        ensure!(
            environment::is_initialized() && !environment::is_finalized(),
            Communication,
            "MPI is not running: it has not been initialised, or has been finalised"
        );
        ensure!(
            environment::threading_support() == Threading::Multiple || calls::is_main_thread(),
            Communication,
            "only the thread that initialised MPI may use it"
        );
        if environment::threading_support() < Threading::Funneled {
            meshloom_topology::forbid_threads();
        }
        ensure!(!calls::is_inter(comm), Argument, "an intercommunicator cannot be used");
        let (line, session) = (Rc::new(Line::new(comm.duplicate())), Session::of_thread());
        let farewell = Rc::new(Farewell::new(Line::new(comm.duplicate()), line.clone()));
        session.add(farewell.clone());
        Ok(Self(Rc::new(Shared {
            rank: comm.rank() as usize,
            size: comm.size() as usize,
            sends: Pending::default(),
            receives: Pending::default(),
            synchronous: RefCell::default(),
            barrier: RefCell::default(),
            farewell,
            line,
            session,
        })))
    }

    /// Splits messages at this many bytes instead of 2^30, so that tests reach the splitting.
    /// Every rank sets the same size, while nothing is in flight.
    #[doc(hidden)]
    pub fn set_chunk_bytes(&self, bytes: usize) {
        self.0.line.set_chunk_bytes(bytes);
    }

    fn check_peer(&self, peer: usize) -> Result<()> {
        let Shared { rank, size, .. } = *self.0;
        ensure!(peer < size && peer != rank, Argument, "rank {rank} has no peer {peer}");
        Ok(())
    }

    /// Polls, as MPI's own blocking calls do, until `ready` gives a value.
    fn poll<V>(&self, mut ready: impl FnMut() -> Option<V>) -> V {
        loop {
            if let Some(value) = (0..POLLS_PER_WATCH).find_map(|_| ready()) {
                return value;
            }
            self.0.session.abort_if_deserted();
            // Where ranks outnumber cores, the one that is waited for may need this core.
            std::thread::yield_now();
        }
    }
}

/// Keeps the watch for ranks that have left out of the latency of short waits.
const POLLS_PER_WATCH: usize = 256;

impl Communicator for Mpi {
    fn rank(&self) -> usize {
        self.0.rank
    }

    fn size(&self) -> usize {
        self.0.size
    }

    fn open(&self, _: &'static str, _: bool) -> Result<u64> {
        ensure!(!environment::is_finalized(), Communication, "MPI has been finalised");
        Ok(self.0.farewell.open())
    }

    fn send(&self, to: usize, tag: u64, message: Vec<u8>) -> Result<()> {
        self.check_peer(to)?;
        self.0.sends.push(to, tag, self.0.line.send(to, tag, message, false));
        Ok(())
    }

    fn finish_send(&self, to: usize, tag: u64) -> Result<Vec<u8>> {
        let unsent = || error!(Argument, "nothing is being sent to rank {to}");
        let mut transfer = self.0.sends.take(to, tag).ok_or_else(unsent)?;
        Ok(self.poll(|| transfer.try_finish()))
    }

    fn begin_receive(&self, from: usize, tag: u64, buffer: Vec<u8>) -> Result<()> {
        self.check_peer(from)?;
        self.0.receives.push(from, tag, self.0.line.receive_into(from, tag, buffer));
        Ok(())
    }

    fn receive(&self, from: usize, tag: u64) -> Result<Vec<u8>> {
        self.check_peer(from)?;
        Ok(match self.0.receives.take(from, tag) {
            Some(mut transfer) => self.poll(|| transfer.try_finish()),
            None => self.poll(|| self.0.line.try_receive(Some(from), tag)).1,
        })
    }

    fn send_synchronous(&self, to: usize, tag: u64, message: Vec<u8>) -> Result<()> {
        self.check_peer(to)?;
        self.0.synchronous.borrow_mut().push(self.0.line.send(to, tag, message, true));
        Ok(())
    }

    fn begin_barrier(&self, _: u64, failed: bool) -> Result<()> {
        self.0.barrier.replace(Some(self.0.line.barrier(failed)));
        Ok(())
    }

    fn wait(&self, tag: u64) -> Result<Event> {
        let (mut barrier, mut sends) =
            (self.0.barrier.borrow_mut(), self.0.synchronous.borrow_mut());
        Ok(self.poll(|| {
            if let Some((from, message)) = self.0.line.try_receive(None, tag) {
                return Some(Event::Message(from, message));
            }
            if let Some(transfer) = &mut *barrier {
                let flags = transfer.try_finish()?;
                *barrier = None;
                return Some(Event::Passed { failed: flags[0] != 0 });
            }
            while let Some(transfer) = sends.last_mut() {
                transfer.try_finish()?;
                sends.pop();
            }
            Some(Event::Delivered)
        }))
    }

    fn raw(&self) -> Option<&dyn Any> {
        Some(self.0.line.communicator())
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        if !environment::is_finalized() {
            self.farewell.leave();
            self.session.forget_ended();
        }
    }
}

impl fmt::Debug for Mpi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "MPI rank {} of {}", self.0.rank, self.0.size)
    }
}

/// Transfers by peer and tag. They mostly finish in the order they began, so the search is short.
#[derive(Default)]
struct Pending(RefCell<VecDeque<(usize, u64, Transfer)>>);

impl Pending {
    fn push(&self, peer: usize, tag: u64, transfer: Transfer) {
        self.0.borrow_mut().push_back((peer, tag, transfer));
    }

    fn take(&self, peer: usize, tag: u64) -> Option<Transfer> {
        let mut queue = self.0.borrow_mut();
        let position = queue.iter().position(|entry| (entry.0, entry.1) == (peer, tag))?;
        queue.remove(position).map(|entry| entry.2)
    }
}
