//! One part of a distributed mesh.

mod fingerprint;
mod ghost_links;
mod matches;
mod ownership;
mod selection;
mod sets;
mod sharing;

use alloc::vec::Vec;
use core::ops::Deref;

use bytemuck::Pod;
use meshloom_core::attached::ColumnId;
use meshloom_core::vector::Vector;
use meshloom_core::{
    Cell, Entity, Field, Holder, Kind, Pack, Reader, Result, Slot, Tag, Value, Vertex, ensure,
};
use meshloom_topology::{Mesh, Renumbering, Side, Topology};

use fingerprint::Fingerprints;
pub use ghost_links::{GhostLinks, Origin};
pub use ownership::Ownership;
pub use sharing::PartitionEntity;
use sharing::Sharing;

/// A [`Mesh`], which it dereferences to, with what it knows of other parts.
///
/// Queries and iterators of the mesh include ghosts. Values can be changed here; topology changes
/// through the [`Distributed`](crate::Distributed) mesh, so that all parts stay in step.
#[derive(Clone)]
pub struct Part<T: Topology> {
    id: usize,
    mesh: Mesh<T>,
    sharing: Sharing,
    ghosts: Option<GhostLinks>,
    fingerprints: Fingerprints,
}

impl<T: Topology> Deref for Part<T> {
    type Target = Mesh<T>;

    #[inline(always)]
    fn deref(&self) -> &Mesh<T> {
        &self.mesh
    }
}

impl<T: Topology> core::fmt::Debug for Part<T> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "part {}: {:?}", self.id, self.mesh)
    }
}

impl<T: Topology> Part<T> {
    /// The number of this part, which stays the same wherever it is placed.
    #[inline]
    pub fn id(&self) -> usize {
        self.id
    }

    /// The parts that share an entity with this one, ascending.
    pub fn neighbor_parts(&self) -> &[usize] {
        self.sharing.neighbors()
    }

    /// The entities of the partition model that this part touches, its interior first.
    pub fn partition_model(&self) -> impl Iterator<Item = &PartitionEntity> {
        self.sharing.entities()
    }

    /// The entity of the partition model that `entity` is classified on; none for a ghost.
    #[inline]
    pub fn partition_entity(&self, entity: impl Into<Entity>) -> Option<&PartitionEntity> {
        let entity = entity.into();
        (!self.is_ghost(entity)).then(|| self.sharing.of(self.shared_slot(entity)))
    }

    /// The parts that have `entity` other than as a ghost, ascending and this one included; none
    /// for a ghost. Its [`key`](Mesh::key) names it on each.
    #[inline]
    pub fn residence(&self, entity: impl Into<Entity>) -> &[usize] {
        self.partition_entity(entity).map_or(&[], PartitionEntity::residence)
    }

    /// Whether `entity` resides on other parts too.
    #[inline]
    pub fn is_shared(&self, entity: impl Into<Entity>) -> bool {
        self.shared_slot(entity.into()).is_some()
    }

    /// The part that owns `entity`.
    #[inline]
    pub fn owner(&self, entity: impl Into<Entity>) -> usize {
        let entity = entity.into();
        self.partition_entity(entity).map_or_else(|| self.origin(entity).owner(), |on| on.owner())
    }

    /// Whether this is the one copy of `entity` that counts.
    #[inline]
    pub fn is_owned(&self, entity: impl Into<Entity>) -> bool {
        self.partition_entity(entity).is_some_and(|on| on.owner() == self.id)
    }

