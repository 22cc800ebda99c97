//! What a full topology stores beyond a reduced one.

use alloc::vec::Vec;

use meshloom_core::{Array, Family, Index, Kind, Reader, Result, Storage};

use super::number::{Batch, Target};
use super::{Level, gather, pack_array, truncate, unpack_array, width};

/// The edges and faces of each cell, and the cells of each side.
#[derive(Clone, Default)]
pub struct Tables<S: Storage> {
    /// Edges and faces, as many per cell as the family's widest shape has.
    below: [S::Array<S::Index>; 2],
    /// The first two cells, ascending. A 1D mesh has none of these: its sides are vertices.
    pub(crate) side_cells: S::Array<[S::Index; 2]>,
}

type Slices<'a, I> = ([&'a mut [I]; 2], &'a mut [[I; 2]]);

impl<S: Storage> Tables<S> {
    /// The slots of a cell's edges or faces, filled up with `NONE`.
    #[inline(always)]
    pub(crate) fn below<F: Family>(&self, cell: usize, dimension: usize) -> &[S::Index] {
        let width = width::<F>(dimension);
        &self.below[dimension - 1][cell * width..][..width]
    }

    /// Those of all cells, row after row.
    pub(crate) fn all_below(&self, dimension: usize) -> &[S::Index] {
        &self.below[dimension - 1]
    }

    /// Finds or makes the edges and faces of the cells from `first` on, whose corners are all
    /// among `vertices` and for which the tables have [grown](Self::grow). After a failure,
    /// [`truncate`](Self::truncate) restores order.
    pub(crate) fn link<F: Family>(
        &mut self,
        levels: &mut [Level<S>; 4],
        first: usize,
        vertices: &[usize],
    ) -> Result<()> {
        let [points, edges, faces, cells] = levels;
        // Ids from a file ascend with the slots, which saves a look-up for each corner.
        let ascending = vertices.len() == points.len() && points.ids.is_sorted();
        let ids = (!ascending).then_some(&*points.ids);
        let widths = [1, 2].map(width::<F>);
        let [(old_edges, new_edges), (old_faces, new_faces)] = {
            let [edges, faces] = &mut self.below;
            [edges.split_at_mut(first * widths[0]), faces.split_at_mut(first * widths[1])]
        };
        let mut targets = [
            Target { level: edges, rows: new_edges, sides: None },
            Target { level: faces, rows: new_faces, sides: None },
        ];
        let targets = &mut targets[..F::WIDEST.dimension() - 1];
        let Some(last) = targets.last_mut() else { return Ok(()) };
        last.sides = Some(&mut self.side_cells);
        let (only_class, older) = (cells.only_class(first), [&*old_edges, &*old_faces]);
        Batch { cells, first, only_class, ids, older }.number::<F>(vertices, targets)
    }

    /// Says that there may soon be that many cells and sides.
    pub(crate) fn reserve_for<F: Family>(&mut self, cells: usize, sides: usize) {
        (1..3).for_each(|d| self.below[d - 1].reserve_for(cells * width::<F>(d)));
        self.side_cells.reserve_for(if F::WIDEST.dimension() > 1 { sides } else { 0 });
    }

    /// Makes room for the edges and faces of that many cells.
    pub(crate) fn grow<F: Family>(&mut self, cells: usize) -> Result<()> {
        let mut tables = self.below.iter_mut().zip(1..);
        tables.try_for_each(|(table, d)| table.try_resize(cells * width::<F>(d), S::Index::NONE))
    }

    /// The edges and faces of the cells, and the cells of the sides.
    pub(crate) fn slices(&mut self) -> Slices<'_, S::Index> {
        (self.below.each_mut().map(|table| &mut **table), &mut self.side_cells)
    }

    /// Forgets the cells and sides beyond these counts.
    pub(crate) fn truncate<F: Family>(&mut self, cells: usize, sides: usize) {
        truncate(&mut self.side_cells, sides);
        if let Some(table) = self.below.get(F::WIDEST.dimension().wrapping_sub(2)) {
            for side in table.iter().skip(cells * F::WIDEST.sides().len()) {
                let pair = self.side_cells.get_mut(side.get()).into_iter().flatten();
                pair.filter(|cell| cell.get() >= cells).for_each(|cell| *cell = S::Index::NONE);
            }
        }
        truncate(&mut self.below[0], cells * width::<F>(1));
        truncate(&mut self.below[1], cells * width::<F>(2));
    }

    /// Follows a renumbering: `orders` gives the old slots and `names` the new.
    pub(crate) fn gather<F: Family>(
        &mut self,
        orders: &[Vec<usize>; 4],
        names: &[Vec<S::Index>; 4],
    ) -> Result<()> {
        let rename =
            |names: &[S::Index], old: S::Index| names.get(old.get()).copied().unwrap_or(old);
        for (table, d) in self.below.iter_mut().zip(1..) {
            let names = &names[d][..];
            gather(table, width::<F>(d), &orders[3], |entity| rename(names, entity))?;
        }
        let cells = &names[Kind::Cell as usize][..];
        gather(&mut self.side_cells, 1, &orders[F::WIDEST.dimension() - 1], |pair| {
            let (a, b) = (rename(cells, pair[0]), rename(cells, pair[1]));
            [a.min(b), a.max(b)]
        })
    }

    pub(crate) fn pack(&self, out: &mut Vec<u8>) {
        self.below.iter().for_each(|table| pack_array(table, out));
        pack_array(&self.side_cells, out);
    }

    pub(crate) fn unpack(input: &mut Reader) -> Result<Self> {
        let below = [unpack_array(input)?, unpack_array(input)?];
        Ok(Self { below, side_cells: unpack_array(input)? })
    }

    pub(crate) fn shrink(&mut self, roomy: bool) {
        self.below.iter_mut().for_each(|table| table.shrink(roomy));
        self.side_cells.shrink(roomy);
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.below.iter().map(Array::heap_bytes).sum::<usize>() + self.side_cells.heap_bytes()
    }
}
