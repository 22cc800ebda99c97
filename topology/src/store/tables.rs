//! What a full topology stores beyond a reduced one.

use alloc::vec::Vec;

use meshloom_core::{Array, Family, Index, Kind, Reader, Result, Shape, Storage};

use super::{Level, Star, State, gather, pack_array, truncate, unpack_array};

/// The edges and faces of each cell, and the cells of each side.
#[derive(Clone, Default)]
pub struct Tables<S: Storage> {
    /// Edges and faces, as many per cell as the family's widest shape has.
    below: [S::Array<S::Index>; 2],
    /// The first two cells, ascending. A 1D mesh has none of these: its sides are vertices.
    pub(crate) side_cells: S::Array<[S::Index; 2]>,
}

const fn width<F: Family>(dimension: usize) -> usize {
    if dimension < F::WIDEST.dimension() { F::WIDEST.entities(dimension).len() } else { 0 }
}

impl<S: Storage> Tables<S> {
    /// The slots of a cell's edges or faces, filled up with `NONE`.
    #[inline(always)]
    pub(crate) fn below<F: Family>(&self, cell: usize, dimension: usize) -> &[S::Index] {
        let width = width::<F>(dimension);
        &self.below[dimension - 1][cell * width..][..width]
    }

    /// Finds or makes the edges and faces of the cells from `first` on, whose corners are all
    /// among `vertices`. After a failure, [`truncate`](Self::truncate) restores order.
    pub(crate) fn link<F: Family>(
        &mut self,
        levels: &mut [Level<S>; 4],
        first: usize,
        vertices: &[usize],
    ) -> Result<()> {
        let [points, edges, faces, cells] = levels;
        let batch = Batch { cells, ids: &points.ids, first, vertices };
        let ([cell_edges, cell_faces], sides) = (&mut self.below, &mut self.side_cells);
        match F::WIDEST.dimension() {
            1 => Ok(()),
            2 => batch.number::<F, 1>(edges, cell_edges, Some(sides)),
            _ => {
                let (edges, faces) = crate::change::join(
                    cells.len() - first,
                    || batch.number::<F, 1>(edges, cell_edges, None),
                    || batch.number::<F, 2>(faces, cell_faces, Some(sides)),
                );
                edges.and(faces)
            }
        }
    }

    /// Takes `cell` away from `side`, whose other cells are `rest` if it ever had more than two.
    #[inline]
    pub(crate) fn leave(&mut self, side: usize, cell: usize, rest: Option<[usize; 2]>) {
        let pair = &mut self.side_cells[side];
        match rest {
            Some(rest) => *pair = rest.map(|cell| S::Index::new(cell.min(S::Index::NONE.get()))),
            None if pair[0].get() == cell => *pair = [pair[1], S::Index::NONE],
            None if pair[1].get() == cell => pair[1] = S::Index::NONE,
            None => {}
        }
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

    /// The tables after renumbering: `orders` gives the old slots and `names` the new.
    pub(crate) fn gather<F: Family>(
        &self,
        orders: &[Vec<usize>; 4],
        names: &[Vec<S::Index>; 4],
    ) -> Result<Self> {
        let rename =
            |kind: usize, old: S::Index| names[kind].get(old.get()).copied().unwrap_or(old);
        let below =
            |d: usize| gather(&self.below[d - 1], width::<F>(d), &orders[3], |e| rename(d, e));
        let sides = &orders[F::WIDEST.dimension() - 1];
        let side_cells = gather(&self.side_cells, 1, sides, |pair| {
            let [a, b] = pair.map(|cell| rename(Kind::Cell as usize, cell));
            [a.min(b), a.max(b)]
        })?;
        Ok(Self { below: [below(1)?, below(2)?], side_cells })
    }

    pub(crate) fn pack(&self, out: &mut Vec<u8>) {
        self.below.iter().for_each(|table| pack_array(table, out));
        pack_array(&self.side_cells, out);
    }

    pub(crate) fn unpack(input: &mut Reader) -> Result<Self> {
        let below = [unpack_array(input)?, unpack_array(input)?];
        Ok(Self { below, side_cells: unpack_array(input)? })
    }

    pub(crate) fn shrink(&mut self) {
        self.below.iter_mut().for_each(Array::shrink);
        self.side_cells.shrink();
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.below.iter().map(Array::heap_bytes).sum::<usize>() + self.side_cells.heap_bytes()
    }
}

struct Batch<'a, S: Storage> {
    cells: &'a Level<S>,
    ids: &'a [u64],
    first: usize,
    vertices: &'a [usize],
}

impl<S: Storage> Batch<'_, S> {
    #[inline(never)]
    fn number<F: Family, const D: usize>(
        &self,
        level: &mut Level<S>,
        table: &mut S::Array<S::Index>,
        mut sides: Option<&mut S::Array<[S::Index; 2]>>,
    ) -> Result<()> {
        let (width, none) = (width::<F>(D), S::Index::NONE);
        table.try_resize(self.cells.len() * width, none)?;
        // Blank slots are added in strides; those left over go at the end.
        let stride = (self.cells.len() - self.first) / 8 + 1;
        let (mut count, mut star, mut outcome) = (level.len(), Star::default(), Ok(()));
        let listed = core::mem::take(&mut level.around);
        for &vertex in self.vertices {
            let lowest = |row: &[S::Index]| row.iter().all(|corner| corner.get() >= vertex);
            let loose = listed.row(vertex).iter().map(|&slot| (slot, level.row(slot.get())));
            star.begin(self.cells, vertex, loose.filter(|(_, row)| lowest(row)));
            star.scan::<F, S, D>(self.cells, vertex, |used, slot| {
                let place = &mut table[used.cell * width + used.local];
                if used.cell < self.first {
                    *slot = *place;
                    return;
                }
                let cell = S::Index::new(used.cell);
                if *slot == none {
                    if count == level.len() {
                        let mut grow = |length| grow(level, sides.as_deref_mut(), length);
                        if let Err(error) = grow(count + stride).or_else(|_| grow(count + 1)) {
                            outcome = Err(error);
                            return;
                        }
                    }
                    let (vertices, corners) = used.vertices(self.ids);
                    let shape = Shape::ALL[corners - 1];
                    let state = State::new(shape, self.cells.states[used.cell].class());
                    level.fill(count, state, vertices[..corners].iter().copied());
                    *slot = S::Index::new(count);
                    count += 1;
                }
                *place = *slot;
                if let Some(sides) = &mut sides {
                    let pair = &mut sides[slot.get()];
                    if pair[1] == none {
                        pair[usize::from(pair[0] != none)] = cell;
                    } else {
                        level.states[slot.get()].set(State::JUNCTION, true);
                    }
                }
            });
            if outcome.is_err() {
                break;
            }
        }
        level.around = listed;
        level.cut(count);
        sides.into_iter().for_each(|sides| truncate(sides, count));
        outcome
    }
}

#[cold]
fn grow<S: Storage>(
    level: &mut Level<S>,
    sides: Option<&mut S::Array<[S::Index; 2]>>,
    length: usize,
) -> Result<()> {
    sides.map_or(Ok(()), |sides| sides.try_resize(length, [S::Index::NONE; 2]))?;
    level.grow(length)
}
