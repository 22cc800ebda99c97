//! Exchanges of a solver's own vectors.

use alloc::{vec, vec::Vec};
use core::ops::{Add, Range};

use bytemuck::Pod;
use meshloom_core::{Entity, Result};
use meshloom_topology::Topology;

use super::rounds::{InSlices, Merge, bytes_of, fold};
use super::unknowns::{check_slices, position};
use super::way::Way;
use super::{Halo, add};
use crate::{Communicator, Distributed, Part};

impl<V: Pod> Halo<V> {
    /// A vector of zeros: a slice for each local part.
    pub fn zeros(&self) -> Vec<Vec<V>> {
        self.filled(V::zeroed())
    }

    /// A vector that has `value` everywhere.
    pub fn filled(&self, value: V) -> Vec<Vec<V>> {
        self.extents.iter().map(|extent| vec![value; extent.len()]).collect()
    }

    /// Where the values on entities of `dimension` lie in the slice of `part`. Dimensions follow
    /// each other upwards, each laid out as [`Mesh::values`](meshloom_topology::Mesh::values) is.
    pub fn range<T: Topology>(&self, part: &Part<T>, dimension: usize) -> Result<Range<usize>> {
        self.by_entity()?;
        let extent = &self.extents[position(&self.extents, part)?];
        Ok(self.kind(dimension).map_or(0..0, |kind| extent.range(kind)))
    }

    /// Where the values on `entity` lie in the slice of `part`; nowhere if it has no node.
    #[inline]
    pub fn at<T: Topology>(
        &self,
        part: &Part<T>,
        entity: impl Into<Entity>,
    ) -> Result<Range<usize>> {
        self.by_entity()?;
        self.extents[position(&self.extents, part)?].at(part, entity.into())
    }

    /// The runs of values, ascending, that `part` owns in its slice. Over all parts they hold each
    /// unknown once.
    pub fn owned<T: Topology>(&self, part: &Part<T>) -> Result<&[Range<usize>]> {
        Ok(&self.extents[position(&self.extents, part)?].owned)
    }

    /// [`Distributed::synchronize`] for a vector.
    pub fn synchronize<T: Topology, C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
        values: &mut [impl AsRef<[V]> + AsMut<[V]>],
    ) -> Result<()> {
        self.begin_synchronize(mesh, values)?;
        self.finish(mesh, values)
    }

    /// [`Distributed::accumulate`] for a vector.
    pub fn accumulate<T: Topology, C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
        values: &mut [impl AsRef<[V]> + AsMut<[V]>],
    ) -> Result<()>
    where
        V: Add<Output = V>,
    {
        self.begin_accumulate(mesh, values)?;
        self.finish(mesh, values)
    }

    /// [`Distributed::accumulate_with`] for a vector.
    pub fn accumulate_with<T: Topology, C: Communicator, S: AsRef<[V]> + AsMut<[V]>>(
        &mut self,
        mesh: &Distributed<T, C>,
        values: &mut [S],
        operation: impl Fn(V, V) -> V,
    ) -> Result<()> {
        self.begin(mesh, values, Way::ToOwners)?;
        self.finish_with(mesh, values, &|run, own, new| fold(run, own, new, &operation))
    }

    /// Sends the owners' values as they are now, and waits for no one. Copies and ghosts get them
    /// in [`finish`](Self::finish).
    pub fn begin_synchronize<T: Topology, C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
        values: &[impl AsRef<[V]>],
    ) -> Result<()> {
        self.begin(mesh, values, Way::ToCopies)
    }

    /// Sends the values of copies and ghosts as they are now, and waits for no one. Until
    /// [`finish`](Self::finish), a part may go on adding to the values that it owns.
    pub fn begin_accumulate<T: Topology, C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
        values: &[impl AsRef<[V]>],
    ) -> Result<()>
    where
        V: Add<Output = V>,
    {
        self.merge = add::<V>;
        self.begin(mesh, values, Way::ToOwners)
    }

    /// Waits for the neighbours, and completes in `values` the round that has begun.
    pub fn finish<T: Topology, C: Communicator, S: AsRef<[V]> + AsMut<[V]>>(
        &mut self,
        mesh: &Distributed<T, C>,
        values: &mut [S],
    ) -> Result<()> {
        let merge = self.merge;
        self.finish_with(mesh, values, &merge)
    }

    fn finish_with<T: Topology, C: Communicator, S: AsRef<[V]> + AsMut<[V]>>(
        &mut self,
        mesh: &Distributed<T, C>,
        values: &mut [S],
        merge: Merge<'_>,
    ) -> Result<()> {
        let checked = self.check_mesh(mesh).and_then(|()| check_slices(&self.extents, values));
        let mut store = InSlices { slices: values, extents: &self.extents, view: S::as_mut };
        self.rounds.finish(mesh.network(), checked, &mut store, merge)
    }

    fn begin<T: Topology, C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
        values: &[impl AsRef<[V]>],
        way: Way,
    ) -> Result<()> {
        self.accept(mesh)?;
        let checked = self.check_mesh(mesh).and_then(|()| check_slices(&self.extents, values));
        let read =
            |local: usize, kind| bytes_of(values[local].as_ref(), &self.extents[local], kind);
        self.rounds.begin(mesh.network(), way, checked, &read)
    }
}
