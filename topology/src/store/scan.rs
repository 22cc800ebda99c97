//! Telling apart the edges or faces around one vertex.
//!
//! Each edge or face is met in the cells of its lowest vertex, where a table of a few dozen
//! entries recognises it. That numbers a whole mesh with no global table or sort.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use meshloom_core::{Family, Index, Storage, Vertex};

use super::at_corners::{AT_CORNERS, NO_CORNER};
use super::order::sorted;
use super::{Level, most_corners, put_in_order, read_ahead, tally::Tally};

/// How many vertices have their cells fetched at once. Their cache lines fit the second level.
pub(crate) const BLOCK: usize = 32;

/// [Reads ahead](read_ahead) what scans need of the cells around `vertices`, and their `states` if
/// wanted.
#[inline(always)]
pub(crate) fn fetch<F: Family, S: Storage>(
    cells: &Level<S>,
    vertices: impl Iterator<Item = usize> + Clone,
    states: bool,
) {
    let (rows, corners) = (vertices.map(|vertex| cells.around.row(vertex)), cells.cell_rows::<F>());
    read_ahead(rows.clone().map(|row| row.first().copied()));
    for row in rows {
        read_ahead(row.iter().map(|cell| corners[cell.get()][0]));
        if states || F::SHAPE.is_none() {
            read_ahead(row.iter().map(|cell| cells.states[cell.get()]));
        }
    }
}

/// How many other vertices an edge or face can have.
const fn other_count<F: Family, const D: usize>() -> usize {
    most_corners::<F>(D) - 1
}

/// One use of an edge or face by a cell.
#[derive(Clone, Copy, Default)]
pub(crate) struct Incidence<I> {
    pub cell: I,
    /// The number of the entity within the cell, and within the scan.
    pub local: u8,
    pub number: u32,
    /// The first [`other_count`] are its other vertices, ascending and then `NONE`.
    others: [I; 3],
}

impl<I: Index> Incidence<I> {
    /// Its vertices but the lowest.
    #[inline(always)]
    pub fn others<F: Family, const D: usize>(&self) -> impl Iterator<Item = Vertex> {
        let others = self.others[..other_count::<F, D>()].iter();
        others.filter(|&&other| other != I::NONE).map(|other| Vertex::new(other.get()))
    }

    /// Its vertices in the order of [`put_in_order`] and then `NONE`, and how many there are.
    /// Without `ids`, the slots ascend as they do.
    #[inline(always)]
    pub fn vertices<F: Family, S: Storage<Index = I>, const D: usize>(
        &self,
        lowest: usize,
        cells: &Level<S>,
        ids: Option<&[u64]>,
    ) -> ([I; 4], usize) {
        let id = |vertex: I| ids.map_or(vertex.get() as u64, |ids| ids[vertex.get()]);
        let mut vertices = [I::new(lowest), I::NONE, I::NONE, I::NONE];
        if other_count::<F, D>() == 3 && self.others[2] != I::NONE {
            // Only the cell knows which way round a quadrilateral goes.
            let shape = F::SHAPE.unwrap_or_else(|| cells.states[self.cell.get()].shape());
            let corners = shape.entities(2)[usize::from(self.local)];
            let row = &cells.cell_rows::<F>()[self.cell.get()];
            vertices = core::array::from_fn(|i| row[usize::from(corners[i])]);
            put_in_order(&mut vertices, id);
            return (vertices, 4);
        }
        vertices[1..=D].copy_from_slice(&self.others[..D]);
        if ids.is_some() {
            put_in_order(&mut vertices[..=D], id);
        }
        (vertices, D + 1)
    }
}

/// The edges or faces whose lowest vertex is one vertex, numbered from 0. It is reused from vertex
/// to vertex.
#[derive(Default)]
pub(crate) struct VertexScan<I> {
    /// The slots of those that are listed around the vertex. They have the first numbers.
    pub listed: Vec<I>,
    uses: Vec<Incidence<I>>,
    use_count: usize,
    /// The place of the first use of each of the others, in the order of their numbers.
    firsts: Vec<usize>,
    count: usize,
    tally: Tally<I>,
}

