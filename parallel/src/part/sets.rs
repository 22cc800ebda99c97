//! Part sets and tags as one part sees them.

use alloc::vec::Vec;

use meshloom_core::{Cell, Holder, PartSet, Result, ensure, error};
use meshloom_topology::Topology;

use super::Part;

impl<T: Topology> Part<T> {
    /// The part sets of this part, ascending. Those of its ghosts are left out.
    pub fn part_sets(&self) -> impl Iterator<Item = PartSet> + use<'_, T> {
        self.mesh.part_sets().filter(|&set| self.holds(set))
    }

    /// The cells of one of this part's [`part_sets`](Self::part_sets), in order.
    pub fn part_set_cells(&self, set: PartSet) -> Result<Vec<Cell>> {
        let mut cells = self.mesh.part_set_cells(set)?;
        cells.retain(|&cell| !self.is_ghost(cell));
        ensure!(!cells.is_empty(), Stale, "{set} is on another part, and only its ghosts are here");
        Ok(cells)
    }

    fn holds(&self, set: PartSet) -> bool {
        self.scan_part_set(set).any(|cell| !self.is_ghost(cell))
    }

    /// Refuses what is not this part's to tag.
    #[inline]
    pub(super) fn taggable(&self, holder: Holder) -> Result<Holder> {
        match holder {
            Holder::Entity(_) => Ok(holder),
            Holder::Part(id) if id == self.id => Ok(holder),
            Holder::PartSet(set) if self.holds(set) => Ok(holder),
            Holder::Part(id) => Err(error!(Argument, "part {} cannot tag part {id}", self.id)),
            Holder::PartSet(set) => Err(error!(Stale, "{set} is not on part {}", self.id)),
            _ => {
                Err(error!(Argument, "all parts share {holder:?}: tag it on the distributed mesh"))
            }
        }
    }
}
