//! The nodes of a field on each part, and how the source's reach the target's parts.

use alloc::{vec, vec::Vec};

use meshloom_core::{Pack, Reader, Result};
use meshloom_parallel::{Inbox, Network, Outbox, map_parts};

use crate::supermesh::{
    cells::{NONE, Table},
    pairs::Pairs,
};

/// The nodes of each cell.
#[derive(Clone)]
pub(super) struct Nodes {
    pub table: Table,
    /// Above every node.
    pub count: usize,
}

/// Which nodes go with the cells that the local source parts offered.
pub(super) struct Route {
    /// For each source part and each of its offers: the target part and the nodes.
    sent: Vec<Vec<(usize, Vec<u32>)>>,
}

impl Route {
    /// Collective. Also returns, for each target part, the nodes of the cells that it was given.
    pub fn new(
        networks: [Network<'_>; 2],
        pairs: &Pairs,
        nodes: &[Nodes],
    ) -> Result<(Self, Vec<Nodes>)> {
        let packed = map_parts(pairs.suppliers.iter().zip(nodes), |(supplier, nodes)| {
            let (mut outbox, mut sent) = (Outbox::default(), Vec::new());
            for offer in &supplier.offers {
                let out = outbox.to(offer.to);
                let met = nodes.table.pack_rows(&offer.chosen, nodes.count, out);
                met.len().pack(out);
                sent.push((offer.to, met));
            }
            (outbox, sent)
        });
        let (outboxes, sent) = packed.into_iter().unzip();
        let inboxes = networks[0].exchange_into(outboxes, networks[1].placement())?;
        let supplied = networks[1].agree(map_parts(inboxes, join).into_iter().collect())?;
        Ok((Self { sent }, supplied))
    }

    /// Collective. From `width` values for each node of each source part, those of the nodes that
    /// each target part was given.
    pub fn carry<V: Pack>(
        &self,
        networks: [Network<'_>; 2],
        values: &[Vec<V>],
        width: usize,
    ) -> Result<Vec<Vec<V>>> {
        let mut outboxes = vec![Outbox::default(); values.len()];
        for ((sent, values), outbox) in self.sent.iter().zip(values).zip(&mut outboxes) {
            for (to, nodes) in sent {
                let out = outbox.to(*to);
                let values =
                    nodes.iter().flat_map(|&node| &values[node as usize * width..][..width]);
                values.for_each(|value| value.pack(out));
            }
        }
        let unpack = |inbox: Inbox| {
            let mut values = Vec::new();
            for mut input in inbox.iter().map(|message| Reader::new(&message.1)) {
                while !input.is_empty() {
                    values.push(input.read()?);
                }
            }
            Ok(values)
        };
        let inboxes = networks[0].exchange_into(outboxes, networks[1].placement())?;
        networks[1].agree(inboxes.into_iter().map(unpack).collect())
    }
}

/// Numbers the nodes from each source part after those from the parts before it.
fn join(inbox: Inbox) -> Result<Nodes> {
    let mut all = Nodes { table: Table::new(1), count: 0 };
    for (_, bytes) in inbox {
        let mut input = Reader::new(&bytes);
        let (Table { width, entries }, first) = (Table::unpack(&mut input)?, all.count as u32);
        all.table.width = width;
        all.table.entries.extend(entries.iter().map(|&n| if n == NONE { n } else { first + n }));
        all.count += input.read::<usize>()?;
    }
    Ok(all)
}
