//! Lists of cells that a partition deals out whole (Xie's thesis, section 4.4).
//!
//! Each cell carries the set's id, its own place and the set's tags, so a part set moves when its
//! cells do and costs nothing on any other part.

use alloc::vec::Vec;

use meshloom_core::attached::{Role, Schema};
use meshloom_core::sets::{MemberIndex, PART_SET_TAGS, PART_SETS};
use meshloom_core::{Cell, Kind, PartSet, Result, Slot, ensure, error};

use crate::{Mesh, Topology};

fn slot(cell: Cell) -> Slot {
    Slot::new(Kind::Cell, cell.index())
}

impl<T: Topology> Mesh<T> {
    /// Makes one or more cells into a part set: they keep their order, and a partition keeps them
    /// together. A cell is in at most one, and the set lasts as long as it has a cell.
    pub fn add_part_set(&mut self, cells: &[Cell]) -> Result<PartSet> {
        ensure!(!cells.is_empty(), Argument, "a part set needs a cell");
        self.check_free(cells)?;
        for schema in Self::part_set_schemas() {
            self.require_column(schema)?;
        }
        let set = PartSet::with_id(self.sets_mut().take_part_sets(1)?);
        (0..).zip(cells).for_each(|(place, &cell)| self.join_part_set(cell, set, place));
        Ok(set)
    }

    /// Appends `cells` to a part set.
    pub fn extend_part_set(&mut self, set: PartSet, cells: &[Cell]) -> Result<()> {
        let last = self.internal(PART_SETS).and_then(|all| all.members(set.id()).last());
        let (end, last) = last.ok_or_else(|| not_here(set))?;
        self.check_free(cells)?;
        let fits = end.checked_add(cells.len() as u64).is_some();
        ensure!(fits, Overflow, "{set} has no places left");
        (1..).zip(cells).for_each(|(step, &cell)| self.join_part_set(cell, set, end + step));
        if let Some(tags) = self.internal_mut(PART_SET_TAGS)
            && let Some(value) = tags.get(last).map(<[u8]>::to_vec)
        {
            cells.iter().for_each(|&cell| tags.set(slot(cell), &value));
        }
        Ok(())
    }

    /// Takes `cell` out of its part set, if it is in one.
    pub fn leave_part_set(&mut self, cell: Cell) -> Result<()> {
        self.check(cell.into())?;
        for name in [PART_SETS, PART_SET_TAGS] {
            self.internal_mut(name).into_iter().for_each(|column| _ = column.unset(slot(cell)));
        }
        Ok(())
    }

    /// Removes a part set with its tags, and leaves its cells free.
    pub fn remove_part_set(&mut self, set: PartSet) -> Result<()> {
        self.part_set_cells(set)?.into_iter().try_for_each(|cell| self.leave_part_set(cell))
    }

    /// Whether any cell is in a part set, in constant time.
    #[doc(hidden)]
    pub fn has_part_sets(&self) -> bool {
        self.part_sets().next().is_some()
    }

    /// Every part set, ascending.
    pub fn part_sets(&self) -> impl Iterator<Item = PartSet> + use<'_, T> {
        self.internal(PART_SETS).into_iter().flat_map(|all| all.sets()).map(PartSet::with_id)
    }

    /// The part set that `cell` is in.
    #[inline]
    pub fn part_set_of(&self, cell: Cell) -> Option<PartSet> {
        self.internal(PART_SETS)?.memberships(slot(cell)).next().map(|[id, _]| PartSet::with_id(id))
    }

    /// The cells of a part set, in order.
    pub fn part_set_cells(&self, set: PartSet) -> Result<Vec<Cell>> {
        let slots = self.internal(PART_SETS).map(|all| self.in_order(all, set.id()));
        let slots = slots.filter(|slots| !slots.is_empty()).ok_or_else(|| not_here(set))?;
        Ok(slots.into_iter().map(|slot| Cell::new(slot.index)).collect())
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    pub fn part_set_schemas() -> [Schema; 2] {
        [MemberIndex::schema(PART_SETS), Schema::sparse::<Vec<u8>>(PART_SET_TAGS, Role::Internal)]
    }

    /// The cells of a part set, in no particular order and each in logarithmic time.
    pub fn scan_part_set(&self, set: PartSet) -> impl Iterator<Item = Cell> + use<'_, T> {
        let members = self.internal(PART_SETS).into_iter().flat_map(move |a| a.members(set.id()));
        members.map(|(_, slot)| Cell::new(slot.index))
    }

    /// Refuses cells that are gone, repeated or in a part set.
    pub fn check_free(&self, cells: &[Cell]) -> Result<()> {
        for &cell in cells {
            self.check(cell.into())?;
            if let Some(set) = self.part_set_of(cell) {
                return Err(error!(Argument, "{} is in {set} already", self.key(cell)));
            }
        }
        let mut cells = cells.to_vec();
        cells.sort_unstable();
        match cells.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => {
                Err(error!(Argument, "{} is named twice for part sets", self.key(pair[0])))
            }
            None => Ok(()),
        }
    }

    /// The columns of [`part_set_schemas`](Self::part_set_schemas) exist. A cell that was in
    /// another part set leaves it, and brings its tags along.
    pub fn join_part_set(&mut self, cell: Cell, set: PartSet, place: u64) {
        if let Some(column) = self.internal_mut(PART_SETS) {
            column.unset(slot(cell));
            column.join(slot(cell), set.id(), place);
        }
    }
}

pub(super) fn not_here(set: PartSet) -> meshloom_core::Error {
    error!(Stale, "{set} was removed, or is on another part")
}
