//! The unknowns of one part.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::{Entity, Kind, Result, Slot};
use meshloom_parallel::Part;
use meshloom_topology::Topology;

use super::number::{Firsts, Owned};
use super::places::Places;
use super::space::Space;
use super::table::DofTable;

/// The unknowns on one part and its ghosts. Those that it owns come first, in the order of their
/// global numbers, and then the others, also ascending.
#[derive(Clone, Debug)]
pub struct PartDofs {
    owns: Range<u64>,
    numbers: Vec<u64>,
    cells: DofTable,
    pub(super) places: Places,
    pub(super) owned_entities: Owned,
}

impl PartDofs {
    /// The global numbers that the part owns. These ranges ascend with the parts.
    pub fn owned(&self) -> Range<u64> {
        self.owns.clone()
    }

    /// How many unknowns the part owns.
    #[inline]
    pub fn owned_count(&self) -> usize {
        (self.owns.end - self.owns.start) as usize
    }

    /// The global number of each local unknown: what PETSc calls the local-to-global mapping.
    #[inline]
    pub fn numbers(&self) -> &[u64] {
        &self.numbers
    }

    /// The unknowns of each cell, by [`Cell::index`](meshloom_core::Cell::index). The gap of a
    /// removed cell has none.
    #[inline]
    pub fn cells(&self) -> &DofTable {
        &self.cells
    }

    pub(super) fn new<T: Topology>(
        part: &Part<T>,
        spaces: &[Space],
        (owned_entities, firsts): (Owned, Firsts),
        owns: Range<u64>,
        periodic: bool,
    ) -> Result<Self> {
        let (mut places, numbers) = Places::new(part, spaces, &firsts, owns.clone())?;
        if periodic {
            places.follow_matches(part, spaces)?;
        }
        let mut dofs = Self { owns, numbers, cells: DofTable::default(), places, owned_entities };
        let slots = (0..part.slot_count(Kind::Cell)).map(|index| Slot::new(Kind::Cell, index));
        let mut cells = slots.map(|slot| part.is_live(slot).then(|| part.entity(slot)));
        dofs.cells = dofs.table(part, spaces, 0..spaces.len(), &mut cells)?;
        Ok(dofs)
    }

    /// A row of the unknowns of these `fields` for each of the `entities`.
    pub(super) fn table<T: Topology>(
        &self,
        part: &Part<T>,
        spaces: &[Space],
        fields: Range<usize>,
        entities: &mut dyn Iterator<Item = Option<Entity>>,
    ) -> Result<DofTable> {
        let (mut table, mut row) = (DofTable::default(), Vec::new());
        for entity in entities {
            row.clear();
            if let Some(entity) = entity {
                part.check(entity)?;
                for field in fields.clone() {
                    self.places.append(part, entity, (field, &spaces[field]), &mut row)?;
                }
            }
            table.push(&row, &self.numbers);
        }
        Ok(table)
    }
}
