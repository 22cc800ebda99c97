//! Quick proofs that a mesh is in order, by counting rather than by searching.
//!
//! Each passes over the arrays once or twice and says yes, or that it cannot tell. Only then does
//! [`validate`](Mesh::validate) search around every entity, which names the one at fault.

use alloc::{vec, vec::Vec};

use fixedbitset::FixedBitSet;
use meshloom_core::{Cell, Index, Kind};

use crate::store::{State, put_in_order};
use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// Whether each vertex lists only cells that have it, once each. If the lists are also as long
    /// as the cells' rows together, every cell is listed at all its corners.
    pub(super) fn lists_only_its_cells(&self) -> bool {
        let cells = self.level(Kind::Cell);
        let (mut entries, mut right) = (0, true);
        for vertex in self.level(Kind::Vertex).live() {
            let (listed, own) = (cells.around.row(vertex), T::Index::new(vertex));
            let has =
                |cell: &T::Index| cells.is_live(cell.get()) && cells.row(cell.get()).contains(&own);
            right &= listed.is_sorted_by(|a, b| a < b)
                && listed.iter().fold(true, |all, cell| all & has(cell));
            entries += listed.len();
        }
        right && entries == cells.around.entries()
    }

    /// Whether a full topology has one stored entity for each edge and face of a cell, which lies
    /// in order and knows its cells, and has no others but those that its vertices list.
    pub(super) fn tables_agree(&self) -> bool {
        T::FULL
            && Self::MIDDLE_KINDS
                .iter()
                .all(|&kind| self.cells_agree_with(kind) && self.are_distinct(kind))
            && self.sides_know_their_cells()
    }

    fn cells_agree_with(&self, kind: Kind) -> bool {
        let (level, Some(tables)) = (self.level(kind), self.topology.tables()) else {
            return false;
        };
        let (ids, mut used, mut right) =
            (&self.level(Kind::Vertex).ids, FixedBitSet::with_capacity(level.len()), true);
        for cell in self.level(Kind::Cell).live() {
            let (corners, rows) =
                (self.cell_row(cell), self.shape(Cell::new(cell)).entities(kind as usize));
            for (row, slot) in rows.iter().zip(tables.below::<T::Family>(cell, kind as usize)) {
                if slot.get() >= level.len() {
                    return false;
                }
                let mut expected = [T::Index::NONE; 4];
                expected
                    .iter_mut()
                    .zip(*row)
                    .for_each(|(at, &corner)| *at = corners[usize::from(corner)]);
                put_in_order(&mut expected[..row.len()], |vertex| ids[vertex.get()]);
                let stored = &level.corners[slot.get() * level.width..][..level.width];
                right &= stored.iter().zip(expected).fold(true, |same, (&a, b)| same & (a == b));
                used.insert(slot.get());
            }
        }
        let accounted = |(slot, state): (usize, &State)| match used.contains(slot) {
            true => !state.is(State::DEAD),
            false => state.is(State::DEAD) || state.is(State::LISTED),
        };
        right && level.states.iter().enumerate().all(accounted)
    }

    /// Whether no two edges or faces have the same vertices. Those with one first vertex are chained.
    fn are_distinct(&self, kind: Kind) -> bool {
        let (level, none) = (self.level(kind), T::Index::NONE);
        let (mut last, mut before) =
            (vec![none; self.slot_count(Kind::Vertex)], vec![none; level.len()]);
        for slot in level.live() {
            before[slot] =
                core::mem::replace(&mut last[level.row(slot)[0].get()], T::Index::new(slot));
        }
        let mut rows = Vec::new();
        last.into_iter().all(|mut slot| {
            rows.clear();
            while slot != none {
                let mut others = [0, 1, 2]
                    .map(|i| level.row(slot.get()).get(i + 1).map_or(usize::MAX, |v| v.get()));
                others.sort_unstable();
                rows.push(others);
                slot = before[slot.get()];
            }
            rows.sort_unstable();
            rows.is_sorted_by(|a, b| a < b)
        })
    }

    /// Each cell is one of the two that its sides name, and those name no others.
    fn sides_know_their_cells(&self) -> bool {
        let (Some(tables), Some(&kind)) = (self.topology.tables(), Self::MIDDLE_KINDS.first())
        else {
            return false;
        };
        let (mut uses, mut right) = (0, true);
        for cell in self.level(Kind::Cell).live() {
            let shape = self.shape(Cell::new(cell));
            let sides = &tables.below::<T::Family>(cell, kind as usize)[..shape.sides().len()];
            let pair = |side: usize| tables.side_cells[sides[side].get()];
            right &= (0..sides.len())
                .fold(true, |all, side| all & pair(side).contains(&T::Index::new(cell)));
            // Two simplices that share two sides have the same vertices.
            right &= !shape.is_simplex() || pair(0)[1] == T::Index::NONE || pair(0) != pair(1);
            uses += sides.len();
        }
        let mut named = 0;
        for [first, second] in self.level(kind).live().map(|side| tables.side_cells[side]) {
            right &= first < second || first == T::Index::NONE && second == first;
            named += usize::from(first != T::Index::NONE) + usize::from(second != T::Index::NONE);
        }
        right && named == uses
    }
}
