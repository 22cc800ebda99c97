//! The map from entities to unknowns.

use alloc::vec::Vec;

use meshloom_core::attached::ColumnId;
use meshloom_core::{Entity, Field, Result, Scalar, error};
use meshloom_parallel::{Communicator, Distributed, Halo, Part, Unknowns, map_parts};
use meshloom_topology::Topology;

use super::number::number;
use super::part::PartDofs;
use super::space::Space;
use super::table::DofTable;
use crate::solver::indices::Bounds;

/// How a [`DofMap`] numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DofOptions {
    periodic: bool,
    by_field: bool,
}

impl DofOptions {
    /// Matched entities share their unknowns, and cells are neighbours across matched sides. A
    /// continuous field with several components is refused where the match is a rotation.
    #[must_use]
    pub const fn periodic(self) -> Self {
        Self { periodic: true, ..self }
    }

    /// Each part numbers one field after the other, for block solvers. Otherwise fields are
    /// interleaved.
    #[must_use]
    pub const fn by_field(self) -> Self {
        Self { by_field: true, ..self }
    }
}

/// The unknowns (degrees of freedom) of one or more fields: one for each component of each node.
///
/// Each part owns a range of the global numbers. Within it, the unknowns of vertices, edges, faces
/// and cells are interleaved in the order of the vertices, so a reordered mesh gives a narrow band.
/// The numbers do not depend on ranks, threads, ghosts or the topology, and a restart keeps them.
///
/// A *vector* has a slice for each local part, with an entry for each of its
/// [unknowns](PartDofs). The map goes stale when a [`Halo`] does, and is then refused.
#[derive(Clone, Debug)]
pub struct DofMap<V> {
    pub(super) spaces: Vec<Space>,
    pub(in crate::solver) parts: Vec<PartDofs>,
    pub(in crate::solver) bounds: Bounds,
    pub(in crate::solver) halo: Halo<V>,
    /// The entities that it lies on.
    pub(in crate::solver) support: Unknowns,
    pub(in crate::solver) periodic: bool,
}

impl<V: Scalar> DofMap<V> {
    /// Numbers the unknowns of `fields`, each of which has a basis. Collective.
    pub fn new<T: Topology, C: Communicator>(
        mesh: &Distributed<T, C>,
        fields: &[Field<V>],
    ) -> Result<Self> {
        Self::new_with(mesh, fields, DofOptions::default())
    }

    /// [`new`](Self::new), with options.
    pub fn new_with<T: Topology, C: Communicator>(
        mesh: &Distributed<T, C>,
        fields: &[Field<V>],
        DofOptions { periodic, by_field }: DofOptions,
    ) -> Result<Self> {
        let net = mesh.network();
        net.same(&[periodic, by_field], "the options of the unknowns")?;
        let spaces = Space::of_all(mesh, &columns(fields))?;
        let support = Unknowns::of(Space::union(&spaces).vector(spaces.len()));
        let support = if periodic { support.periodic() } else { support };
        let (bounds, numbered) = number(mesh, &spaces, support, by_field)?;
        let parts = map_parts(mesh.parts().iter().zip(numbered), |(part, numbered)| {
            let owns = bounds.0[part.id()]..bounds.0[part.id() + 1];
            PartDofs::new(part, &spaces, numbered, owns, periodic)
        });
        let parts: Vec<PartDofs> = net.agree(parts.into_iter().collect())?;
        let entries = parts.iter().map(|part| bounds.entries(part.numbers(), part.owned_count()));
        let halo = mesh.indexed_halo(support, &entries.collect::<Vec<_>>())?;
        Ok(Self { spaces, parts, bounds, halo, support, periodic })
    }

    /// How many unknowns the whole mesh has.
    pub fn total(&self) -> u64 {
        self.bounds.0[self.bounds.0.len() - 1]
    }

    /// The unknowns on `part`. It is refused if the part has changed, or is of another mesh.
    #[inline]
    pub fn part<T: Topology>(&self, part: &Part<T>) -> Result<&PartDofs> {
        Ok(&self.parts[self.halo.position(part)?])
    }

    /// The unknowns of `field` alone, with a row for each of the `entities` of `part`: its cells,
    /// the sides of a boundary or any others. A discontinuous field has them only in cells.
    pub fn table<T: Topology, E: Into<Entity>>(
        &self,
        part: &Part<T>,
        field: Field<V>,
        entities: impl IntoIterator<Item = E>,
    ) -> Result<DofTable> {
        let (dofs, field) = (self.part(part)?, self.position(field)?);
        part.attached().column(self.spaces[field].column)?;
        let mut entities = entities.into_iter().map(|entity| Some(entity.into()));
        dofs.table(part, &self.spaces, field..field + 1, &mut entities)
    }

    /// A halo that synchronizes and accumulates this map's vectors, and takes their dot products.
    pub fn halo(&self) -> Halo<V> {
        self.halo.clone()
    }

    /// A vector of zeros.
    pub fn zeros(&self) -> Vec<Vec<V>> {
        self.halo.zeros()
    }

    pub(super) fn position(&self, field: Field<V>) -> Result<usize> {
        let position = self.spaces.iter().position(|space| space.column == field.column());
        position.ok_or_else(|| {
            let names: Vec<_> = self.spaces.iter().map(|space| &space.name).collect();
            error!(Argument, "the field is not among those of the unknowns, {names:?}")
        })
    }
}

pub(super) fn columns<V>(fields: &[Field<V>]) -> Vec<ColumnId> {
    fields.iter().map(|field| field.column()).collect()
}
