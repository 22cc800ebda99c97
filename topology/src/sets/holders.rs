//! Where the value of a sparse tag lies, for each sort of holder.

use alloc::{string::String, vec::Vec};

use meshloom_core::attached::ColumnId;
use meshloom_core::sets::{PART_SET_TAGS, Tags};
use meshloom_core::{Holder, Kind, Pack, PartSet, Reader, Result, Slot, Value};

use super::part_sets::not_here;
use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    #[inline]
    pub(crate) fn read_tag<V: Value>(&self, tag: ColumnId, holder: Holder) -> Result<Option<V>> {
        let read = |bytes: Option<&[u8]>| bytes.map(|bytes| Reader::new(bytes).read()).transpose();
        if let Holder::Entity(entity) = holder {
            return read(self.sparse_bytes(tag, entity)?);
        }
        let name = &self.attached.column(tag)?.schema().name;
        self.check_holder(holder)?;
        match holder {
            Holder::PartSet(set) => read(self.part_set_tags(set)?.get(name, holder)),
            Holder::Part(_) => read(self.part_tags.get(name, holder)),
            _ => read(self.sets.tags().get(name, holder)),
        }
    }

    pub(super) fn check_holder(&self, holder: Holder) -> Result<()> {
        match holder {
            Holder::Model(entity) => self.model.position(entity).map(drop),
            Holder::Set(set) => self.sets.check(set.id(), false),
            Holder::ModelSet(set) => self.sets.check(set.id(), true),
            _ => Ok(()),
        }
    }

    pub(super) fn part_set_tags(&self, set: PartSet) -> Result<Tags> {
        let cell = self.scan_part_set(set).next().ok_or_else(|| not_here(set))?;
        let slot = Slot::new(Kind::Cell, cell.index());
        let bytes = self.internal(PART_SET_TAGS).and_then(|tags| tags.get(slot));
        bytes.map_or(Ok(Tags::default()), |bytes| Reader::new(bytes).read())
    }

    fn change_part_set_tags(&mut self, set: PartSet, change: &dyn Fn(&mut Tags)) -> Result<()> {
        let (mut tags, cells) = (self.part_set_tags(set)?, Vec::from_iter(self.scan_part_set(set)));
        change(&mut tags);
        let (bytes, Some(column)) = (tags.packed(), self.internal_mut(PART_SET_TAGS)) else {
            return Err(not_here(set));
        };
        for slot in cells.into_iter().map(|cell| Slot::new(Kind::Cell, cell.index())) {
            if tags.is_empty() { _ = column.unset(slot) } else { column.set(slot, &bytes) }
        }
        Ok(())
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    #[inline]
    pub fn write_tag(&mut self, tag: ColumnId, holder: Holder, value: Option<&[u8]>) -> Result<()> {
        if let Holder::Entity(entity) = holder {
            return self.set_sparse_bytes(tag, entity, value);
        }
        let name = self.attached.column(tag)?.schema().name.clone();
        self.check_holder(holder)?;
        let set = |tags: &mut Tags| tags.set(&name, holder, value);
        match holder {
            Holder::PartSet(part_set) => self.change_part_set_tags(part_set, &set)?,
            Holder::Part(_) => set(&mut self.part_tags),
            _ => set(self.sets_mut().tags_mut()),
        }
        Ok(())
    }

    /// Removes a column, and a sparse tag's values from all that is not an entity.
    pub fn remove_column(&mut self, id: ColumnId) -> Result<()> {
        let name: String = self.attached.column(id)?.schema().name.clone();
        if self.attached.named(&name, false).is_some_and(|(users, _)| users == id) {
            for set in self.part_sets().collect::<Vec<_>>() {
                if self.part_set_tags(set)?.has(&name) {
                    self.change_part_set_tags(set, &|tags| tags.remove_tag(&name))?;
                }
            }
            if self.sets.tags().has(&name) {
                self.sets_mut().tags_mut().remove_tag(&name);
            }
            self.part_tags.remove_tag(&name);
        }
        self.attached.remove(id)
    }
}
