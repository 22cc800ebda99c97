//! The two halves of an exchange, wherever its values lie.

use bytemuck::{Pod, cast_slice, cast_slice_mut, pod_read_unaligned};
use meshloom_core::attached::ColumnId;
use meshloom_core::{Kind, Result, ensure, error};
use meshloom_topology::Topology;

use super::routes::{Routes, Run};
use super::unknowns::Extent;
use super::way::Way;
use crate::{Network, Part};

/// Merges a run's piece of a message into a part's values.
pub(super) type Merge<'a> = &'a dyn Fn(&Run, &mut [u8], &[u8]);

/// The values of the local parts, by position and kind. They were checked against the plan.
pub(super) trait Store {
    fn bytes(&mut self, local: usize, kind: Kind) -> &mut [u8];
}

pub(super) struct InField<'a, T: Topology>(pub &'a mut [Part<T>], pub ColumnId);

impl<T: Topology> Store for InField<'_, T> {
    fn bytes(&mut self, local: usize, kind: Kind) -> &mut [u8] {
        self.0[local].bytes_mut(self.1, kind)
    }
}

pub(super) struct InSlices<'a, S, V> {
    pub slices: &'a mut [S],
    pub extents: &'a [Extent],
    pub view: fn(&mut S) -> &mut [V],
}

impl<S, V: Pod> Store for InSlices<'_, S, V> {
    fn bytes(&mut self, local: usize, kind: Kind) -> &mut [u8] {
        cast_slice_mut(&mut (self.view)(&mut self.slices[local])[self.extents[local].range(kind)])
    }
}

/// The bytes on entities of `kind` in a part's slice.
pub(super) fn bytes_of<'a, V: Pod>(values: &'a [V], extent: &Extent, kind: Kind) -> &'a [u8] {
    cast_slice(&values[extent.range(kind)])
}

/// A [`Merge`] that folds what arrives into each value.
#[inline]
pub(super) fn fold<V: Pod>(run: &Run, values: &mut [u8], message: &[u8], f: impl Fn(V, V) -> V) {
    run.merge(values, message, |own, arrived| {
        let arrived = arrived.chunks_exact(size_of::<V>()).map(pod_read_unaligned);
        cast_slice_mut(own).iter_mut().zip(arrived).for_each(|(own, other)| *own = f(*own, other));
    });
}

/// The routes, and the round that is under way on them.
#[derive(Clone, Debug)]
pub(super) struct Rounds {
    routes: Routes,
    /// Its direction, and what was wrong with its arguments, if anything.
    begun: Option<(Way, Result<()>)>,
}

impl Rounds {
    pub fn new(routes: Routes) -> Self {
        Self { routes, begun: None }
    }

    /// A refusal is kept for [`finish`](Self::finish): a caller who returned it now would leave the
    /// other ranks waiting.
    pub fn begin<'a>(
        &mut self,
        net: Network,
        way: Way,
        checked: Result<()>,
        values: &dyn Fn(usize, Kind) -> &'a [u8],
    ) -> Result<()> {
        ensure!(self.begun.is_none(), Argument, "the previous halo exchange is not finished");
        let mut fill = |run: &Run, out: &mut [u8]| run.gather(values(run.local, run.kind), out);
        self.routes.send(net, way, checked.is_err(), &mut fill)?;
        self.begun = Some((way, checked));
        Ok(())
    }

    /// After a round to the owners, they `merge` what came and send the results back.
    pub fn finish(
        &mut self,
        net: Network,
        checked: Result<()>,
        store: &mut dyn Store,
        merge: Merge,
    ) -> Result<()> {
        let begun = self.begun.take();
        let (way, earlier) = begun.ok_or_else(|| error!(Argument, "no halo exchange has begun"))?;
        let mut outcome = earlier.and(checked).and(self.routes.wait(net, way));
        if way == Way::ToOwners {
            if outcome.is_ok() {
                self.deliver(way, store, merge);
            }
            let mut fill =
                |run: &Run, out: &mut [u8]| run.gather(store.bytes(run.local, run.kind), out);
            self.routes.send(net, Way::ToCopies, outcome.is_err(), &mut fill)?;
            outcome = outcome.and(self.routes.wait(net, Way::ToCopies));
        }
        outcome?;
        self.deliver(Way::ToCopies, store, &Run::scatter);
        Ok(())
    }

    fn deliver(&self, way: Way, store: &mut dyn Store, merge: Merge) {
        for (run, message) in self.routes.arrived(way) {
            merge(run, store.bytes(run.local, run.kind), message);
        }
    }
}
