//! Intersects groups of target cells with the source cells near them.
//!
//! Three filters come before clipping: the boxes of 64 simplices at a time, the sides of the
//! target and the sides of the source, each against all corners at once. None branches on its
//! outcome.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::vector::Vector;

use super::{
    Chart, Overlap, Piece,
    cells::{Cells, NONE},
    clip::{ABREAST, Polytope, clip},
    lanes::{Ends, Kernel, Lanes},
    prefetch::prefetch,
    products::{CornerProducts, integrate},
    search::Job,
    simplex::{Simplex, range},
};

/// How many source simplices are prepared at a time, so that they stay in the cache.
const BATCH: usize = 2048;

/// What to intersect, and who is told.
pub(super) struct Sweep<'a> {
    pub job: &'a Job,
    /// The place of the job among the local ones.
    pub slot: usize,
    pub chart: &'a Chart,
    pub groups: Range<usize>,
    pub visitor: Visitor<'a>,
}

/// Who is told of each overlap, and what.
pub(super) enum Visitor<'a> {
    /// With whether it wants the pieces.
    Plain(&'a mut dyn FnMut(&Overlap<'_>), bool),
    /// For meshes of nothing but simplices.
    OfProducts(&'a mut dyn FnMut(&Overlap<'_>, &CornerProducts)),
}

impl Kernel for Sweep<'_> {
    /// Visits each overlap once. Those of one target cell come in the order of their sources.
    #[inline(always)]
    fn run<L: Lanes>(mut self) {
        match self.job.cells.dimension {
            1 => self.sweep::<L, 1>(),
            2 => self.sweep::<L, 2>(),
            _ => self.sweep::<L, 3>(),
        }
    }
}

impl Sweep<'_> {
    #[inline(always)]
    fn sweep<L: Lanes, const D: usize>(&mut self) {
        let (job, mut work) = (self.job, Workspace::default());
        work.polytopes.resize(ABREAST, Polytope::default());
        let mut listed = Vec::new();
        for group in self.groups.clone().filter(|&group| job.sources(group).next().is_some()) {
            let (cells, targets) = (&job.cells, job.targets(group));
            listed.clear();
            listed.extend(targets.iter().map(|&cell| Listed {
                cells,
                corners: cells.simplex(cell as usize),
                label: [0, cell],
            }));
            for (supply, hits) in job.sources(group) {
                let cells = &*job.supplies[supply as usize].cells;
                listed.extend(hits.iter().map(|hit| Listed {
                    cells,
                    corners: hit.corners,
                    label: [supply, hit.position],
                }));
            }
            // A loop this short has many cache misses under way at once.
            for Listed { cells, corners, .. } in &listed {
                for &corner in &corners[..=D] {
                    prefetch(cells.points.as_ptr().wrapping_add(corner as usize));
                }
            }
            let (targets, mut sources) = listed.split_at(targets.len());
            work.targets.fill::<D>(targets, &|[_, cell]| cell);
            while !sources.is_empty() {
                let cell =
                    |[supply, at]: [u32; 2]| job.supplies[supply as usize].chosen[at as usize];
                sources = &sources[work.sources.fill::<D>(sources, &cell)..];
                work.find_boxes::<D>();
                work.filter::<L, D>();
                self.intersect::<L, D>(&mut work);
            }
        }
    }

    #[inline(always)]
    fn intersect<L: Lanes, const D: usize>(&mut self, work: &mut Workspace) {
        let Workspace { targets, sources, pairs, pieces, polytopes, .. } = work;
        let parents =
            |&[s, t]: &[u16; 2]| (sources.parents[usize::from(s)], targets.parents[usize::from(t)]);
        let (job, slot, chart, mut measure) = (self.job, self.slot, self.chart, 0.0);
        let overlap = |pair: &[u16; 2], measure: f64| {
            let ([supply, position], [_, target]) = parents(pair);
            let (supply, position, target) =
                (&job.supplies[supply as usize], position as usize, target as usize);
            Overlap {
                job,
                slot,
                chart,
                target,
                supply,
                position,
                measure,
                pieces: &[],
                images: &[],
            }
        };
        for (some, first) in pairs.chunks(ABREAST).zip((0..).step_by(ABREAST)) {
            let mut clipped = [&targets.simplices[0]; ABREAST];
            for ((&[s, t], polytope), clipped) in some.iter().zip(&mut *polytopes).zip(&mut clipped)
            {
                let pair = [&targets.simplices[usize::from(t)], &sources.simplices[usize::from(s)]];
                *clipped = Simplex::begin::<L, D>(pair, polytope);
            }
            clip::<L, D>(&mut polytopes[..some.len()]);
            for (i, pair @ &[s, t]) in some.iter().enumerate() {
                match &mut self.visitor {
                    Visitor::Plain(visit, wants_pieces) => {
                        let mut keep = |piece: Piece| pieces.push(piece.through(chart));
                        let emit = wants_pieces.then_some(&mut keep as &mut dyn FnMut(Piece));
                        measure += clipped[i].end::<D>(&polytopes[i], emit) * chart.stretch;
                        let next = pairs.get(first + i + 1);
                        if measure > 0.0 && next.map(parents) != Some(parents(pair)) {
                            visit(&Overlap { pieces, images: pieces, ..overlap(pair, measure) });
                            measure = 0.0;
                            pieces.clear();
                        }
                    }
                    Visitor::OfProducts(visit) => {
                        let both = [
                            &targets.simplices[usize::from(t)],
                            &sources.simplices[usize::from(s)],
                        ];
                        let found = integrate::<D>(both, clipped[i], &polytopes[i], chart.stretch);
                        if let Some((measure, products)) = &found {
                            visit(&overlap(pair, *measure), products);
                        }
                    }
                }
            }
        }
    }
}