    /// The entities of `dimension` that this part owns.
    pub fn owned(&self, dimension: usize) -> impl Iterator<Item = Entity> + use<'_, T> {
        self.entities(dimension).filter(|&entity| self.is_owned(entity))
    }

    /// The entities of `dimension` that are not ghosts.
    pub fn resident(&self, dimension: usize) -> impl Iterator<Item = Entity> + use<'_, T> {
        self.entities(dimension).filter(|&entity| !self.is_ghost(entity))
    }

    /// The cells that are not ghosts, which come first in storage order.
    #[inline]
    pub fn owned_cells(&self) -> impl Iterator<Item = Cell> + Clone + use<'_, T> {
        self.cells_before(self.first_ghost(Kind::Cell))
    }

    /// The sides of this part's own cells that have no second cell on any part: its share of the
    /// boundary of the domain, periodic sides included.
    pub fn boundary_sides(&self) -> impl Iterator<Item = Side> + use<'_, T> {
        let own = self.sides().take_while(|side| !self.is_ghost(side.cell));
        own.filter(|side| side.across.is_none() && !self.is_shared(side.entity))
    }

    /// The entities of `dimension` on the boundary with other parts, in time proportional to them.
    pub fn shared(&self, dimension: usize) -> impl Iterator<Item = Entity> + use<'_, T> {
        self.sharing.slots(Kind::of(dimension, T::DIMENSION)).map(|slot| self.entity(slot))
    }

    /// The entities of `dimension` on the boundary with part `other`.
    pub fn shared_with(
        &self,
        other: usize,
        dimension: usize,
    ) -> impl Iterator<Item = Entity> + use<'_, T> {
        self.shared(dimension).filter(move |&entity| self.residence(entity).contains(&other))
    }

    /// [`Mesh::values_mut`].
    #[inline]
    pub fn values_mut<V: Pod>(&mut self, field: Field<V>, dimension: usize) -> Result<&mut [V]> {
        self.mesh.values_mut(field, dimension)
    }

    /// [`Mesh::values_at_mut`].
    #[inline]
    pub fn values_at_mut<V: Pod>(
        &mut self,
        field: Field<V>,
        entity: impl Into<Entity>,
    ) -> Result<&mut [V]> {
        self.mesh.values_at_mut(field, entity)
    }

    /// [`Mesh::set_tag`], on this copy alone. A part that gains a shared entity takes its data from
    /// any copy, so give all copies the same. Besides entities, a part tags itself and its part
    /// sets.
    pub fn set_tag<V: Value>(
        &mut self,
        tag: Tag<V>,
        holder: impl Into<Holder>,
        value: V,
    ) -> Result<()> {
        self.mesh.set_tag(tag, self.taggable(holder.into())?, value)
    }

    /// [`Mesh::unset_tag`], on this copy alone.
    pub fn unset_tag<V>(&mut self, tag: Tag<V>, holder: impl Into<Holder>) -> Result<()> {
        self.mesh.unset_tag(tag, self.taggable(holder.into())?)
    }

    /// [`Mesh::set_position`], on this copy alone: move the other copies alike. Ghosts are refused;
    /// add them again to bring them along.
    pub fn set_position(&mut self, vertex: Vertex, position: Vector) -> Result<()> {
        self.check(vertex.into())?;
        ensure!(
            !self.is_ghost(vertex),
            Argument,
            "{} is a ghost, which is read-only",
            self.key(vertex)
        );
        self.mesh_mut().set_position(vertex, position)
    }

    /// [`Mesh::validate`], but for the periodic matches, which may be on other parts.
    pub fn validate(&self) -> Result<()> {
        self.mesh.validate_piece()
    }

    /// The heap that the part holds, its links to others included.
    pub fn heap_bytes(&self) -> usize {
        let ghosts = self.ghosts.as_ref().map_or(0, GhostLinks::heap_bytes);
        self.mesh.heap_bytes() + self.sharing.heap_bytes() + ghosts
    }

    #[inline]
    fn shared_slot(&self, entity: Entity) -> Option<Slot> {
        // Most unstored edges and faces are told apart by a vertex, without a search.
        let inside = |vertex: Vertex| !self.sharing.has(Slot::new(Kind::Vertex, vertex.index()));
        let slot = entity
            .slot()
            .or_else(|| if entity.span().any(inside) { None } else { self.slot(entity) });
        slot.filter(|&slot| self.sharing.has(slot))
    }
}

#[doc(hidden)]
impl<T: Topology> Part<T> {
    /// A part that shares nothing.
    pub fn new(id: usize, mesh: Mesh<T>) -> Self {
        let (sharing, fingerprints) = (Sharing::new(id, T::DIMENSION), Fingerprints::default());
        Self { id, mesh, sharing, ghosts: None, fingerprints }
    }

