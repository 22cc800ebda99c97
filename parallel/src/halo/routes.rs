//! The rounds of a halo exchange, on plain bytes.

use alloc::{collections::BTreeMap, vec::Vec};
use core::ops::Range;

use meshloom_core::{Kind, Result, ensure};

use super::{matches::Twist, way::Way};
use crate::{Channel, Network};

/// One end of the links between two parts, for one kind of entity. The other end lists its slots
/// in the same order.
#[derive(Clone, Debug)]
pub(super) struct Run {
    /// The position of this end's part among those of the rank.
    pub local: usize,
    /// The part that owns the entities, and the part that has the copies.
    pub ends: [usize; 2],
    pub kind: Kind,
    pub slots: Vec<usize>,
    /// At the copies' end, by position among the slots: matches whose values need rearranging.
    pub twists: Vec<(usize, Twist)>,
    /// Bytes per entity.
    stride: usize,
    /// The message that carries the values, and where in it they start.
    peer: usize,
    offset: usize,
}

impl Run {
    pub fn new(local: usize, ends: [usize; 2], kind: Kind) -> Self {
        Self {
            local,
            ends,
            kind,
            slots: Vec::new(),
            twists: Vec::new(),
            stride: 0,
            peer: 0,
            offset: 0,
        }
    }

    fn bytes(&self) -> Range<usize> {
        self.offset..self.offset + self.slots.len() * self.stride
    }

    /// Copies the run's entities from a part's `values` into a message.
    pub fn gather(&self, values: &[u8], message: &mut [u8]) {
        with_stride(self.stride, |n| {
            for (out, slot) in message.chunks_exact_mut(n).zip(&self.slots) {
                out.copy_from_slice(&values[slot * n..][..n]);
            }
        });
        for (position, twist) in &self.twists {
            let [here, there] = self.places(*position);
            twist.carry(Way::ToOwners, &values[here], &mut message[there]);
        }
    }

    /// Copies them back.
    pub fn scatter(&self, values: &mut [u8], message: &[u8]) {
        self.merge(values, message, <[u8]>::copy_from_slice);
        for (position, twist) in &self.twists {
            let [here, there] = self.places(*position);
            twist.carry(Way::ToCopies, &message[there], &mut values[here]);
        }
    }

    /// The bytes of one entity in the part's values, and in the message.
    fn places(&self, position: usize) -> [Range<usize>; 2] {
        [self.slots[position], position].map(|at| at * self.stride..(at + 1) * self.stride)
    }

    /// Calls `merge` with the bytes that each entity has in `values` and in `message`.
    #[inline]
    pub fn merge(&self, values: &mut [u8], message: &[u8], merge: impl Fn(&mut [u8], &[u8])) {
        with_stride(self.stride, |n| {
            for (arrived, slot) in message.chunks_exact(n).zip(&self.slots) {
                merge(&mut values[slot * n..][..n], arrived);
            }
        });
    }
}

/// One `f64` per entity is so usual that it gets a loop of its own, free of calls to `memcpy`.
#[inline(always)]
fn with_stride(stride: usize, mut body: impl FnMut(usize)) {
    if stride == 8 { body(8) } else { body(stride) }
}

/// A message starts with a word that tells whether its sender's arguments were refused. That rank
/// still takes part, so that nobody waits for ever or mistakes stale bytes for values.
const STATUS: usize = 8;

#[derive(Clone, Debug)]
pub(super) struct Routes {
    /// The owners' ends and the copies' ends, each ascending by owner, copy and kind. That is the
    /// order of additions, and it does not depend on where the parts are placed.
    runs: [Vec<Run>; 2],
    /// By [`Way`].
    channels: [Channel; 2],
    ranks: Vec<usize>,
}

impl Routes {
    pub fn new(net: Network, mut runs: [Vec<Run>; 2], strides: [usize; 4]) -> Self {
        let mut peers = BTreeMap::<usize, [usize; 2]>::new();
        for (end, runs) in runs.iter_mut().enumerate() {
            runs.sort_unstable_by_key(|run| (run.ends, run.kind));
            for run in runs {
                let rank = net.placement().rank_of(run.ends[1 - end]);
                let size = &mut peers.entry(rank).or_default()[end];
                (run.peer, run.stride) = (rank, strides[run.kind as usize]);
                run.offset = STATUS.max(*size);
                *size = run.bytes().end;
            }
        }
        let ranks: Vec<_> = peers.keys().copied().collect();
        for run in runs.iter_mut().flatten() {
            run.peer = ranks.partition_point(|&rank| rank < run.peer);
        }
        let channels = [0, 1].map(|from| {
            let sizes = peers.iter().map(|(&rank, sizes)| (rank, sizes[from], sizes[1 - from]));
            Channel::new(&sizes.collect::<Vec<_>>())
        });
        Self { runs, channels, ranks }
    }

    /// Has `fill` write each run's piece of its message, unless `refused`, and sends them off.
    pub fn send(
        &mut self,
        net: Network,
        way: Way,
        refused: bool,
        fill: &mut dyn FnMut(&Run, &mut [u8]),
    ) -> Result<()> {
        let channel = &mut self.channels[way as usize];
        for peer in 0..self.ranks.len() {
            channel.outgoing(peer).iter_mut().take(1).for_each(|status| *status = refused.into());
        }
        for run in self.runs[way as usize].iter().filter(|_| !refused) {
            fill(run, &mut channel.outgoing(run.peer)[run.bytes()]);
        }
        channel.begin(net)
    }

    /// Waits for the messages, and checks that they hold values.
    pub fn wait(&mut self, net: Network, way: Way) -> Result<()> {
        let channel = &mut self.channels[way as usize];
        channel.finish(net)?;
        for (peer, rank) in self.ranks.iter().enumerate() {
            let good = channel.incoming(peer).first() != Some(&1);
            ensure!(good, Argument, "the halo exchange was refused on or next to rank {rank}");
        }
        Ok(())
    }

    /// Each receiving run with its piece of what arrived.
    pub fn arrived(&self, way: Way) -> impl Iterator<Item = (&Run, &[u8])> {
        let channel = &self.channels[way as usize];
        self.runs[1 - way as usize]
            .iter()
            .map(|run| (run, &channel.incoming(run.peer)[run.bytes()]))
    }
}
