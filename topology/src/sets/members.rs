//! The members of sets. Mesh and model entities differ only in which column has their slots.

use alloc::vec::Vec;

use meshloom_core::attached::Column;
use meshloom_core::sets::{MemberIndex, SETS};
use meshloom_core::{Holder, Kind, Member, Relation, Result, Set, Slot, error};

use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// Appends `member` to `set`. An unordered set that has it stays as it is.
    pub fn add_to_set<M: Member>(&mut self, set: Set<M::Of>, member: M) -> Result<()> {
        self.sets.check(set.id(), M::ON_MODEL)?;
        let slot = match (self.member_slot(member.into())?, member.into()) {
            (None, Holder::Entity(entity)) => self.store(entity)?,
            (slot, _) => slot.ok_or_else(|| error!(Argument, "that cannot be in a set"))?,
        };
        let place = match self.sets.end(set.id())? {
            Some(_) => self.sets_mut().take_places(set.id(), 1)?,
            None => None,
        };
        self.memberships_mut(M::ON_MODEL)?.join(slot, set.id(), place.unwrap_or(0));
        Ok(())
    }

    /// Takes the last copy of `member` out of `set`, and tells whether there was one. Removing an
    /// entity from the mesh takes it out of all sets.
    pub fn remove_from_set<M: Member>(&mut self, set: Set<M::Of>, member: M) -> Result<bool> {
        self.sets.check(set.id(), M::ON_MODEL)?;
        let Some(slot) = self.member_slot(member.into())? else { return Ok(false) };
        Ok(self.memberships_mut(M::ON_MODEL)?.leave(slot, set.id()))
    }

    /// The members of `set`, in its order if it has one, in time proportional to them.
    pub fn members<M: Member<Of = M>>(&self, set: Set<M>) -> Result<Vec<M>> {
        self.sets.check(set.id(), M::ON_MODEL)?;
        let slots = match self.memberships(M::ON_MODEL) {
            Some(all) if self.sets.end(set.id())?.is_some() => self.in_order(all, set.id()),
            all => all.iter().flat_map(|all| all.members(set.id())).map(|m| m.1).collect(),
        };
        let member = |slot: Slot| match M::ON_MODEL {
            true => self.model.all().get(slot.index).copied().map(Holder::Model),
            false => Some(Holder::Entity(self.entity(slot))),
        };
        Ok(slots.into_iter().filter_map(member).filter_map(M::from_holder).collect())
    }

    /// The members of `set` and of the sets nested in it at any depth: each once, ascending.
    pub fn members_recursive<M: Member<Of = M> + Ord>(&self, set: Set<M>) -> Result<Vec<M>> {
        let mut members = self.members(set)?;
        for nested in self.sets.reach(set.id(), Relation::Contains).into_iter().skip(1) {
            members.extend(self.members(Set::<M>::with_id(nested))?);
        }
        members.sort_unstable();
        members.dedup();
        Ok(members)
    }

    /// Whether `member` is in `set` directly.
    pub fn is_member<M: Member>(&self, set: Set<M::Of>, member: M) -> Result<bool> {
        self.sets.check(set.id(), M::ON_MODEL)?;
        let found = self.memberships(M::ON_MODEL).zip(self.member_slot(member.into())?);
        Ok(found.is_some_and(|(all, slot)| all.memberships(slot).any(|[id, _]| id == set.id())))
    }

    /// The sets that `member` is in directly, oldest first.
    pub fn sets_of<M: Member>(&self, member: M) -> Result<Vec<Set<M::Of>>> {
        let found = self.memberships(M::ON_MODEL).zip(self.member_slot(member.into())?);
        let records = found.into_iter().flat_map(|(all, slot)| all.memberships(slot));
        let mut sets: Vec<_> = records.map(|[id, _]| Set::with_id(id)).collect();
        sets.dedup();
        Ok(sets)
    }

    /// The members of an ordered set. The children of a refined member share its place, and go by
    /// key so that storage order does not show.
    pub(super) fn in_order(&self, all: &Column, set: u64) -> Vec<Slot> {
        let mut members: Vec<_> = all.members(set).collect();
        for tied in members.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
            tied.sort_by_cached_key(|&(_, at)| self.is_live(at).then(|| self.key(self.entity(at))));
        }
        members.into_iter().map(|(_, slot)| slot).collect()
    }

    /// None for an edge or face that is not stored, and so in no set.
    fn member_slot(&self, member: Holder) -> Result<Option<Slot>> {
        match member {
            Holder::Entity(entity) => self.check(entity).map(|()| self.slot(entity)),
            Holder::Model(on) => {
                Ok(Some(Slot::new(Kind::Vertex, self.model.position(on)? as usize)))
            }
            _ => Ok(None),
        }
    }

    fn memberships(&self, on_model: bool) -> Option<&Column> {
        if on_model { self.sets.model_members() } else { self.internal(SETS) }
    }

    fn memberships_mut(&mut self, on_model: bool) -> Result<&mut Column> {
        if on_model {
            return self.sets_mut().model_members_mut();
        }
        let named = self.attached.named(SETS, true).map(|(id, _)| id);
        let id = named.map_or_else(|| self.add_column(MemberIndex::schema(SETS)), Ok)?;
        self.attached.column_mut(id)
    }
}