    /// The caller keeps the links to other parts, and the columns, in step, and advances the epoch
    /// after a change of topology.
    #[inline]
    pub fn mesh_mut(&mut self) -> &mut Mesh<T> {
        self.fingerprints.forget_geometry();
        &mut self.mesh
    }

    /// The values of a dense column on entities of `kind`; none if there is no such column.
    #[inline]
    pub fn bytes_mut(&mut self, id: ColumnId, kind: Kind) -> &mut [u8] {
        self.mesh.attached_mut().column_mut(id).map_or(&mut [], |column| column.bytes_mut(kind))
    }

    /// The other parts that `entity` resides on.
    #[inline]
    pub fn other_copies(&self, entity: Entity) -> impl Iterator<Item = usize> + use<'_, T> {
        self.residence(entity).iter().copied().filter(|&other| other != self.id)
    }

    /// [`owned_cells`](Self::owned_cells), for a loop that needs their positions.
    #[inline]
    pub fn owned_cells_in_space(&self) -> impl Iterator<Item = Cell> + Clone + use<'_, T> {
        self.cells_in_space(self.first_ghost(Kind::Cell))
    }

    /// How many entities of `dimension` are not ghosts, and how many are.
    pub fn resident_and_ghosts(&self, dimension: usize) -> [usize; 2] {
        let kind = Kind::of(dimension, T::DIMENSION);
        if dimension <= T::DIMENSION && (T::FULL || !Mesh::<T>::MIDDLE_KINDS.contains(&kind)) {
            let ghosts = self.slot_count(kind) - self.first_ghost(kind);
            return [self.stored_count(kind) - ghosts, ghosts];
        }
        let mut counts = [0; 2];
        self.entities(dimension).for_each(|entity| counts[usize::from(self.is_ghost(entity))] += 1);
        counts
    }

    /// How many entities of `dimension` reside here and are owned by another part.
    pub fn foreign_count(&self, dimension: usize) -> usize {
        let foreign = self.partition_model().filter(|on| on.owner() != self.id);
        foreign.map(|on| on.member_count(dimension)).sum()
    }

    pub fn into_mesh(self) -> Mesh<T> {
        self.mesh
    }

    /// Sets the parts, ascending, that the entity at `slot` resides on. With fewer than two it is
    /// not shared.
    pub fn set_residence(&mut self, slot: Slot, residence: &[usize]) {
        self.sharing.set(slot, residence);
        if Mesh::<T>::MIDDLE_KINDS.contains(&slot.kind) {
            self.mesh.set_pinned(slot, residence.len() > 1);
        }
    }

    /// Brings [`neighbor_parts`](Self::neighbor_parts) up to date, after forgetting the residence
    /// of the entities that are about to get a new one.
    pub fn find_neighbors(&mut self, unsettled: &[Slot]) {
        unsettled.iter().for_each(|&slot| self.sharing.set(slot, &[]));
        self.sharing.find_neighbors();
    }

    pub fn choose_owners(&mut self, choose: &mut dyn FnMut(&[usize]) -> usize) {
        self.sharing.choose_owners(choose);
    }

    /// Renumbers the mesh of a part without ghosts. Other parts name entities by key, so they need
    /// not be told.
    pub fn renumber(
        &mut self,
        renumber: impl FnOnce(&mut Mesh<T>) -> Result<Renumbering>,
    ) -> Result<Renumbering> {
        ensure!(self.ghosts.is_none(), Argument, "a part with ghosts cannot be renumbered");
        let before = self.mesh.renumberings();
        let renumbering = renumber(&mut self.mesh)?;
        if self.mesh.renumberings() != before {
            self.sharing.follow(&renumbering);
            self.forget_fingerprints();
        }
        Ok(renumbering)
    }

    pub fn pack_whole(&self, out: &mut Vec<u8>) {
        self.id.pack(out);
        self.mesh.pack_whole(out);
        self.sharing.pack(out);
        self.ghosts.pack(out);
    }

    pub fn unpack_whole(template: &Mesh<T>, input: &mut Reader) -> Result<Self> {
        let (id, mesh) = (input.read()?, template.unpack_whole(input)?);
        let (sharing, ghosts) = input.read()?;
        Ok(Self { id, mesh, sharing, ghosts, fingerprints: Fingerprints::default() })
    }
}
