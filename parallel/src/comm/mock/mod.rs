//! Several ranks as threads of one process, for tests.

mod rank;
mod world;

use alloc::{format, string::String, sync::Arc, vec::Vec};
use core::{any::Any, panic::AssertUnwindSafe};
use std::{panic::catch_unwind, sync::Mutex, thread};

use meshloom_core::{Result, ensure, error};

pub use rank::MockRank;
use world::World;

/// Meshes with fixed-capacity storage live on the stack. Untouched pages cost nothing.
const STACK_BYTES: usize = 64 << 20;

/// Runs several ranks as threads, so that `cargo test` can test distributed code.
///
/// A deadlock, a call that differs between ranks or a panic ends the run with an error that names
/// the rank. No timeout is involved: a deadlock is found the moment the last rank starts to wait.
///
/// ```
/// use meshloom::{Communicator, Mock, Placement, comm::Network};
///
/// let sums = Mock::new(3).seed(7).run(|comm| {
///     let placement = Placement::blocks(3, comm.size());
///     Network::new(&comm, &placement).sum(&[comm.rank() as f64])
/// })?;
/// assert_eq!(sums, [3.0; 3]);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Mock {
    ranks: usize,
    seed: u64,
}

/// What one rank of a [`Mock`] has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Messages sent to other ranks, the steps of reductions included.
    pub messages: u64,
    /// The bytes in those messages.
    pub bytes: u64,
    /// Operations that involve every rank. An exchange with unknown senders is one.
    pub collectives: u64,
}

impl Mock {
    /// A run on this many ranks.
    pub fn new(ranks: usize) -> Self {
        Self { ranks, seed: 0 }
    }

    /// Chooses the order in which messages from different ranks arrive.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Calls `program` on every rank, and returns what each returned, in rank order. If any fails,
    /// the error is that of the lowest rank that did so on its own account.
    pub fn run<R: Send>(&self, program: impl Fn(MockRank) -> Result<R> + Sync) -> Result<Vec<R>> {
        ensure!(self.ranks > 0, Argument, "a run needs at least one rank");
        let results: Vec<_> = (0..self.ranks).map(|_| Mutex::new(None)).collect();
        let verdict = self.launch(&|comm| {
            let (rank, result) = (comm.rank, program(comm));
            if let Ok(mut slot) = results[rank].lock() {
                *slot = Some(result);
            }
        });
        let mut values = Vec::new();
        for (rank, slot) in results.into_iter().enumerate() {
            match slot.into_inner().ok().flatten() {
                Some(Ok(value)) => values.push(value),
                Some(Err(own)) if verdict.as_ref().err().is_none_or(|all| !own.stems_from(all)) => {
                    return Err(own.at(format_args!("rank {rank}")));
                }
                _ => {}
            }
        }
        verdict.map(|()| values)
    }

    fn launch(&self, program: &(dyn Fn(MockRank) + Sync)) -> Result<()> {
        let world = Arc::new(World::new(self.ranks, self.seed));
        thread::scope(|scope| {
            for rank in 0..self.ranks {
                let world = &world;
                let body = move || {
                    let comm = MockRank { world: world.clone(), rank };
                    if let Err(panic) = catch_unwind(AssertUnwindSafe(|| program(comm))) {
                        world.fail(error!(
                            Communication,
                            "rank {rank} panicked: {}",
                            text(&*panic)
                        ));
                    }
                    world.leave(rank);
                };
                let builder = thread::Builder::new().name(format!("rank {rank}"));
                if let Err(cause) = builder.stack_size(STACK_BYTES).spawn_scoped(scope, body) {
                    world.fail(error!(Communication, "rank {rank} could not start: {cause}"));
                    break;
                }
            }
        });
        world.verdict()
    }
}

fn text(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}
