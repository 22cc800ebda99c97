//! Reduction, broadcast and scan of bytes in a logarithmic number of steps.
//!
//! A failure travels in place of the value, so every rank still makes every step.

use alloc::vec::Vec;

use meshloom_core::{Pack, Reader, Result, error};

use super::Communicator;

/// A packed value, or why there is none.
pub(super) type Outcome = Result<Vec<u8>>;

/// Joins the values of two adjacent runs of ranks, the lower run first.
pub(super) type Combine<'a> = &'a dyn Fn(&[u8], &[u8]) -> Outcome;

/// Recursive doubling. Every rank gets the values combined in rank order, or the first failure.
pub(super) fn all_reduce(
    comm: &dyn Communicator,
    name: &'static str,
    mut value: Outcome,
    combine: Combine<'_>,
) -> Outcome {
    let steps = Steps { comm, tag: comm.open(name, true)? };
    let join = |lower: Outcome, upper: Outcome| combine(&lower?, &upper?);
    // The first ranks pair up, which leaves a power of two of players, still in rank order.
    let (rank, players) = (comm.rank(), 1 << comm.size().ilog2());
    let pairs = comm.size() - players;
    let paired = rank < 2 * pairs;
    if paired && rank % 2 == 1 {
        steps.send(rank - 1, &value)?;
        return steps.receive(rank - 1)?;
    }
    if paired {
        value = join(value, steps.receive(rank + 1)?);
    }
    let player = if paired { rank / 2 } else { rank - pairs };
    for other in distances(players).map(|distance| player ^ distance) {
        let theirs = steps.swap(other + other.min(pairs), &value)?;
        value = if other < player { join(theirs, value) } else { join(value, theirs) };
    }
    if paired {
        steps.send(rank + 1, &value)?;
    }
    value
}

/// A binomial tree from rank 0. Only that rank's `value` is read.
pub(super) fn broadcast(comm: &dyn Communicator, mut value: Outcome) -> Outcome {
    let steps = Steps { comm, tag: comm.open("broadcast", true)? };
    let rank = comm.rank();
    for distance in distances(comm.size()) {
        if (distance..2 * distance).contains(&rank) {
            value = steps.receive(rank - distance)?;
        } else if rank < distance && rank + distance < comm.size() {
            steps.send(rank + distance, &value)?;
        }
    }
    value
}

/// The sum of `value` over the lower ranks. The sum over all ranks must fit.
pub(super) fn sum_below(comm: &dyn Communicator, value: u64) -> Result<u64> {
    let tag = comm.open("scan", true)?;
    let (rank, mut below) = (comm.rank(), 0);
    for distance in distances(comm.size()) {
        let above = Some(rank + distance).filter(|&above| above < comm.size());
        if let Some(above) = above {
            comm.send(above, tag, (below + value).packed())?;
        }
        if distance <= rank {
            below += Reader::new(&comm.receive(rank - distance, tag)?).read::<u64>()?;
        }
        if let Some(above) = above {
            comm.finish_send(above, tag)?;
        }
    }
    Ok(below)
}

/// The powers of two below `size`.
fn distances(size: usize) -> impl Iterator<Item = usize> {
    (0..size.next_power_of_two().ilog2()).map(|step| 1 << step)
}

/// Moves outcomes. The outer error of each method is a failure of the transport itself.
struct Steps<'a> {
    comm: &'a dyn Communicator,
    tag: u64,
}

impl Steps<'_> {
    fn send(&self, to: usize, value: &Outcome) -> Result<()> {
        self.comm.send(to, self.tag, encode(value))?;
        self.comm.finish_send(to, self.tag).map(drop)
    }

    fn swap(&self, with: usize, value: &Outcome) -> Result<Outcome> {
        self.comm.send(with, self.tag, encode(value))?;
        let theirs = self.receive(with)?;
        self.comm.finish_send(with, self.tag)?;
        Ok(theirs)
    }

    fn receive(&self, from: usize) -> Result<Outcome> {
        let mut bytes = self.comm.receive(from, self.tag)?;
        Ok(match bytes.pop() {
            Some(VALUE) => Ok(bytes),
            Some(FAILURE) => Reader::new(&bytes).read().and_then(Err),
            _ => Err(error!(Format, "a message from rank {from} is damaged")),
        })
    }
}

// The last byte of a message says which it holds.
const VALUE: u8 = 0;
const FAILURE: u8 = 1;

fn encode(value: &Outcome) -> Vec<u8> {
    match value {
        Ok(bytes) => [bytes, &[VALUE][..]].concat(),
        Err(error) => [&error.packed(), &[FAILURE][..]].concat(),
    }
}
