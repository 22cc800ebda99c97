//! Halos of vectors that begin with the values that a part owns, and go on with copies.

use alloc::{collections::BTreeMap, vec::Vec};
use core::marker::PhantomData;

use bytemuck::Pod;
use meshloom_core::{Error, Kind, Pack, Result};
use meshloom_topology::Topology;

use super::Halo;
use super::rounds::Rounds;
use super::routes::{Routes, Run};
use super::unknowns::{Extent, Matching, Unknowns, position};
use super::way::Way;
use crate::{Communicator, Distributed, Network, Outbox, Part, link::records};

/// The entries of one part's vector.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Entries {
    /// How many of them, the first, the part owns.
    pub owned: usize,
    /// For each of the others: the part that owns it, and its index there.
    pub copies: Vec<[usize; 2]>,
}

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// A halo of vectors with the `entries` of each local part. It goes stale as one of `unknowns`
    /// does.
    #[doc(hidden)]
    pub fn indexed_halo<V: Pod>(&self, unknowns: Unknowns, entries: &[Entries]) -> Result<Halo<V>> {
        let widths = unknowns.widths(T::DIMENSION);
        let extent = |(part, entries): (&Part<T>, &Entries)| {
            let mut extent = Extent::whole(part, widths);
            extent.index(entries.owned, entries.copies.len());
            extent.bind(part, unknowns.matching != Matching::Ignored);
            extent
        };
        Ok(Halo {
            version: self.version().clone(),
            cell_dimension: T::DIMENSION,
            unknowns: None,
            extents: self.parts().iter().zip(entries).map(extent).collect(),
            rounds: Rounds::new(routes(self.network(), entries, size_of::<V>())?),
            merge: Run::scatter,
            value: PhantomData,
        })
    }
}

/// Each copy tells its owner its index there.
fn routes(net: Network, entries: &[Entries], stride: usize) -> Result<Routes> {
    let (ids, mut outboxes, mut copies) = (net.local_parts(), Vec::new(), Vec::new());
    for (local, entries) in entries.iter().enumerate() {
        let (mut outbox, mut runs) = (Outbox::default(), BTreeMap::new());
        for (&[owner, there], here) in entries.copies.iter().zip(entries.owned..) {
            there.pack(outbox.to(owner));
            let new = || Run::new(local, [owner, ids[local]], Kind::Vertex);
            runs.entry(owner).or_insert_with(new).slots.push(here);
        }
        outboxes.push(outbox);
        copies.extend(runs.into_values());
    }
    let mut originals = Vec::new();
    for (local, inbox) in net.exchange(outboxes)?.iter().enumerate() {
        for asked in records::<usize>(inbox)?.chunk_by(|a, b| a.0 == b.0) {
            let mut run = Run::new(local, [ids[local], asked[0].0], Kind::Vertex);
            run.slots.extend(asked.iter().map(|(_, index)| index));
            originals.push(run);
        }
    }
    Ok(Routes::new(net, [originals, copies], [stride, 0, 0, 0]))
}

#[doc(hidden)]
impl<V: Pod> Halo<V> {
    /// The position of `part` among the local ones, unless the halo is not for it.
    #[inline]
    pub fn position<T: Topology>(&self, part: &Part<T>) -> Result<usize> {
        position(&self.extents, part)
    }

    /// Takes part in a synchronization only to tell the neighbours, who would wait otherwise, that
    /// there are no values. Returns the `cause`.
    pub fn refuse<T: Topology, C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
        cause: Error,
    ) -> Result<()> {
        self.accept(mesh)?;
        self.rounds.begin(mesh.network(), Way::ToCopies, Err(cause), &|_, _| &[])?;
        self.finish(mesh, &mut Vec::<Vec<V>>::new())
    }

    /// Refuses, on every rank, a mesh that a round would refuse.
    pub fn check<T: Topology, C: Communicator>(&self, mesh: &Distributed<T, C>) -> Result<()> {
        mesh.network().agree(self.check_mesh(mesh))
    }
}