impl<I: Index> VertexScan<I> {
    /// Every use, by ascending cell.
    #[inline]
    pub fn uses(&self) -> &[Incidence<I>] {
        &self.uses[..self.use_count]
    }

    /// The first use of each entity that is not listed.
    #[inline]
    pub fn firsts(&self) -> impl ExactSizeIterator<Item = &Incidence<I>> + Clone {
        self.firsts[self.listed.len()..self.count].iter().map(|&place| &self.uses[place])
    }

    /// Finds the entities of dimension `D` at `vertex`, among `cells` and those listed in `stored`.
    /// What is found is as good as random, so it steers counts and not branches.
    #[inline(never)]
    pub fn run<F: Family, S: Storage<Index = I>, const D: usize>(
        &mut self,
        cells: &Level<S>,
        stored: &Level<S>,
        vertex: usize,
    ) {
        let (centre, around, listed) =
            (I::new(vertex), cells.around.row(vertex), stored.around.row(vertex));
        self.make_room(4 * around.len() + listed.len() + 4);
        self.use_count = collect::<F, S, D>(cells, around, centre, &mut self.uses);
        let mut numbers = self.tally.begin(other_count::<F, D>());
        for &slot in listed {
            let mut others =
                stored.row(slot.get()).iter().copied().filter(|&other| other != centre);
            let others = core::array::from_fn(|_| others.next().unwrap_or(I::NONE));
            let others = sorted(others, other_count::<F, D>());
            if others[0] > centre {
                numbers.of(others);
                self.listed.push(slot);
            }
        }
        let firsts = &mut self.firsts[..];
        for (place, used) in self.uses[..self.use_count].iter_mut().enumerate() {
            firsts[numbers.count() as usize] = place;
            used.number = numbers.of(used.others);
        }
        self.count = numbers.count() as usize;
    }

    #[inline(always)]
    fn make_room(&mut self, most: usize) {
        if self.uses.len() < most {
            self.uses.resize(2 * most, Incidence::default());
            self.firsts.resize(2 * most, 0);
        }
        self.tally.forget(self.count, most);
        self.listed.clear();
    }
}

/// Puts into `uses` those by the cells `around` the `centre` that have no lower vertex, and tells
/// how many they are.
#[inline(never)]
fn collect<F: Family, S: Storage, const D: usize>(
    cells: &Level<S>,
    around: &[S::Index],
    centre: S::Index,
    uses: &mut [Incidence<S::Index>],
) -> usize {
    let (rows, words) = (cells.cell_rows::<F>(), other_count::<F, D>());
    let has_apex = F::SHAPE.is_none() && F::WIDEST.dimension() == 3;
    let (mut corners, mut count) = ([S::Index::NONE; NO_CORNER as usize + 1], 0);
    for &cell in around {
        let row = &rows[cell.get()];
        let shape = F::SHAPE.unwrap_or_else(|| cells.states[cell.get()].shape());
        corners[..row.len()].copy_from_slice(row);
        let at = (1..row.len()).fold(0, |at, i| select_unpredictable(row[i] == centre, i, at));
        let at_corner = &AT_CORNERS[D - 1][shape as usize][at];
        let (uses, mut kept) = (&mut uses[count..count + 4], 0);
        for (local, others) in &at_corner[..F::WIDEST.dimension() + usize::from(has_apex)] {
            let other = |i: usize| corners[usize::from(others[i] & NO_CORNER)];
            let (others, used) = (sorted([other(0), other(1), other(2)], words), &mut uses[kept]);
            (used.cell, used.local) = (cell, *local);
            used.others[..words].copy_from_slice(&others[..words]);
            kept += usize::from(others[0] > centre);
        }
        count += kept;
    }
    count
}
