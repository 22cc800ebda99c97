//! Exchanges of the fields on a mesh.

use alloc::vec::Vec;
use core::ops::Add;

use bytemuck::{Pod, cast_slice};
use meshloom_core::{Field, Kind, Result, ensure};
use meshloom_topology::Topology;

use super::rounds::{InField, Merge, Store, bytes_of, fold};
use super::unknowns::{Extent, Matching, Unknowns, check_slices};
use super::way::Way;
use super::{Halo, add};
use crate::{Communicator, Distributed, Part};

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Gives every copy and ghost the values that `field` has on its owner.
    ///
    /// This plans the exchange anew each time. In a loop, keep a [`halo`](Self::halo).
    pub fn synchronize<V: Pod>(&mut self, field: Field<V>) -> Result<()> {
        self.halo_for(field)?.synchronize_field(self, field)
    }

    /// Gives every owner, copy and ghost the sum of the values that `field` has on all of them: the
    /// owner's first, and then by ascending part.
    ///
    /// Ghosts contribute like any copy, so that a flux can be added to a ghost cell. As they also
    /// arrive with values, zero the whole field before assembling, and let one part alone add each
    /// term, such as the cell's owner. To leave them out, use a [`halo`](Self::halo)
    /// [`without_ghosts`](crate::Unknowns::without_ghosts).
    pub fn accumulate<V: Pod + Add<Output = V>>(&mut self, field: Field<V>) -> Result<()> {
        self.halo_for(field)?.accumulate_field(self, field)
    }

    /// [`accumulate`](Self::accumulate) with another `operation` than adding, such as `f64::max`.
    pub fn accumulate_with<V: Pod>(
        &mut self,
        field: Field<V>,
        operation: impl Fn(V, V) -> V,
    ) -> Result<()> {
        let mut halo = self.halo_for(field)?;
        halo.begin_field(self, field, Way::ToOwners)?;
        halo.finish_field_with(self, field, &|run, own, new| fold(run, own, new, &operation))
    }

    /// A copy of `field` as a solver's vector: a slice for each local part, laid out as those of a
    /// [`Halo`] are. Not collective.
    pub fn to_slices<V: Pod>(&self, field: Field<V>) -> Result<Vec<Vec<V>>> {
        self.layout(field)?;
        let copy = |part: &Part<T>| {
            let column = part.attached().column(field.column())?;
            Ok(Kind::ALL.map(|kind| cast_slice(column.bytes(kind))).concat())
        };
        self.parts().iter().map(copy).collect()
    }

    /// Sets `field` from what [`to_slices`](Self::to_slices) gave, or any vector like it. Not
    /// collective.
    pub fn set_from_slices<V: Pod>(
        &mut self,
        field: Field<V>,
        values: &[impl AsRef<[V]>],
    ) -> Result<()> {
        let widths = Unknowns::of(self.layout(field)?).widths(T::DIMENSION);
        let extents: Vec<_> = self.parts().iter().map(|part| Extent::whole(part, widths)).collect();
        check_slices(&extents, values)?;
        let mut store = InField(self.split_mut().1, field.column());
        for (local, (values, extent)) in values.iter().zip(&extents).enumerate() {
            for kind in Kind::ALL {
                store.bytes(local, kind).copy_from_slice(bytes_of(values.as_ref(), extent, kind));
            }
        }
        Ok(())
    }

    fn halo_for<V: Pod>(&self, field: Field<V>) -> Result<Halo<V>> {
        self.plan(self.agreed_schema(field.column(), "the field to exchange")?.layout.into())
    }
}

impl<V: Pod> Halo<V> {
    /// [`Distributed::synchronize`] by this plan.
    pub fn synchronize_field<T: Topology, C: Communicator>(
        &mut self,
        mesh: &mut Distributed<T, C>,
        field: Field<V>,
    ) -> Result<()> {
        self.begin_synchronize_field(mesh, field)?;
        self.finish_field(mesh, field)
    }

    /// [`Distributed::accumulate`] by this plan.
    pub fn accumulate_field<T: Topology, C: Communicator>(
        &mut self,
        mesh: &mut Distributed<T, C>,
        field: Field<V>,
    ) -> Result<()>
    where
        V: Add<Output = V>,
    {
        self.begin_accumulate_field(mesh, field)?;
        self.finish_field(mesh, field)
    }

    /// [`begin_synchronize`](Self::begin_synchronize) for a field.
    pub fn begin_synchronize_field<T: Topology, C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
        field: Field<V>,
    ) -> Result<()> {
        self.begin_field(mesh, field, Way::ToCopies)
    }

    /// [`begin_accumulate`](Self::begin_accumulate) for a field.
    pub fn begin_accumulate_field<T: Topology, C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
        field: Field<V>,
    ) -> Result<()>
    where
        V: Add<Output = V>,
    {
        self.merge = add::<V>;
        self.begin_field(mesh, field, Way::ToOwners)
    }

    /// [`finish`](Self::finish) for a field.
    pub fn finish_field<T: Topology, C: Communicator>(
        &mut self,
        mesh: &mut Distributed<T, C>,
        field: Field<V>,
    ) -> Result<()> {
        let merge = self.merge;
        self.finish_field_with(mesh, field, &merge)
    }

    fn begin_field<T: Topology, C: Communicator>(
        &mut self,
        mesh: &Distributed<T, C>,
        field: Field<V>,
        way: Way,
    ) -> Result<()> {
        self.accept(mesh)?;
        let (checked, parts) = (self.check_field(mesh, field), mesh.parts());
        let read = |local: usize, kind| {
            parts[local].attached().column(field.column()).map_or(&[][..], |all| all.bytes(kind))
        };
        self.rounds.begin(mesh.network(), way, checked, &read)
    }

    fn finish_field_with<T: Topology, C: Communicator>(
        &mut self,
        mesh: &mut Distributed<T, C>,
        field: Field<V>,
        merge: Merge,
    ) -> Result<()> {
        let (checked, (net, parts)) = (self.check_field(mesh, field), mesh.split_mut());
        self.rounds.finish(net, checked, &mut InField(parts, field.column()), merge)
    }

    fn check_field<T: Topology, C: Communicator>(
        &self,
        mesh: &Distributed<T, C>,
        field: Field<V>,
    ) -> Result<()> {
        self.check_mesh(mesh)?;
        let column = mesh.template().attached().column(field.column())?;
        let unknowns = self.by_entity()?;
        let strides = unknowns.widths(T::DIMENSION).map(|width| width * size_of::<V>());
        let (same, name) =
            (Kind::ALL.map(|kind| column.stride(kind)) == strides, &column.schema().name);
        ensure!(same, Argument, "{name:?} does not have the layout that this halo was planned for");
        let on_faces = unknowns.layout.nodes(Kind::Face, T::DIMENSION);
        let ordered = unknowns.matching == Matching::Ignored || on_faces < 2;
        ensure!(
            ordered || column.schema().basis == unknowns.basis,
            Argument,
            "the nodes of {name:?} cross matches in another order than this halo's: plan it \
             `with_basis` if, and only if, the field has one"
        );
        Ok(())
    }
}
