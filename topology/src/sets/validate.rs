//! Checking sets, part sets and the tags that are not on entities.

use meshloom_core::attached::{Column, Role};
use meshloom_core::sets::{MemberIndex, PART_SET_TAGS, PART_SETS, SETS, Tags, records};
use meshloom_core::{Cell, Kind, Reader, Result, Slot, ensure, error};

use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    pub(crate) fn check_sets(&self) -> Result<()> {
        for schema in Self::part_set_schemas().into_iter().chain([MemberIndex::schema(SETS)]) {
            let fits = self.internal(&schema.name).is_none_or(|column| *column.schema() == schema);
            ensure!(fits, Invalid, "the column {:?} has the wrong type", schema.name);
        }
        self.check_values(SETS, &|_, value| self.sets.check_memberships(value, false))?;
        self.check_values(PART_SETS, &|slot, value| self.check_part_set_member(slot, value))?;
        self.check_values(PART_SET_TAGS, &|slot, value| {
            let member = self.internal(PART_SETS).is_some_and(|all| all.get(slot).is_some());
            ensure!(member, Invalid, "it has the tags of a part set, but is in none");
            let tags = Reader::new(value).read();
            self.check_tags(&tags.map_err(|_| error!(Invalid, "its part set's tags are damaged"))?)
        })?;
        self.check_part_set_tags()?;
        self.check_model_sets()?;
        self.check_tags(self.sets.tags())?;
        self.check_tags(&self.part_tags)
    }

    fn check_part_set_tags(&self) -> Result<()> {
        let Some(column) = self.internal(PART_SET_TAGS) else { return Ok(()) };
        let tags = |cell: Cell| column.get(Slot::new(Kind::Cell, cell.index()));
        for set in self.part_sets() {
            let mut cells = self.scan_part_set(set);
            let first = cells.next().and_then(tags);
            if let Some(odd) = cells.find(|&cell| tags(cell) != first) {
                return Err(error!(
                    Invalid,
                    "{} has other tags than the rest of {set}",
                    self.key(odd)
                ));
            }
        }
        Ok(())
    }

    fn check_values(&self, name: &str, check: &dyn Fn(Slot, &[u8]) -> Result<()>) -> Result<()> {
        for kind in Kind::ALL {
            for (index, value) in self.internal(name).into_iter().flat_map(|c| c.entries(kind)) {
                let slot = Slot::new(kind, index);
                ensure!(self.is_live(slot), Invalid, "a removed {kind} is still in {name}");
                check(slot, value).map_err(|error| error.at(self.key(self.entity(slot))))?;
            }
        }
        Ok(())
    }

    fn check_part_set_member(&self, slot: Slot, value: &[u8]) -> Result<()> {
        Column::check_records(value)?;
        ensure!(slot.kind == Kind::Cell, Invalid, "only a cell can be in a part set");
        ensure!(records(value).count() == 1, Invalid, "it is in part sets more than once");
        let known = records(value).all(|[set, _]| set < self.sets.part_set_bound());
        ensure!(known, Invalid, "it is in a part set that was never made");
        Ok(())
    }

    fn check_model_sets(&self) -> Result<()> {
        let members = self.sets.model_members().into_iter();
        for (position, value) in members.flat_map(|members| members.entries(Kind::Vertex)) {
            let entity = self.model.all().get(position);
            let entity =
                entity.ok_or_else(|| error!(Invalid, "a set holds a missing model entity"))?;
            self.sets.check_memberships(value, true).map_err(|error| error.at(entity))?;
        }
        Ok(())
    }

    fn check_tags(&self, tags: &Tags) -> Result<()> {
        for (name, holder) in tags.entries() {
            let column = self.attached.named(name, false);
            let known = column.is_some_and(|(_, column)| column.schema().role == Role::Tag);
            ensure!(known, Invalid, "there is a value of {name:?}, which is no sparse tag");
            ensure!(
                self.check_holder(holder).is_ok(),
                Invalid,
                "{name:?} is on a missing {holder:?}"
            );
        }
        Ok(())
    }
}
