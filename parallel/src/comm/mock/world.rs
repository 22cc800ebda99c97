//! What the ranks of a mock run share: their mail, who is waiting, and what went wrong.

use alloc::{format, string::String, vec::Vec};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use meshloom_core::{Error, Result, error};

use super::Traffic;

/// How many waiting ranks a diagnosis describes.
const MOST_NAMED: usize = 8;

pub struct World {
    pub seed: u64,
    state: Mutex<State>,
    alarms: Vec<Condvar>,
}

pub struct State {
    pub ranks: Vec<Rank>,
    /// Indexed by tag.
    pub operations: Vec<Operation>,
    /// The ranks that neither wait nor have returned. Only they can wake another, so at zero
    /// whoever still waits is deadlocked.
    running: usize,
    failure: Option<Error>,
}

#[derive(Default)]
pub struct Rank {
    pub mail: Vec<Message>,
    /// The source and tag of each receive that has begun.
    pub expected: Vec<(usize, u64)>,
    pub opened: usize,
    /// Synchronous messages from this rank that have not been taken.
    pub undelivered: usize,
    /// The latest operation in which it waited for events.
    pub listening: Option<u64>,
    /// The latest operation whose barrier it entered.
    pub barrier: Option<u64>,
    pub traffic: Traffic,
    waiting: Option<(Wait, u64)>,
    returned: bool,
}

pub struct Message {
    pub from: usize,
    pub tag: u64,
    pub bytes: Vec<u8>,
}

pub struct Operation {
    pub name: &'static str,
    /// The rank that opened it first.
    pub first: usize,
    pub listening: usize,
    pub in_barrier: usize,
    pub failed: bool,
}

/// Whom a rank waits for.
#[derive(Clone, Copy)]
pub enum Wait {
    Sender(usize),
    Receiver(usize),
    Everyone,
}

impl Operation {
    pub fn new(name: &'static str, first: usize) -> Self {
        Self { name, first, listening: 0, in_barrier: 0, failed: false }
    }
}

impl Rank {
    /// The position of the oldest message with this source and tag.
    pub fn find(&self, from: usize, tag: u64) -> Option<usize> {
        self.mail.iter().position(|message| (message.from, message.tag) == (from, tag))
    }
}

impl World {
    pub fn new(size: usize, seed: u64) -> Self {
        let ranks = (0..size).map(|_| Rank::default()).collect();
        let state = State { ranks, operations: Vec::new(), running: size, failure: None };
        Self { seed, state: Mutex::new(state), alarms: (0..size).map(|_| Condvar::new()).collect() }
    }

    pub fn size(&self) -> usize {
        self.alarms.len()
    }

    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Locks the state, unless the run has failed.
    pub fn enter(&self) -> Result<MutexGuard<'_, State>> {
        let state = self.lock();
        state.failure.clone().map_or(Ok(state), Err)
    }

    /// Sleeps until `ready` gives a value or the run fails.
    pub fn wait_until<V>(
        &self,
        rank: usize,
        wait: Wait,
        tag: u64,
        mut ready: impl FnMut(&mut State) -> Option<V>,
    ) -> Result<V> {
        let mut state = self.lock();
        loop {
            if let Some(failure) = &state.failure {
                return Err(failure.clone());
            }
            if let Some(value) = ready(&mut state) {
                return Ok(value);
            }
            state.ranks[rank].waiting = Some((wait, tag));
            self.stop_running(&mut state);
            let asleep = |state: &mut State| state.ranks[rank].waiting.is_some();
            state =
                self.alarms[rank].wait_while(state, asleep).unwrap_or_else(PoisonError::into_inner);
        }
    }

    /// Makes `rank`, if it waits, look again. It counts as running from now, not from when its
    /// thread is scheduled.
    pub fn wake(&self, state: &mut State, rank: usize) {
        if state.ranks[rank].waiting.take().is_some() {
            state.running += 1;
            self.alarms[rank].notify_one();
        }
    }

    pub fn wake_all(&self, state: &mut State) {
        (0..self.size()).for_each(|rank| self.wake(state, rank));
    }

    /// Ends the run, and returns its first failure: later ones are only consequences.
    pub fn fail(&self, error: Error) -> Error {
        let mut state = self.lock();
        self.wake_all(&mut state);
        state.failure.get_or_insert(error).clone()
    }

    /// Notes that the program of `rank` has ended.
    pub fn leave(&self, rank: usize) {
        let mut state = self.lock();
        state.ranks[rank].returned = true;
        self.stop_running(&mut state);
    }

    fn stop_running(&self, state: &mut State) {
        state.running -= 1;
        if state.running == 0 && state.ranks.iter().any(|rank| rank.waiting.is_some()) {
            state.failure = Some(state.deadlock());
            self.wake_all(state);
        }
    }

    /// How the run went, once every rank has ended.
    pub fn verdict(&self) -> Result<()> {
        let state = self.enter()?;
        for (rank, own) in state.ranks.iter().enumerate() {
            if let Some(Operation { name, first, .. }) = state.operations.get(own.opened) {
                return Err(error!(
                    Communication,
                    "mismatched calls: rank {rank} returned where rank {first} called `{name}`"
                ));
            }
            if let Some(Message { from, tag, .. }) = own.mail.first() {
                let name = state.name(*tag);
                return Err(error!(
                    Communication,
                    "rank {rank} never received what rank {from} sent it in `{name}`"
                ));
            }
        }
        Ok(())
    }
}

impl State {
    fn name(&self, tag: u64) -> &'static str {
        self.operations.get(tag as usize).map_or("an unopened operation", |found| found.name)
    }

    fn deadlock(&self) -> Error {
        let ranks = || self.ranks.iter().enumerate();
        // A rank that left early is the likeliest cause, so the earliest are named first.
        let mut returned: Vec<_> = ranks().filter(|(_, own)| own.returned).collect();
        returned.sort_by_key(|(_, own)| own.opened);
        let returned = returned.iter().map(|(rank, _)| format!("rank {rank} has returned"));
        let waiting = ranks().filter_map(|(rank, own)| {
            let (wait, tag) = own.waiting?;
            let whom = match wait {
                Wait::Sender(from) => format!("a message from rank {from}"),
                Wait::Receiver(to) => format!("rank {to} to receive"),
                Wait::Everyone => "the other ranks".into(),
            };
            Some(format!("rank {rank} waits in `{}` for {whom}", self.name(tag)))
        });
        let facts: Vec<String> =
            returned.take(MOST_NAMED).chain(waiting.take(MOST_NAMED)).collect();
        error!(Communication, "deadlock: {}", facts.join("; "))
    }
}
