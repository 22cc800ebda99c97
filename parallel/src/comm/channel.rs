//! A repeated exchange between known ranks, for a solver's inner loop.

use alloc::{vec, vec::Vec};
use core::mem::{swap, take};

use meshloom_core::{Result, ensure, error};

use super::Network;

/// What a halo runs on: buffers of fixed sizes that go to and come from known ranks, round after
/// round. On `Serial` and `Mpi` no round after the first allocates.
///
/// A round fills every [`outgoing`](Self::outgoing) buffer, calls [`begin`](Self::begin) and
/// [`finish`](Self::finish), and reads the [`incoming`](Self::incoming) ones. Several channels may
/// be in flight; every rank begins them in the same order, even a rank without peers.
#[derive(Clone, Debug)]
pub struct Channel {
    peers: Vec<Peer>,
    in_flight: Option<u64>,
}

#[derive(Clone, Debug)]
struct Peer {
    rank: usize,
    sends: usize,
    receives: usize,
    outgoing: Vec<u8>,
    incoming: Vec<u8>,
}

impl Channel {
    /// Each peer is a rank, the bytes sent to it and the bytes received from it, and is known from
    /// here on by its position. The peer must list this rank with the two sizes swapped. A size
    /// of zero costs no message, and neither does this rank as its own peer.
    pub fn new(peers: &[(usize, usize, usize)]) -> Self {
        let peer = |&(rank, sends, receives)| Peer {
            rank,
            sends,
            receives,
            outgoing: vec![0; sends],
            incoming: vec![0; receives],
        };
        Self { peers: peers.iter().map(peer).collect(), in_flight: None }
    }

    /// The bytes for the peer at `position`, to be written anew each round. They have no
    /// particular alignment, and are absent while the channel is in flight.
    pub fn outgoing(&mut self, position: usize) -> &mut [u8] {
        let buffer = &mut self.peers[position].outgoing;
        if self.in_flight.is_some() { &mut [] } else { buffer }
    }

    /// The bytes that the last round brought from the peer at `position`; absent while the
    /// channel is in flight.
    pub fn incoming(&self, position: usize) -> &[u8] {
        if self.in_flight.is_some() { &[] } else { &self.peers[position].incoming }
    }

    /// Starts a round, and waits for no one.
    pub fn begin(&mut self, network: Network<'_>) -> Result<()> {
        ensure!(self.in_flight.is_none(), Argument, "the previous exchange is not finished");
        let (comm, here) = (network.comm, network.rank());
        self.peers.iter().try_for_each(|peer| peer.check(here, comm.size()))?;
        let tag = comm.open("channel", false)?;
        self.in_flight = Some(tag);
        for peer in self.peers.iter_mut().filter(|peer| peer.rank != here && peer.receives > 0) {
            comm.begin_receive(peer.rank, tag, take(&mut peer.incoming))?;
        }
        for peer in self.peers.iter_mut().filter(|peer| peer.rank != here && peer.sends > 0) {
            comm.send(peer.rank, tag, take(&mut peer.outgoing))?;
        }
        Ok(())
    }

    /// Waits for the peers, and ends the round.
    pub fn finish(&mut self, network: Network<'_>) -> Result<()> {
        let tag = self.in_flight.take().ok_or_else(|| error!(Argument, "no exchange has begun"))?;
        let (comm, here) = (network.comm, network.rank());
        for peer in &mut self.peers {
            if peer.rank == here {
                swap(&mut peer.incoming, &mut peer.outgoing);
            } else if peer.receives > 0 {
                peer.incoming = comm.receive(peer.rank, tag)?;
            }
        }
        for peer in self.peers.iter_mut().filter(|peer| peer.rank != here && peer.sends > 0) {
            peer.outgoing = comm.finish_send(peer.rank, tag)?;
            peer.outgoing.resize(peer.sends, 0);
        }
        for Peer { rank, receives, incoming, .. } in &self.peers {
            let came = incoming.len();
            ensure!(
                came == *receives,
                Communication,
                "rank {here} expected {receives} bytes from rank {rank} and got {came}"
            );
        }
        Ok(())
    }
}

impl Peer {
    fn check(&self, here: usize, size: usize) -> Result<()> {
        let Self { rank, sends, receives, .. } = *self;
        ensure!(rank < size, Argument, "rank {here} has rank {rank} of only {size} as a peer");
        ensure!(
            rank != here || sends == receives,
            Argument,
            "rank {here} sends itself {sends} bytes and expects {receives}"
        );
        Ok(())
    }
}
