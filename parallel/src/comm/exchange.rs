//! The phased exchange: every part has packed, buffers move, every part unpacks.
//!
//! With unknown senders it is the NBX protocol: synchronous sends and a non-blocking barrier.

use alloc::{collections::BTreeMap, vec, vec::Vec};

use meshloom_core::{Result, ensure, error};

use super::{
    Event, Inbox, Network, Outbox, Placement,
    mailbox::{Letter, bundle, unbundle},
};

/// Letters by the rank they go to.
type Routes = BTreeMap<usize, Vec<Letter>>;

impl<'a> Network<'a> {
    /// Delivers the outbox of each local part, and returns the inbox of each. Any part may write
    /// to any, itself included. An outbox that names a missing part is an error on every rank.
    pub fn exchange(&self, outboxes: Vec<Outbox>) -> Result<Vec<Inbox>> {
        self.exchange_into(outboxes, self.placement)
    }

    /// Like [`exchange`](Self::exchange), to the parts of another placement on the same ranks.
    /// It returns an inbox for each local part of `target`.
    #[doc(hidden)]
    pub fn exchange_into(&self, outboxes: Vec<Outbox>, target: &Placement) -> Result<Vec<Inbox>> {
        self.exchange_while(outboxes, target, &mut || {})
    }

    /// Like [`exchange_into`](Self::exchange_into), and calls `work` once while the messages are
    /// on their way. `work` must not communicate.
    #[doc(hidden)]
    pub fn exchange_while(
        &self,
        outboxes: Vec<Outbox>,
        target: &Placement,
        work: &mut dyn FnMut(),
    ) -> Result<Vec<Inbox>> {
        let tag = self.comm.open("exchange", true)?;
        let (mut routes, mut checked) = split(self.route(outboxes, target));
        let mut letters = routes.remove(&self.rank()).unwrap_or_default();
        for (rank, letters) in routes {
            self.comm.send_synchronous(rank, tag, bundle(letters))?;
        }
        work();
        if self.comm.size() > 1 {
            let (bundles, failed) = self.receive_from_unknown(tag, checked.is_err())?;
            if failed {
                checked = self.agree(checked);
            }
            bundles.into_iter().try_for_each(|bundle| unbundle(bundle, &mut letters))?;
        }
        checked?;
        sort_into_inboxes(letters, &target.parts_on(self.rank()))
    }

    /// Like [`exchange`](Self::exchange), when each local part writes only to itself and its
    /// `neighbors`, and is listed by each of them in turn.
    ///
    /// No collective call is made, so only the rank whose arguments are refused gets the error;
    /// its neighbours receive nothing from it. Pass the result to [`agree`](Self::agree) if the
    /// destinations come from a user.
    pub fn exchange_neighbors(
        &self,
        outboxes: Vec<Outbox>,
        neighbors: &[Vec<usize>],
    ) -> Result<Vec<Inbox>> {
        self.begin_exchange_neighbors(outboxes, neighbors)?.finish()
    }

