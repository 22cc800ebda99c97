//! Which edges and faces are stored and listed: where the two topologies differ.

use arrayvec::ArrayVec;
use meshloom_core::{Entity, Kind, Result, Slot, Vertex};

use crate::store::{State, put_in_order};
use crate::{Corners, Mesh, Topology};

/// The faces and edges of a hexahedron.
pub(crate) type Closure = ArrayVec<Slot, 18>;

impl<T: Topology> Mesh<T> {
    /// Stores `entity` and lists it around its vertices, so that it can outlive its cells.
    pub(crate) fn list(&mut self, entity: Entity) -> Result<Slot> {
        let slot = self.store(entity)?;
        self.list_slot(slot).map(|()| slot)
    }

    pub(crate) fn list_slot(&mut self, slot: Slot) -> Result<()> {
        if self.state(slot).is(State::LISTED) {
            return Ok(());
        }
        let vertex_count = self.slot_count(Kind::Vertex);
        let level = self.level_mut(slot.kind);
        level.states[slot.index].set(State::LISTED, true);
        level.list(slot.index..slot.index + 1, vertex_count).inspect_err(|_| {
            level.unlist(slot.index);
            level.states[slot.index].set(State::LISTED, false);
        })?;
        if slot.index + 1 < level.len() {
            let corners = self.corners_at(slot);
            corners.iter().for_each(|vertex| self.level_mut(slot.kind).around.sort(vertex.index()));
        }
        Ok(())
    }

    /// Stores the faces and edges that bound `entity`, and returns them in that order.
    pub(crate) fn store_closure(&mut self, entity: Entity) -> Result<Closure> {
        let mut below = ArrayVec::<Entity, 18>::new();
        for dimension in (1..entity.kind().dimension(T::DIMENSION)).rev() {
            self.for_each_below(entity, dimension, |entity| below.push(entity));
        }
        below.into_iter().map(|entity| self.store(entity)).collect()
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// The slot of an entity that exists, which a reduced topology makes if need be.
    #[inline]
    pub fn store(&mut self, entity: Entity) -> Result<Slot> {
        if let Some(slot) = entity.slot().or_else(|| self.slot(entity)) {
            return Ok(slot);
        }
        let corners = self.corners(entity);
        self.push(State::new(self.shape(entity), self.derived_class(&corners)), &corners)
    }

    /// Records which way an edge or face faces, given its vertices in the order that it has.
    pub fn set_direction(&mut self, entity: Entity, given: &[Vertex]) -> Result<()> {
        let mut corners: Corners = given.iter().copied().collect();
        let reversed = put_in_order(&mut corners, |vertex| self.vertex_id(vertex));
        if reversed != self.is_reversed(entity) {
            let slot = self.store(entity)?;
            self.state_mut(slot).set(State::REVERSED, reversed);
        }
        Ok(())
    }

    /// Sets whether an edge or face must stay stored even if it has no data.
    pub fn set_pinned(&mut self, slot: Slot, pinned: bool) {
        self.state_mut(slot).set(State::PINNED, pinned);
        self.release(slot);
    }

    /// Stops storing an edge or face of a reduced topology, if nothing would be lost.
    pub fn release(&mut self, slot: Slot) {
        let needed = State::DEAD | State::PINNED | State::REVERSED;
        if T::FULL || !Self::MIDDLE_KINDS.contains(&slot.kind) || self.state(slot).is(needed) {
            return;
        }
        let corners = self.corners_at(slot);
        let has_cell = |corners: &[Vertex]| self.uses(corners).next().is_some();
        if !self.attached.has(slot)
            && self.derives(&corners, self.state(slot).class())
            && has_cell(&corners)
            && self.listed_faces(&corners).all(|face| has_cell(&self.corners_at(face)))
        {
            self.erase(slot);
        }
    }
}
