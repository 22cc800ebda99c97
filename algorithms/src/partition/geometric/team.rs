//! The ranks that share a cut.
//!
//! All teams step together, because every rank must make every call. A rank whose team has
//! finished goes through the calls with nothing to send.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use meshloom_core::{Pack, Reader, Result};
use meshloom_parallel::{Network, Outbox};

use super::Point;

#[derive(Clone)]
pub(super) struct Team<'a> {
    /// With one part on each rank.
    net: Network<'a>,
    ranks: Range<usize>,
    /// The height of the reduction tree of the largest team.
    rounds: u32,
}

/// How to undo a [`trade`](Team::trade).
pub(super) struct Route {
    /// Whether each point was sent away.
    sent: Vec<bool>,
    /// The ranks that points came from, and how many from each. They follow those that stayed.
    arrivals: Vec<(usize, usize)>,
}

impl<'a> Team<'a> {
    pub fn of_all(net: Network<'a>) -> Self {
        Self { net, ranks: 0..net.placement().rank_count(), rounds: 0 }
    }

    /// Gets ready for a cut, or breaks up unless it is `needed`. None once no team is left.
    pub fn muster(self, needed: bool) -> Result<Option<Self>> {
        let rank = self.net.rank();
        let ranks = if needed { self.ranks } else { rank..rank + 1 };
        let rounds = self.net.reduce(ranks.len(), usize::max)?.next_power_of_two().ilog2();
        Ok((rounds > 0).then_some(Self { ranks, rounds, ..self }))
    }

    pub fn is_working(&self) -> bool {
        self.ranks.len() > 1
    }

    /// Whether `flag` is set on any rank of any team.
    pub fn any(&self, flag: bool) -> Result<bool> {
        self.net.any(flag)
    }

    /// Combines the values of the team, up a binomial tree and back down.
    pub fn reduce<V: Pack>(&self, mut value: V, merge: impl Fn(V, V) -> V) -> Result<V> {
        let place = self.net.rank() - self.ranks.start;
        let up = (0..self.rounds).map(|round| (1 << round, true));
        for (step, rising) in up.clone().chain(up.rev().map(|(step, _)| (step, false))) {
            let peer = Some(self.ranks.start + (place ^ step));
            let peer = peer.filter(|peer| place.is_multiple_of(step) && self.ranks.contains(peer));
            let mut out = Outbox::default();
            if let Some(peer) = peer.filter(|_| (place & step != 0) == rising) {
                value.pack(out.to(peer));
            }
            let heard = self.net.exchange_neighbors(vec![out], &[peer.into_iter().collect()])?;
            for (_, bytes) in &heard[0] {
                let theirs = Reader::new(bytes).read()?;
                value = if rising { merge(value, theirs) } else { theirs };
            }
        }
        Ok(value)
    }

    /// This rank's half of the team, and of its `parts`.
    pub fn halve(&self, parts: Range<usize>) -> (Self, Range<usize>) {
        if !self.is_working() {
            return (self.clone(), parts);
        }
        let (Range { start, end }, lower) = (self.ranks.clone(), parts.len() / 2);
        let middle = start + ((end - start) * lower / parts.len()).max(1);
        let (ranks, parts) = match self.net.rank() < middle {
            true => (start..middle, parts.start..parts.start + lower),
            false => (middle..end, parts.start + lower..parts.end),
        };
        (Self { ranks, ..*self }, parts)
    }

    /// Sends the points on the other side of `boundary` to one rank of the other half. Returns
    /// those that this rank then has, numbered afresh.
    pub fn trade(
        &self,
        half: &Self,
        mut points: Vec<Point>,
        boundary: u128,
    ) -> Result<(Vec<Point>, Route)> {
        let is_lower = half.ranks.start == self.ranks.start;
        let leaves = |point: &Point| self.is_working() && (point.rank() < boundary) != is_lower;
        let (sent, mut out) = (points.iter().map(leaves).collect(), Outbox::default());
        if self.is_working() {
            let (team, own) = (&self.ranks, &half.ranks);
            let other = if is_lower { own.end..team.end } else { team.start..own.start };
            let bytes = out.to(other.start + (self.net.rank() - own.start) % other.len());
            let leaving = points.extract_if(.., |point| leaves(point));
            leaving.for_each(|point| bytes.extend_from_slice(bytemuck::bytes_of(&point)));
        }
        let mut arrivals = Vec::new();
        for (source, bytes) in self.net.exchange(vec![out])?.into_iter().flatten() {
            let arrived = bytes.chunks_exact(size_of::<Point>());
            arrivals.push((source, arrived.len()));
            points.extend(arrived.map(bytemuck::pod_read_unaligned::<Point>));
        }
        points.iter_mut().zip(0..).for_each(|(point, index)| point.index = index);
        Ok((points, Route { sent, arrivals }))
    }

    /// From the `answers` for the points after a trade, those for the points before it.
    pub fn trade_back(&self, route: Route, mut answers: Vec<usize>) -> Result<Vec<usize>> {
        let mut out = Outbox::default();
        for &(source, count) in route.arrivals.iter().rev() {
            let theirs = answers.drain(answers.len() - count..);
            theirs.for_each(|part| (part as u32).pack(out.to(source)));
        }
        let heard = self.net.exchange(vec![out])?;
        let mut returned = Reader::new(heard[0].first().map_or(&[], |letter| &letter.1));
        let mut kept = answers.into_iter();
        let answer = |sent| match sent {
            true => returned.read::<u32>().map(|part| part as usize),
            false => Ok(kept.next().unwrap_or(0)),
        };
        route.sent.into_iter().map(answer).collect()
    }
}