    /// The first half of [`exchange_neighbors`](Self::exchange_neighbors), which waits for no
    /// one. Other calls may come before [`PendingExchange::finish`], which reports refusals.
    pub fn begin_exchange_neighbors(
        &self,
        outboxes: Vec<Outbox>,
        neighbors: &[Vec<usize>],
    ) -> Result<PendingExchange<'a>> {
        let tag = self.comm.open("exchange_neighbors", false)?;
        self.check_ranks()?;
        let peers = self.ranks_of(neighbors);
        let checked = self.check_neighbors(&outboxes, neighbors);
        let (mut routes, checked) =
            split(checked.and_then(|()| self.route(outboxes, self.placement)));
        // An empty bundle is sent too: the peer cannot know that there is nothing to wait for.
        for &peer in &peers {
            self.comm.send(peer, tag, bundle(routes.remove(&peer).unwrap_or_default()))?;
        }
        let letters = checked.map(|()| routes.remove(&self.rank()).unwrap_or_default());
        Ok(PendingExchange { network: *self, tag, peers, letters })
    }

    fn route(&self, outboxes: Vec<Outbox>, target: &Placement) -> Result<Routes> {
        self.check_one_per_part(outboxes.len(), "outboxes")?;
        Network::new(self.comm, target).check_ranks()?;
        let (mut routes, parts) = (Routes::new(), target.part_count());
        for (source, outbox) in self.local_parts().into_iter().zip(outboxes) {
            for (destination, bytes) in outbox.messages {
                ensure!(
                    destination < parts,
                    Argument,
                    "part {source} sends to part {destination}, but there are only {parts} parts"
                );
                if !bytes.is_empty() {
                    let letter = Letter { source, destination, bytes };
                    routes.entry(target.rank_of(destination)).or_default().push(letter);
                }
            }
        }
        Ok(routes)
    }

    /// A rank enters the barrier once its own bundles have been taken, so when the barrier is
    /// passed none is left in flight. Returns the bundles that came and whether any rank failed.
    fn receive_from_unknown(&self, tag: u64, failed: bool) -> Result<(Vec<Vec<u8>>, bool)> {
        let mut bundles = Vec::new();
        loop {
            match self.comm.wait(tag)? {
                Event::Message(_, bundle) => bundles.push(bundle),
                Event::Delivered => self.comm.begin_barrier(tag, failed)?,
                Event::Passed { failed } => return Ok((bundles, failed)),
            }
        }
    }

    /// The other ranks that hold any of these parts.
    fn ranks_of(&self, neighbors: &[Vec<usize>]) -> Vec<usize> {
        let (rank, placement) = (self.rank(), self.placement);
        let parts = neighbors.iter().flatten().filter(|&&part| part < placement.part_count());
        let mut ranks: Vec<_> =
            parts.map(|&part| placement.rank_of(part)).filter(|&other| other != rank).collect();
        ranks.sort_unstable();
        ranks.dedup();
        ranks
    }

    /// Parts on this rank are checked too, so a mistake shows on any number of ranks.
    fn check_neighbors(&self, outboxes: &[Outbox], neighbors: &[Vec<usize>]) -> Result<()> {
        self.check_one_per_part(neighbors.len(), "lists of neighbours")?;
        for ((part, outbox), listed) in self.local_parts().into_iter().zip(outboxes).zip(neighbors)
        {
            if let Some(missing) = listed.iter().find(|&&p| p >= self.placement.part_count()) {
                return Err(error!(Argument, "neighbour {missing} of part {part} does not exist"));
            }
            for (to, bytes) in &outbox.messages {
                // Lists are usually sorted, which spares the linear search.
                let known = *to == part || listed.binary_search(to).is_ok() || listed.contains(to);
                ensure!(
                    known || bytes.is_empty(),
                    Argument,
                    "part {part} sends to part {to}, which is not its neighbour"
                );
            }
        }
        Ok(())
    }
}

/// A neighbourhood exchange that has begun.
#[must_use = "the neighbours wait until the exchange is finished"]
pub struct PendingExchange<'a> {
    network: Network<'a>,
    tag: u64,
    peers: Vec<usize>,
    letters: Result<Vec<Letter>>,
}

impl PendingExchange<'_> {
    /// Waits for the neighbours, and returns the inbox of each local part. If several exchanges
    /// are pending, every rank finishes them in the same order.
    pub fn finish(self) -> Result<Vec<Inbox>> {
        let Self { network, tag, peers, letters } = self;
        let bundles: Vec<_> =
            peers.iter().map(|&peer| network.comm.receive(peer, tag)).collect::<Result<_>>()?;
        for &peer in &peers {
            network.comm.finish_send(peer, tag)?;
        }
        let mut letters = letters?;
        bundles.into_iter().try_for_each(|bundle| unbundle(bundle, &mut letters))?;
        sort_into_inboxes(letters, &network.local_parts())
    }
}

/// A rank whose arguments are refused still takes part, with nothing to send.
fn split(routes: Result<Routes>) -> (Routes, Result<()>) {
    match routes {
        Ok(routes) => (routes, Ok(())),
        Err(error) => (Routes::new(), Err(error)),
    }
}

fn sort_into_inboxes(letters: Vec<Letter>, parts: &[usize]) -> Result<Vec<Inbox>> {
    let mut inboxes = vec![Inbox::new(); parts.len()];
    for Letter { source, destination, bytes } in letters {
        let local = parts.binary_search(&destination).map_err(|_| {
            error!(Communication, "the ranks disagree about which holds part {destination}")
        })?;
        inboxes[local].push((source, bytes));
    }
    inboxes.iter_mut().for_each(|inbox| inbox.sort_unstable_by_key(|message| message.0));
    Ok(inboxes)
}
