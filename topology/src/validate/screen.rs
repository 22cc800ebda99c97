//! Quick proofs that a mesh is in order, by counting rather than by searching.
//!
//! Each passes over the arrays once or twice and says yes, or that it cannot tell. Only then does
//! [`validate`](Mesh::validate) search around every entity, which names the one at fault.

use fixedbitset::FixedBitSet;
use meshloom_core::{Cell, Index, Kind, Vertex};

use crate::store::{BLOCK, State, are_distinct, most_corners, put_in_order, read_ahead, width};
use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// Whether each vertex lists only cells that have it, once each. If the lists are also as long
    /// as the cells' rows together, every cell is listed at all its corners.
    pub(super) fn lists_only_its_cells(&self) -> bool {
        let cells = self.level(Kind::Cell);
        let (rows, mut entries, mut right) = (cells.cell_rows::<T::Family>(), 0, true);
        for vertex in self.level(Kind::Vertex).live() {
            if vertex.is_multiple_of(BLOCK) {
                let ahead = (vertex..vertex + BLOCK).flat_map(|vertex| cells.around.row(vertex));
                read_ahead(ahead.map(|cell| rows.get(cell.get()).map(|row| row[0])));
            }
            let (listed, own) = (cells.around.row(vertex), T::Index::new(vertex));
            let has = |cell: usize| {
                let is_corner = |row: &[_]| row.iter().fold(false, |any, &at| any | (at == own));
                (cells.dead == 0 || cells.is_live(cell))
                    && rows.get(cell).is_some_and(|row| is_corner(row))
            };
            right &= listed.is_sorted_by(|a, b| a < b)
                && listed.iter().fold(true, |all, cell| all & has(cell.get()));
            entries += listed.len();
        }
        right && entries == cells.around.entries()
    }

    /// Whether a full topology has one stored entity for each edge and face of a cell, which lies
    /// in order and knows its cells, and has no others but those that its vertices list.
    pub(super) fn tables_agree(&self) -> bool {
        let distinct = |&kind: &Kind| are_distinct(self.level(kind), self.slot_count(Kind::Vertex));
        T::FULL
            && (T::DIMENSION < 2 || self.cells_agree_with::<1>())
            && (T::DIMENSION < 3 || self.cells_agree_with::<2>())
            && Self::MIDDLE_KINDS.iter().all(distinct)
            && self.sides_know_their_cells()
    }

    /// For the edges or faces, which have dimension `D`.
    fn cells_agree_with<const D: usize>(&self) -> bool {
        let (level, wide) = (self.level(Kind::ALL[D]), most_corners::<T::Family>(D));
        let (mut used, mut right) = (FixedBitSet::with_capacity(level.len()), true);
        for cell in self.cells() {
            if cell.index().is_multiple_of(BLOCK) {
                let ahead = self.block_below(cell, D).iter();
                read_ahead(
                    ahead.map(|slot| level.corners.get(slot.get().wrapping_mul(wide)).copied()),
                );
            }
            let mut corners = [(0, T::Index::NONE); 8];
            for (corner, &vertex) in corners.iter_mut().zip(self.cell_row(cell.index())) {
                *corner = (self.vertex_id(Vertex::new(vertex.get())), vertex);
            }
            for (row, slot) in self.shape(cell).entities(D).iter().zip(self.slots_below(cell, D)) {
                if slot.get() >= level.len() {
                    return false;
                }
                let mut expected = [(0, T::Index::NONE); 4];
                let count = if wide < 4 { wide } else { row.len() };
                (0..count).for_each(|i| expected[i] = corners[usize::from(row[i]) % 8]);
                put_in_order(&mut expected[..count], |(id, _)| id);
                let stored = &level.corners[slot.get() * wide..][..wide];
                right &= stored.iter().zip(expected).fold(true, |same, (&a, b)| same & (a == b.1));
                used.insert(slot.get());
            }
        }
        let accounted = |(slot, state): (usize, &State)| match used.contains(slot) {
            true => !state.is(State::DEAD),
            false => state.is(State::DEAD) || state.is(State::LISTED),
        };
        right && level.states.iter().enumerate().all(accounted)
    }

    /// The edges or faces of a block of cells that starts at `first`.
    fn block_below(&self, first: Cell, dimension: usize) -> &[T::Index] {
        let width = width::<T::Family>(dimension);
        let all = self.topology.tables().map_or(&[][..], |tables| tables.all_below(dimension));
        &all[first.index() * width..all.len().min((first.index() + BLOCK) * width)]
    }

    /// Each cell is one of the two that its sides name, and those name no others.
    fn sides_know_their_cells(&self) -> bool {
        let (Some(tables), Some(&kind)) = (self.topology.tables(), Self::MIDDLE_KINDS.first())
        else {
            return false;
        };
        let (mut uses, mut right) = (0, true);
        for cell in self.level(Kind::Cell).live() {
            if cell.is_multiple_of(BLOCK) {
                let ahead = self.block_below(Cell::new(cell), kind as usize).iter();
                read_ahead(ahead.map(|side| tables.side_cells.get(side.get()).copied()));
            }
            let shape = self.shape(Cell::new(cell));
            let sides = &tables.below::<T::Family>(cell, kind as usize)[..shape.sides().len()];
            let pair = |side: usize| tables.side_cells[sides[side].get()];
            let names = |[a, b]: [T::Index; 2]| (a.get() == cell) | (b.get() == cell);
            right &= (0..sides.len()).fold(true, |all, side| all & names(pair(side)));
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
