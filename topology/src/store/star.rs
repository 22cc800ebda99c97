//! Telling apart the edges or faces around one vertex.
//!
//! Each edge or face is met in the cells of its lowest vertex, where a table of a few dozen
//! entries recognises it. That numbers a whole mesh with no global table or sort.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use meshloom_core::{Family, Index, Shape, Storage, Vertex};

use super::{Level, prefetch, put_in_order};

/// For edges and for faces, each shape and each corner: a bit for every entity at that corner.
const AT_CORNER: [[[u16; 8]; 8]; 2] = {
    let mut masks = [[[0; 8]; 8]; 2];
    let mut case = 0;
    while case < 16 {
        let entities = Shape::ALL[case % 8].entities(case / 8 + 1);
        let mut place = 0;
        while place < 4 * entities.len() {
            let (local, corner) = (place / 4, place % 4);
            if corner < entities[local].len() {
                masks[case / 8][case % 8][entities[local][corner] as usize] |= 1 << local;
            }
            place += 1;
        }
        case += 1;
    }
    masks
};

/// How many vertices ahead of a scan to [`fetch`].
pub(crate) const AHEAD: usize = 3;

/// [Prefetches](prefetch) what a scan reads of the cells around `vertex`, and their states if those
/// are `wanted`.
#[inline(always)]
pub(crate) fn fetch<F: Family, S: Storage>(cells: &Level<S>, vertex: usize, wanted: bool) {
    let width = F::WIDEST.corner_count();
    for cell in cells.around.row(vertex) {
        prefetch(&cells.corners, cell.get() * width);
        if wanted || F::SHAPE.is_none() {
            prefetch(&cells.states, cell.get());
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Entry<I> {
    round: usize,
    others: [I; 3],
    number: u32,
}

/// One use of an edge or face by a cell.
#[derive(Clone, Copy, Default)]
pub(crate) struct Use<I> {
    pub cell: I,
    /// The number of the entity within the cell, and within the star.
    pub local: u8,
    pub number: u32,
}

impl<I: Index> Use<I> {
    /// Its vertices in the order of [`put_in_order`], and how many there are. Without `ids`, the
    /// slots ascend as they do.
    #[inline(always)]
    pub fn vertices<F: Family, S: Storage<Index = I>, const D: usize>(
        self,
        cells: &Level<S>,
        ids: Option<&[u64]>,
    ) -> ([Vertex; 4], usize) {
        let (row, shape) = cell_of::<F, S>(cells, self.cell);
        let (mut vertices, corners) =
            ([Vertex::new(0); 4], corners_of::<F, D>(shape, usize::from(self.local)));
        for (vertex, &corner) in vertices.iter_mut().zip(corners) {
            *vertex = Vertex::new(row[usize::from(corner)].get());
        }
        let id = |vertex: Vertex| ids.map_or(vertex.index() as u64, |ids| ids[vertex.index()]);
        put_in_order(&mut vertices[..corners.len()], id);
        (vertices, corners.len())
    }
}

#[inline(always)]
fn cell_of<F: Family, S: Storage>(cells: &Level<S>, cell: S::Index) -> (&[S::Index], Shape) {
    let width = F::WIDEST.corner_count();
    let shape = F::SHAPE.unwrap_or_else(|| cells.states[cell.get()].shape());
    (&cells.corners[cell.get() * width..][..width], shape)
}

/// A row of the shape's table, with a length that the compiler knows wherever it can.
#[inline(always)]
fn corners_of<F: Family, const D: usize>(shape: Shape, local: usize) -> &'static [u8] {
    let corners = shape.entities(D)[local];
    match (D, F::SHAPE) {
        (1, _) => &corners[..2],
        (_, Some(only)) => &corners[..4 - usize::from(only.is_simplex())],
        _ => corners,
    }
}

/// The edges or faces whose lowest vertex is one vertex, numbered from 0. It is reused from vertex
/// to vertex.
#[derive(Default)]
pub(crate) struct Star<I> {
    /// The slots of those that are listed around the vertex. They have the first numbers.
    pub listed: Vec<I>,
    uses: Vec<Use<I>>,
    use_count: usize,
    /// The first use of each of the others, in the order of their numbers.
    firsts: Vec<Use<I>>,
    count: usize,
    wanted: Vec<(I, u16)>,
    table: Vec<Entry<I>>,
    round: usize,
}

impl<I: Index> Star<I> {
    /// Every use, by ascending cell.
    #[inline]
    pub fn uses(&self) -> &[Use<I>] {
        &self.uses[..self.use_count]
    }

    /// The first use of each entity that is not listed.
    #[inline]
    pub fn firsts(&self) -> &[Use<I>] {
        &self.firsts[self.listed.len()..self.count]
    }

    /// Finds the entities of dimension `D` at `vertex`, among `cells` and those listed in `stored`.
    /// What is found is as good as random, so it steers counts and not branches.
    #[inline(never)]
    pub fn scan<F: Family, S: Storage<Index = I>, const D: usize>(
        &mut self,
        cells: &Level<S>,
        stored: &Level<S>,
        vertex: usize,
    ) {
        let (centre, around, listed) =
            (I::new(vertex), cells.around.row(vertex), stored.around.row(vertex));
        // At most four edges or faces of a cell meet at a corner.
        self.make_room(4 * around.len() + listed.len() + 1);
        let (table, round, mut count) = (&mut self.table[..], self.round, 0);
        for &slot in listed {
            let row = stored.row(slot.get());
            if row.iter().all(|&corner| corner >= centre) {
                number_of(table, round, others(row.len(), |i| row[i], centre), &mut count);
                self.listed.push(slot);
            }
        }

        let (wanted, mut cell_count) = (&mut self.wanted[..], 0);
        for &cell in around {
            let ((row, shape), mut here, mut lower) = (cell_of::<F, S>(cells, cell), 0, 0);
            for (&corner, mask) in row.iter().zip(AT_CORNER[D - 1][shape as usize]) {
                here |= mask * u16::from(corner == centre);
                lower |= mask * u16::from(corner < centre);
            }
            wanted[cell_count] = (cell, here & !lower);
            cell_count += usize::from(here & !lower != 0);
        }

        let (uses, mut use_count) = (&mut self.uses[..], 0);
        let most = if F::SHAPE.is_some() { F::WIDEST.dimension() } else { 4 };
        for &(cell, mut mask) in &wanted[..cell_count] {
            for _ in 0..most {
                uses[use_count] = Use { cell, local: mask.trailing_zeros() as u8, number: 0 };
                use_count += usize::from(mask != 0);
                mask &= mask.wrapping_sub(1);
            }
        }

        let firsts = &mut self.firsts[..];
        for used in &mut uses[..use_count] {
            let Use { cell, local, .. } = *used;
            let (row, shape) = cell_of::<F, S>(cells, cell);
            let corners = corners_of::<F, D>(shape, usize::from(local));
            let key = others(corners.len(), |i| row[usize::from(corners[i])], centre);
            let next = count as usize;
            used.number = number_of(table, round, key, &mut count);
            // Copying `used` whole would wait for the store above.
            firsts[next] = Use { cell, local, number: next as u32 };
        }
        (self.use_count, self.count) = (use_count, count as usize);
    }

    fn make_room(&mut self, most: usize) {
        if self.uses.len() < most {
            self.table = alloc::vec![Entry::default(); (4 * most).next_power_of_two()];
            self.uses.resize(self.table.len() / 4, Use::default());
            self.firsts.resize(self.uses.len(), Use::default());
            self.wanted.resize(self.uses.len(), (I::NONE, 0));
        }
        self.listed.clear();
        self.round += 1;
    }
}

/// The number of the entity with these vertices, which is the next if it is new in this round.
#[inline(always)]
fn number_of<I: Index>(
    table: &mut [Entry<I>],
    round: usize,
    others: [I; 3],
    count: &mut u32,
) -> u32 {
    let mixed = (others[0].get() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        ^ (others[1].get() as u64).wrapping_mul(0xc2b2_ae3d_27d4_eb4f);
    let mut place = (mixed >> 40) as usize;
    loop {
        place &= table.len() - 1;
        let entry = &mut table[place];
        let fresh = entry.round != round;
        let differences = (0..3).fold(0, |bits, i| bits | entry.others[i].get() ^ others[i].get());
        if select_unpredictable(fresh, 0, differences) == 0 {
            *entry =
                Entry { round, others, number: select_unpredictable(fresh, *count, entry.number) };
            *count += u32::from(fresh);
            return entry.number;
        }
        place += 1;
    }
}

/// The vertices of an entity other than its `lowest`, descending.
#[inline(always)]
fn others<I: Index>(count: usize, corner: impl Fn(usize) -> I, lowest: I) -> [I; 3] {
    let sorted = |a: I, b: I| (a.min(b), a.max(b));
    let (a, b) = sorted(corner(0), corner(1));
    if count == 2 {
        return [b, lowest, lowest];
    }
    let (c, d) = if count == 3 { (lowest, corner(2)) } else { sorted(corner(2), corner(3)) };
    let (inner, highest) = sorted(b, d);
    let (low, high) = sorted(a.max(c), inner);
    [highest, high, low]
}
