//! The communicator of one mock rank.

use alloc::{sync::Arc, vec::Vec};
use core::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use meshloom_core::{Result, ensure, error};

use super::{
    Traffic,
    world::{Message, Operation, Wait, World},
};
use crate::comm::{Communicator, Event};

/// The communicator that [`Mock::run`](super::Mock::run) gives each rank. Clones share it.
///
/// It is as strict as MPI may be: a send is not finished until its receiver asks for it.
#[derive(Clone)]
pub struct MockRank {
    pub(super) world: Arc<World>,
    pub(super) rank: usize,
}

impl MockRank {
    /// What this rank has sent since the run began or the counts were last taken.
    pub fn traffic(&self) -> Traffic {
        self.world.lock().ranks[self.rank].traffic
    }

    /// Returns the [`traffic`](Self::traffic) and counts from zero again.
    pub fn take_traffic(&self) -> Traffic {
        core::mem::take(&mut self.world.lock().ranks[self.rank].traffic)
    }

    fn check_peer(&self, peer: usize) -> Result<()> {
        let (rank, size) = (self.rank, self.size());
        ensure!(peer < size && peer != rank, Argument, "rank {rank} has no peer {peer}");
        Ok(())
    }

    fn post(&self, to: usize, tag: u64, bytes: Vec<u8>, synchronous: bool) -> Result<()> {
        self.check_peer(to)?;
        let mut state = self.world.enter()?;
        let sender = &mut state.ranks[self.rank];
        sender.traffic.messages += 1;
        sender.traffic.bytes += bytes.len() as u64;
        sender.undelivered += usize::from(synchronous);
        state.ranks[to].mail.push(Message { from: self.rank, tag, bytes });
        // A synchronous message is held back until every rank has sent its own.
        if !synchronous {
            self.world.wake(&mut state, to);
        }
        Ok(())
    }
}

impl Communicator for MockRank {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.world.size()
    }

    fn open(&self, name: &'static str, collective: bool) -> Result<u64> {
        let (mut state, rank) = (self.world.enter()?, self.rank);
        let tag = state.ranks[rank].opened;
        state.ranks[rank].opened += 1;
        state.ranks[rank].traffic.collectives += u64::from(collective);
        if tag == state.operations.len() {
            state.operations.push(Operation::new(name, rank));
        }
        let Operation { name: expected, first, .. } = state.operations[tag];
        if name != expected {
            drop(state);
            let mut calls = [(first, expected), (rank, name)];
            calls.sort_unstable();
            let [(one, this), (other, that)] = calls;
            return Err(self.world.fail(error!(
                Communication,
                "mismatched calls: rank {one} called `{this}` where rank {other} called `{that}` \
                 (operation {tag})"
            )));
        }
        Ok(tag as u64)
    }

    fn send(&self, to: usize, tag: u64, message: Vec<u8>) -> Result<()> {
        self.post(to, tag, message, false)
    }

    fn finish_send(&self, to: usize, tag: u64) -> Result<Vec<u8>> {
        self.check_peer(to)?;
        self.world.wait_until(self.rank, Wait::Receiver(to), tag, |state| {
            let receiver = &state.ranks[to];
            let taken = receiver.find(self.rank, tag).is_none();
            (taken || receiver.expected.contains(&(self.rank, tag))).then(Vec::new)
        })
    }

    fn begin_receive(&self, from: usize, tag: u64, _: Vec<u8>) -> Result<()> {
        self.check_peer(from)?;
        let mut state = self.world.enter()?;
        state.ranks[self.rank].expected.push((from, tag));
        self.world.wake(&mut state, from);
        Ok(())
    }

    fn receive(&self, from: usize, tag: u64) -> Result<Vec<u8>> {
        self.check_peer(from)?;
        self.world.wait_until(self.rank, Wait::Sender(from), tag, |state| {
            let own = &mut state.ranks[self.rank];
            let message = own.mail.remove(own.find(from, tag)?);
            if let Some(position) = own.expected.iter().position(|&key| key == (from, tag)) {
                own.expected.swap_remove(position);
            }
            self.world.wake(state, from);
            Some(message.bytes)
        })
    }

    fn send_synchronous(&self, to: usize, tag: u64, message: Vec<u8>) -> Result<()> {
        self.post(to, tag, message, true)
    }

    fn begin_barrier(&self, tag: u64, failed: bool) -> Result<()> {
        let mut state = self.world.enter()?;
        state.ranks[self.rank].barrier = Some(tag);
        let operation = &mut state.operations[tag as usize];
        operation.in_barrier += 1;
        operation.failed |= failed;
        if operation.in_barrier == self.size() {
            self.world.wake_all(&mut state);
        }
        Ok(())
    }

    fn wait(&self, tag: u64) -> Result<Event> {
        let (rank, size) = (self.rank, self.size());
        self.world.wait_until(rank, Wait::Everyone, tag, |state| {
            if state.ranks[rank].listening.replace(tag) != Some(tag) {
                state.operations[tag as usize].listening += 1;
                if state.operations[tag as usize].listening == size {
                    self.world.wake_all(state);
                }
            }
            // Messages come last, so that a protocol that could leave one behind does.
            let (own, operation) = (&mut state.ranks[rank], &state.operations[tag as usize]);
            if operation.in_barrier == size {
                return Some(Event::Passed { failed: operation.failed });
            }
            if own.barrier != Some(tag) && own.undelivered == 0 {
                return Some(Event::Delivered);
            }
            // With every message there, their order depends on the seed and not on the threads.
            if operation.listening < size {
                return None;
            }
            let hasher = BuildHasherDefault::<DefaultHasher>::new();
            let lot = |from| hasher.hash_one((self.world.seed, tag, rank, from));
            let mail = own.mail.iter().enumerate().filter(|(_, message)| message.tag == tag);
            let (position, _) = mail.min_by_key(|(_, message)| lot(message.from))?;
            let Message { from, bytes, .. } = own.mail.remove(position);
            state.ranks[from].undelivered -= 1;
            if state.ranks[from].undelivered == 0 {
                self.world.wake(state, from);
            }
            Some(Event::Message(from, bytes))
        })
    }
}

impl fmt::Debug for MockRank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "mock rank {} of {}", self.rank, self.size())
    }
}
