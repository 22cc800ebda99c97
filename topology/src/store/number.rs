//! Giving slots to the edges and faces of new cells.
//!
//! Runs of vertices find their edges and faces independently, and only putting those into the
//! arrays goes in order. So any number of threads give the same slots.

use alloc::vec::Vec;

use meshloom_core::{Array, Family, Index, Result, Shape, Storage};

use super::{BLOCK, Incidence, Level, State, VertexScan, fetch, join_side, most_corners, width};
use crate::threads::{free_threads, join, map_parts};

/// How many vertices a run has, and how many runs each thread gets at a time.
const RUN: usize = 4 * BLOCK;
const WAVE: usize = 16;

/// The cells from `first` on.
pub(super) struct Batch<'a, S: Storage> {
    pub cells: &'a Level<S>,
    pub first: usize,
    /// The class of them all, if they have the same.
    pub only_class: Option<u32>,
    /// Of the vertices, unless they ascend with the slots.
    pub ids: Option<&'a [u64]>,
    /// The edges and the faces of the cells before them.
    pub older: [&'a [S::Index]; 2],
}

/// Where the edges, or the faces, of a batch go.
pub(super) struct Target<'a, S: Storage> {
    pub level: &'a mut Level<S>,
    /// Those of each cell of the batch.
    pub rows: &'a mut [S::Index],
    /// The cells of each, if they are sides.
    pub sides: Option<&'a mut S::Array<[S::Index; 2]>>,
}

/// The edges and faces whose lowest vertex is in one run. Threads fill neighbouring runs, and must
/// not write to one cache line.
#[derive(Default)]
#[repr(align(128))]
struct Run<I> {
    found: [Found<I>; 2],
}

/// The edges, or the faces, of a run.
#[derive(Default)]
struct Found<I> {
    states: Vec<State>,
    corners: Vec<I>,
    sides: Vec<[I; 2]>,
    /// The uses of the entities above.
    fresh: Vec<Entry>,
    /// The uses of entities that were there before: their places in the rows, slots and cells.
    known: Vec<(usize, I, I)>,
}

/// A place in the rows, and the number within its run of what goes there.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Entry(usize, u32);

