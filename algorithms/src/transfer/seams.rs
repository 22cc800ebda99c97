//! Combines the copies of the nodes that parts share, in vectors that are not fields.

use alloc::{collections::BTreeMap, vec, vec::Vec};

use meshloom_core::{Pack, Reader, Result};
use meshloom_parallel::{Network, Outbox};

/// The nodes that one part shares with each other part, in an order that both agree on.
pub(super) type Shared = BTreeMap<usize, Vec<u32>>;

/// Those of each local part.
pub(super) struct Seams {
    neighbors: Vec<Vec<usize>>,
    shared: Vec<Shared>,
}

impl Seams {
    pub fn new(shared: Vec<Shared>) -> Self {
        Self {
            neighbors: shared.iter().map(|with| with.keys().copied().collect()).collect(),
            shared,
        }
    }

    pub fn add(&self, network: &Network<'_>, vectors: &mut [Vec<f64>]) -> Result<()> {
        self.combine(network, vectors, 0.0, |a, b| a + b)
    }

    /// Every copy folds the values of all copies in the order of their parts, to the same bits.
    pub fn combine(
        &self,
        network: &Network<'_>,
        vectors: &mut [Vec<f64>],
        start: f64,
        fold: fn(f64, f64) -> f64,
    ) -> Result<()> {
        let mut outboxes = vec![Outbox::default(); vectors.len()];
        for ((shared, vector), outbox) in self.shared.iter().zip(&*vectors).zip(&mut outboxes) {
            for (&other, nodes) in shared {
                let out = outbox.to(other);
                nodes.iter().for_each(|&node| vector[node as usize].pack(out));
            }
        }
        let inboxes = network.exchange_neighbors(outboxes, &self.neighbors)?;
        let parts = network.local_parts().into_iter().zip(&self.shared);
        for (((part, shared), vector), inbox) in parts.zip(vectors).zip(inboxes) {
            let mut lower = vec![start; if shared.is_empty() { 0 } else { vector.len() }];
            let (below, above) = inbox.split_at(inbox.partition_point(|message| message.0 < part));
            let absorb = |into: &mut [f64], messages: &[(usize, Vec<u8>)]| {
                messages.iter().try_for_each(|(from, bytes)| {
                    let mut input = Reader::new(bytes);
                    let mut nodes = shared.get(from).into_iter().flatten().map(|&n| n as usize);
                    nodes
                        .try_for_each(|node| input.read().map(|x| into[node] = fold(into[node], x)))
                })
            };
            absorb(&mut lower, below)?;
            vector.iter_mut().zip(lower).for_each(|(own, lower)| *own = fold(lower, *own));
            absorb(vector, above)?;
        }
        Ok(())
    }
}