struct Listed<'a> {
    cells: &'a Cells,
    /// As in `Cells::simplex`.
    corners: [u32; 4],
    /// A source's supply and position, or zero and a target's number.
    label: [u32; 2],
}

/// The simplices of some cells, each with the label of its cell.
#[derive(Default)]
struct Prepared {
    simplices: Vec<Simplex>,
    parents: Vec<[u32; 2]>,
}

impl Prepared {
    /// Takes cells until the batch is full, and returns how many.
    #[inline(always)]
    fn fill<const D: usize>(
        &mut self,
        listed: &[Listed<'_>],
        cell: &dyn Fn([u32; 2]) -> u32,
    ) -> usize {
        self.simplices.clear();
        self.parents.clear();
        for (taken, &Listed { cells, corners, label }) in listed.iter().enumerate() {
            if self.simplices.len() >= BATCH {
                return taken;
            }
            if corners[0] != NONE {
                let point = |i: usize| &cells.points[corners[i.min(D)] as usize];
                self.push::<D>([point(0), point(1), point(2), point(3)], label);
            } else if let Some(split) = cells.split(cell(label) as usize) {
                for i in 0..split.len() {
                    self.push::<D>(split.simplex(i), label);
                }
            }
        }
        listed.len()
    }

    #[inline(always)]
    fn push<const D: usize>(&mut self, corners: [&Vector; 4], label: [u32; 2]) {
        if let Some(simplex) = Simplex::new::<D>(corners) {
            self.simplices.push(simplex);
            self.parents.push(label);
        }
    }
}

#[derive(Default)]
struct Workspace {
    targets: Prepared,
    sources: Prepared,
    /// For 64 source simplices, the low and the high ends along each axis, from `origin`.
    boxes: Vec<[Ends; 3]>,
    origin: Vector,
    candidates: Vec<u16>,
    /// A source simplex and a target simplex that no side separates.
    pairs: Vec<[u16; 2]>,
    pieces: Vec<Piece>,
    polytopes: Vec<Polytope>,
}

impl Workspace {
    /// Rounding keeps the order of coordinates, so boxes that meet still meet.
    #[inline(always)]
    fn ends(origin: &Vector, simplex: &Simplex, axis: usize) -> (f32, f32) {
        let (low, high) = range(&simplex.rows[axis]);
        ((low - origin[axis]) as f32, (high - origin[axis]) as f32)
    }

    #[inline(always)]
    fn find_boxes<const D: usize>(&mut self) {
        let simplices = &self.sources.simplices;
        self.origin = self.targets.simplices.first().map_or([0.0; 3], |first| first.corner(0));
        self.candidates.resize(self.candidates.len().max(simplices.len()), 0);
        self.boxes.resize(simplices.len().div_ceil(64), [[[0.0; 64]; 2]; 3]);
        for (block, simplices) in self.boxes.iter_mut().zip(simplices.chunks(64)) {
            // Spare lanes fail every comparison.
            block[0][0] = [f32::NAN; 64];
            for (lane, simplex) in simplices.iter().enumerate() {
                for (axis, [low, high]) in block[..D].iter_mut().enumerate() {
                    (low[lane], high[lane]) = Self::ends(&self.origin, simplex, axis);
                }
            }
        }
    }

    /// Lists the pairs, with those of the same two cells together.
    #[inline(always)]
    fn filter<L: Lanes, const D: usize>(&mut self) {
        self.pairs.clear();
        let mut first = 0;
        while let Some(&cell) = self.targets.parents.get(first) {
            let count = self.targets.parents[first..].iter().take_while(|&&p| p == cell).count();
            let before = self.pairs.len();
            for simplex in first..first + count {
                self.filter_one::<L, D>(simplex);
            }
            if count > 1 {
                self.pairs[before..].sort_unstable();
            }
            first += count;
        }
    }

    #[inline(always)]
    fn filter_one<L: Lanes, const D: usize>(&mut self, number: usize) {
        let (target, sources) = (&self.targets.simplices[number], &self.sources.simplices[..]);
        let ends = |axis| Self::ends(&self.origin, target, axis);
        let (ends, candidates, mut count) =
            ([ends(0), ends(1), ends(2)], &mut self.candidates[..], 0);
        for (block, first) in self.boxes.iter().zip((0u16..).step_by(64)) {
            let mut bits = L::meeting::<D>(block, &ends);
            while bits != 0 {
                candidates[count] = first + bits.trailing_zeros() as u16;
                (bits, count) = (bits & (bits - 1), count + 1);
            }
        }
        let mut kept = 0;
        for i in 0..count {
            let source = candidates[i];
            candidates[kept] = source;
            kept += usize::from(!target.excludes::<L, D>(&sources[usize::from(source)]));
        }
        (count, kept) = (kept, 0);
        for i in 0..count {
            let source = candidates[i];
            candidates[kept] = source;
            kept += usize::from(!sources[usize::from(source)].excludes::<L, D>(target));
        }
        self.pairs.extend(candidates[..kept].iter().map(|&source| [source, number as u16]));
    }
}