impl<S: Storage> Batch<'_, S> {
    /// `vertices` has all corners of the cells, and `targets` has edges and then, in 3D, faces.
    pub fn number<F: Family>(&self, vertices: &[usize], targets: &mut [Target<S>]) -> Result<()> {
        targets.iter_mut().for_each(|target| target.reserve(F::WIDEST));
        let threads = free_threads(self.cells.len() - self.first);
        if threads > 1 && targets.iter().all(|target| target.level.around.entries() == 0) {
            return self.in_waves::<F>(vertices, targets, threads);
        }
        let mut run = Run::default();
        for vertices in vertices.chunks(RUN) {
            let stored = [0, targets.len() - 1].map(|d| &*targets[d].level);
            self.find::<F>(vertices, stored, &mut run);
            for (target, found) in targets.iter_mut().zip(&run.found) {
                target.put(found)?;
            }
        }
        Ok(())
    }

    /// Finds one wave of runs while the wave before is put. The levels cannot be read meanwhile,
    /// so they must list nothing.
    fn in_waves<F: Family>(
        &self,
        vertices: &[usize],
        targets: &mut [Target<S>],
        threads: usize,
    ) -> Result<()> {
        let (mut filling, mut full, blank) = (Vec::new(), Vec::<Run<_>>::new(), Level::default());
        for wave in vertices.chunks(threads * WAVE * RUN).chain([&[][..]]) {
            filling.resize_with(wave.len().div_ceil(RUN), Run::default);
            let put = |(d, target): (usize, &mut Target<S>)| {
                full.iter().try_for_each(|run| target.put(&run.found[d]))
            };
            let find = |(vertices, run): (_, &mut _)| self.find::<F>(vertices, [&blank; 2], run);
            let (put, _) = join(
                usize::MAX,
                || map_parts(targets.iter_mut().enumerate(), put),
                || map_parts(wave.chunks(RUN).zip(&mut filling), find),
            );
            put.into_iter().collect::<Result<()>>()?;
            core::mem::swap(&mut filling, &mut full);
        }
        Ok(())
    }

    #[inline(never)]
    fn find<F: Family>(&self, vertices: &[usize], stored: [&Level<S>; 2], run: &mut Run<S::Index>) {
        run.found.iter_mut().for_each(Found::clear);
        let (mut scan, mut slots) = (VertexScan::default(), Vec::new());
        for block in vertices.chunks(BLOCK) {
            fetch::<F, S>(self.cells, block.iter().copied(), self.only_class.is_none());
            for &vertex in block {
                let [edges, faces] = &mut run.found;
                self.find_at::<F, 1>(vertex, stored[0], &mut scan, &mut slots, edges);
                if F::WIDEST.dimension() > 2 {
                    self.find_at::<F, 2>(vertex, stored[1], &mut scan, &mut slots, faces);
                }
            }
        }
    }

    /// `slots` is scratch space.
    #[inline(always)]
    fn find_at<F: Family, const D: usize>(
        &self,
        vertex: usize,
        stored: &Level<S>,
        scan: &mut VertexScan<S::Index>,
        slots: &mut Vec<S::Index>,
        found: &mut Found<S::Index>,
    ) {
        scan.run::<F, S, D>(self.cells, stored, vertex);
        // Cells ascend, so what older ones use or have numbered comes first.
        let is_old = |used: &&Incidence<S::Index>| used.cell.get() < self.first;
        let place = |used: &Incidence<S::Index>, first: usize| {
            (used.cell.get() - first) * width::<F>(D) + usize::from(used.local)
        };
        slots.clone_from(&scan.listed);
        slots
            .extend(scan.firsts().take_while(is_old).map(|used| self.older[D - 1][place(used, 0)]));
        let shift = found.states.len().wrapping_sub(slots.len());

        let new = scan.firsts().skip(slots.len() - scan.listed.len());
        let wide = most_corners::<F>(D);
        let start = found.corners.len();
        found.corners.resize(start + wide * new.len(), S::Index::NONE);
        let rows = found.corners[start..].chunks_exact_mut(wide);
        found.states.extend(new.zip(rows).map(|(used, row)| {
            let (vertices, count) = used.vertices::<F, S, D>(vertex, self.cells, self.ids);
            row[..wide].copy_from_slice(&vertices[..wide]);
            let class = || self.cells.states[used.cell.get()].class();
            State::new(Shape::ALL[count - 1], self.only_class.unwrap_or_else(class))
        }));

        let are_sides = D + 1 == F::WIDEST.dimension();
        if are_sides {
            found.sides.resize(found.states.len(), [S::Index::NONE; 2]);
        }
        let (sides, states) = (&mut found.sides[..], &mut found.states[..]);
        let mut fresh = |used: &Incidence<S::Index>| {
            let number = shift.wrapping_add(used.number as usize);
            if are_sides {
                join_side(&mut sides[number], states, number, used.cell);
            }
            Entry(place(used, self.first), number as u32)
        };
        if slots.is_empty() {
            return found.fresh.extend(scan.uses().iter().map(fresh));
        }
        for used in scan.uses().iter().skip_while(is_old) {
            match slots.get(used.number as usize) {
                Some(&slot) => found.known.push((place(used, self.first), slot, used.cell)),
                None => found.fresh.push(fresh(used)),
            }
        }
    }
}

impl<I> Found<I> {
    fn clear(&mut self) {
        self.states.clear();
        self.corners.clear();
        self.sides.clear();
        self.fresh.clear();
        self.known.clear();
    }
}

impl<S: Storage> Target<'_, S> {
    fn reserve(&mut self, widest: Shape) {
        // A side has two cells, and an edge four hexahedra or five tetrahedra.
        let shared_by = if self.sides.is_some() { 2 } else { 4 + usize::from(widest.is_simplex()) };
        let expected = self.level.len() + self.rows.len() / shared_by + self.rows.len() / 32;
        self.level.reserve_for(expected);
        self.sides.iter_mut().for_each(|sides| sides.reserve_for(expected));
    }

    #[inline(never)]
    fn put(&mut self, found: &Found<S::Index>) -> Result<()> {
        let (level, rows) = (&mut *self.level, &mut *self.rows);
        let (start, end) = (level.len(), level.len() + found.states.len());
        if let Some(sides) = &mut self.sides {
            sides.try_resize(end, [S::Index::NONE; 2])?;
            sides[start..].copy_from_slice(&found.sides);
        }
        level.grow(end)?;
        level.states[start..].copy_from_slice(&found.states);
        level.corners[start * level.width..].copy_from_slice(&found.corners);

        // In a loop this short, the cache misses overlap.
        for &Entry(place, number) in &found.fresh {
            rows[place] = S::Index::new(start + number as usize);
        }
        for &(place, slot, cell) in &found.known {
            rows[place] = slot;
            if let Some(sides) = &mut self.sides {
                join_side(&mut sides[slot.get()], &mut level.states, slot.get(), cell);
            }
        }
        Ok(())
    }
}
