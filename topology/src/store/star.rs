//! Telling apart the edges or faces around one vertex.
//!
//! Each edge or face is met in the cells of its lowest vertex, where a table of a few dozen
//! entries recognises it. That numbers a whole mesh with no global table or sort.

use alloc::vec::Vec;

use meshloom_core::{Family, Index, Shape, Storage};

use super::Level;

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

#[derive(Clone, Copy, Default)]
struct Entry<I> {
    round: usize,
    others: [I; 3],
    value: I,
}

/// One use of an edge or face by a cell.
pub(crate) struct Use<'a, I> {
    pub cell: usize,
    /// Its number within the cell.
    pub local: usize,
    cell_corners: &'a [I],
    corners: &'static [u8],
}

impl<I: Index> Use<'_, I> {
    /// Its vertices in the order of [`put_in_order`], and how many there are.
    #[inline(always)]
    pub fn vertices(&self, ids: &[u64]) -> ([usize; 4], usize) {
        let (mut vertices, count) = ([0; 4], self.corners.len());
        for (vertex, &corner) in vertices.iter_mut().zip(self.corners) {
            *vertex = self.cell_corners[usize::from(corner)].get();
        }
        put_in_order(&mut vertices[..count], |vertex| ids[vertex]);
        (vertices, count)
    }
}

/// Puts the vertices of an edge or face in the order that every part agrees on: the lowest global
/// id first, then round towards the lower of its neighbours. Tells whether that reversed them.
#[inline(always)]
pub(crate) fn put_in_order<V: Copy>(vertices: &mut [V], id: impl Fn(V) -> u64) -> bool {
    let count = vertices.len();
    if count == 2 {
        let reversed = id(vertices[1]) < id(vertices[0]);
        let [a, b] = [vertices[usize::from(reversed)], vertices[usize::from(!reversed)]];
        vertices.copy_from_slice(&[a, b]);
        return reversed;
    }
    let given = [0, 1, 2, count - 1].map(|i| vertices[i]);
    let ids = given.map(id);
    let first = (1..count).fold(0, |first, i| if ids[i] < ids[first] { i } else { first });
    let wrap = |i: usize| if i >= count { i - count } else { i } & 3;
    let reversed = ids[wrap(first + count - 1)] < ids[wrap(first + 1)];
    let (step, mut at) = (if reversed { count - 1 } else { 1 }, first);
    for vertex in vertices {
        *vertex = given[at];
        at = wrap(at + step);
    }
    reversed
}

/// Scratch space, reused from vertex to vertex.
#[derive(Default)]
pub(crate) struct Star<I> {
    wanted: Vec<(I, u16)>,
    table: Vec<Entry<I>>,
    round: usize,
}

impl<I: Index> Star<I> {
    /// Forgets the last vertex, and notes the slots and corners of entities at this one that no
    /// cell may have.
    #[inline(always)]
    pub fn begin<'a, S: Storage<Index = I>>(
        &mut self,
        cells: &Level<S>,
        vertex: usize,
        stored: impl Iterator<Item = (I, &'a [I])>,
    ) {
        // At most four edges or faces of a cell meet at a corner.
        let most = 4 * cells.around.row(vertex).len() + stored.size_hint().1.unwrap_or(0);
        if self.table.len() < 2 * most {
            self.table = alloc::vec![Entry::default(); (2 * most).next_power_of_two()];
        }
        self.round += 1;
        for (slot, corners) in stored {
            *self.value(others(corners.len(), |i| corners[i], I::new(vertex))) = slot;
        }
    }

    /// Visits every use of an entity of dimension `D` whose lowest vertex is `vertex`, by ascending
    /// cell. With it comes a value that all uses of that entity share, which starts as the slot
    /// that [`begin`](Self::begin) noted or else as `NONE`.
    #[inline(always)]
    pub fn scan<F: Family, S: Storage<Index = I>, const D: usize>(
        &mut self,
        cells: &Level<S>,
        vertex: usize,
        mut visit: impl FnMut(Use<'_, I>, &mut I),
    ) {
        let (width, centre) = (F::WIDEST.corner_count(), I::new(vertex));
        let row = |cell: I| &cells.corners[cell.get() * width..][..width];
        let shape = |cell: I| F::SHAPE.unwrap_or_else(|| cells.states[cell.get()].shape());

        // No branch here depends on a cell's corners, so their cache misses overlap.
        let around = cells.around.row(vertex);
        self.wanted.resize(around.len(), (I::NONE, 0));
        let mut count = 0;
        for &cell in around {
            let (mut here, mut lower) = (0, 0);
            for (&corner, mask) in row(cell).iter().zip(AT_CORNER[D - 1][shape(cell) as usize]) {
                here |= mask * u16::from(corner == centre);
                lower |= mask * u16::from(corner < centre);
            }
            self.wanted[count] = (cell, here & !lower);
            count += usize::from(here & !lower != 0);
        }

        for position in 0..count {
            let (cell, mut mask) = self.wanted[position];
            let (cell_corners, entities) = (row(cell), shape(cell).entities(D));
            while mask != 0 {
                let local = mask.trailing_zeros() as usize;
                mask &= mask - 1;
                let corners = match (D, F::SHAPE) {
                    (1, _) => &entities[local][..2],
                    (_, Some(only)) => &entities[local][..only.entities(2)[0].len()],
                    _ => entities[local],
                };
                let key = others(corners.len(), |i| cell_corners[usize::from(corners[i])], centre);
                visit(Use { cell: cell.get(), local, cell_corners, corners }, self.value(key));
            }
        }
    }

    #[inline(always)]
    fn value(&mut self, others: [I; 3]) -> &mut I {
        let mixed = (others[0].get() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            ^ (others[1].get() as u64).wrapping_mul(0xc2b2_ae3d_27d4_eb4f);
        let (mut place, mask) = ((mixed >> 40) as usize, self.table.len() - 1);
        loop {
            place &= mask;
            let entry = &mut self.table[place];
            if entry.round != self.round {
                *entry = Entry { round: self.round, others, value: I::NONE };
            }
            if entry.others == others {
                return &mut self.table[place].value;
            }
            place += 1;
        }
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
