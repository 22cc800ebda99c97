//! What the communicators of one thread have in common. It ends with the last of them.

use alloc::{
    rc::{Rc, Weak},
    vec::Vec,
};
use core::cell::RefCell;
use std::time::{Duration, Instant};

use mpi::{
    Threading,
    environment::{self, Universe},
};

use super::farewell::Farewell;

/// How long a rank that has left waits for the others before it looks for a deserter. Ranks that
/// made different numbers of calls do no harm if they all come to an end.
const GRACE: Duration = Duration::from_secs(2);

std::thread_local!(static SESSION: RefCell<Weak<Session>> = const { RefCell::new(Weak::new()) });

pub struct Session {
    /// Of each communicator that some rank may not have left yet.
    farewells: RefCell<Vec<Rc<Farewell>>>,
    /// Set if meshloom initialised MPI. It is last, because dropping it finalises MPI.
    _universe: Option<Universe>,
}

impl Session {
    /// Starts MPI unless it has been started.
    pub fn start() -> Option<Rc<Self>> {
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)?;
        Some(Self::new(Some(universe)))
    }

    pub fn of_thread() -> Rc<Self> {
        SESSION.with_borrow(Weak::upgrade).unwrap_or_else(|| Self::new(None))
    }

    fn new(_universe: Option<Universe>) -> Rc<Self> {
        let session = Rc::new(Self { farewells: RefCell::default(), _universe });
        SESSION.set(Rc::downgrade(&session));
        session
    }

    pub fn add(&self, farewell: Rc<Farewell>) {
        self.farewells.borrow_mut().push(farewell);
    }

    pub fn abort_if_deserted(&self) {
        self.farewells.borrow().iter().for_each(|farewell| farewell.abort_if_deserted());
    }

    /// Frees the communicators that every rank has left.
    pub fn forget_ended(&self) {
        self.farewells.borrow_mut().retain(|farewell| !farewell.has_ended());
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let start = Instant::now();
        while !environment::is_finalized() && !self.farewells.borrow().is_empty() {
            self.forget_ended();
            if start.elapsed() > GRACE {
                self.abort_if_deserted();
            }
            std::thread::yield_now();
        }
    }
}
