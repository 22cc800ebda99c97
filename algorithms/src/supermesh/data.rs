//! Any data of the source's cells, sent after them to the ranks of their overlaps.

use alloc::{vec, vec::Vec};
use core::fmt;

use meshloom_core::{Cell, Pack, Reader, Result};
use meshloom_parallel::{Communicator, Inbox, Network, Outbox, Part};
use meshloom_topology::Topology;

use super::{Overlap, Supermesh, pairs::Pairs};

/// A list of values for the source cell of each of this rank's overlaps.
pub struct SourceData<'a, V> {
    pairs: &'a Pairs,
    /// For each local target part: where the values of each cell begin, and the values.
    parts: Vec<(Vec<usize>, Vec<V>)>,
}

impl<S: Topology, T: Topology, C: Communicator> Supermesh<'_, S, T, C> {
    /// Sends any data after the source's cells: tags, classification, labels or the values of a
    /// field without a basis. `describe` is called for each cell that may have overlaps, on its own
    /// rank, and adds its values to an empty list.
    pub fn source_data<V: Pack>(
        &self,
        mut describe: impl FnMut(&Part<S>, Cell, &mut Vec<V>) -> Result<()>,
    ) -> Result<SourceData<'_, V>> {
        SourceData::new(&self.pairs, self.networks(), &mut |slot, cell, values| {
            let handle = self.pairs.suppliers[slot].cells.handle(cell);
            describe(&self.source.parts()[slot], handle, values)
        })
    }

    /// The global ids of the corners of the source's cells.
    pub fn source_vertex_ids(&self) -> Result<SourceData<'_, u64>> {
        self.source_data(|part, cell, ids| {
            ids.extend(part.cell_vertices(cell).map(|vertex| part.vertex_id(vertex)));
            Ok(())
        })
    }
}

/// Given the place of a local source part and the number of a cell, adds that cell's values.
type Describe<'a, V> = &'a mut dyn FnMut(usize, usize, &mut Vec<V>) -> Result<()>;

impl<'a, V: Pack> SourceData<'a, V> {
    /// Collective.
    pub(crate) fn new(
        pairs: &'a Pairs,
        [sources, targets]: [Network<'_>; 2],
        describe: Describe<'_, V>,
    ) -> Result<Self> {
        let mut values = Vec::new();
        let outboxes = pairs.suppliers.iter().enumerate().map(|(slot, supplier)| {
            let mut outbox = Outbox::default();
            for offer in &supplier.offers {
                for &cell in offer.chosen.iter() {
                    values.clear();
                    describe(slot, cell as usize, &mut values)?;
                    values.pack(outbox.to(offer.to));
                }
            }
            Ok(outbox)
        });
        let inboxes =
            sources.exchange_into(sources.agree(outboxes.collect())?, targets.placement())?;
        Ok(Self { pairs, parts: targets.agree(inboxes.into_iter().map(unpack).collect())? })
    }

    /// The values of the source cell of `overlap`.
    ///
    /// # Panics
    /// If the overlap is of another supermesh.
    pub fn on(&self, overlap: &Overlap<'_>) -> &[V] {
        assert!(
            core::ptr::eq(overlap.chart, &self.pairs.chart),
            "the overlap is of another supermesh"
        );
        let (starts, values) = &self.parts[overlap.slot];
        &values[starts[overlap.supplied()]..starts[overlap.supplied() + 1]]
    }
}

fn unpack<V: Pack>(inbox: Inbox) -> Result<(Vec<usize>, Vec<V>)> {
    let (mut starts, mut values) = (vec![0], Vec::new());
    for mut input in inbox.iter().map(|message| Reader::new(&message.1)) {
        while !input.is_empty() {
            for _ in 0..input.read::<usize>()? {
                values.push(input.read()?);
            }
            starts.push(values.len());
        }
    }
    Ok((starts, values))
}

impl<V> fmt::Debug for SourceData<'_, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SourceData({} local parts)", self.parts.len())
    }
}
