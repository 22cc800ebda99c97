//! Cuts groups of target cells with the source cells near them, and makes overlaps of the shards.

use alloc::vec::Vec;
use core::{array::from_fn, ops::Range};

use meshloom_core::{
    Bounds,
    vector::{Vector, sub},
};

use super::{
    embedded,
    rays::{Rays, image},
    shard::{Member, Shard, Weights, hide_repeats, share},
};
use crate::supermesh::{
    Chart, Overlap, Piece,
    cells::{Cells, NONE},
    chart::{Contact, SLIT},
    lanes::{Ends, Kernel, Lanes},
    search::Job,
};

/// A simplex that lies in a side of two cells counts for one. These are the part of the other, and
/// the pair's [`name`].
pub(in crate::supermesh) type Ceded = Vec<(usize, [u64; 3])>;

/// What to cut, and who is told.
pub(in crate::supermesh) struct Across<'a> {
    pub job: &'a Job,
    /// The place of the job among the local ones.
    pub slot: usize,
    pub chart: &'a Chart,
    pub groups: Range<usize>,
    pub wants_pieces: bool,
    pub visit: &'a mut dyn FnMut(&Overlap<'_>),
    /// Gets the pairs that are left out because the target lies in a side of several sources.
    pub ceded: &'a mut Ceded,
}

#[derive(Default)]
struct Workspace {
    targets: Vec<Member>,
    sources: Vec<Member>,
    /// For 64 sources, the low and the high ends along each axis, from `origin`.
    boxes: Vec<[Ends; 3]>,
    origin: Vector,
    shards: Vec<Shard>,
    /// For each shard of one cell that stays: its source, its number and its target.
    order: Vec<[usize; 3]>,
    pieces: Vec<Piece>,
    images: Vec<Piece>,
}

impl Kernel for Across<'_> {
    #[inline(always)]
    fn run<L: Lanes>(mut self) {
        let (job, mut work) = (self.job, Workspace::default());
        let Some(from) = job.supplies.first().map(|supply| supply.cells.dimension) else { return };
        for group in self.groups.clone().filter(|&group| job.sources(group).next().is_some()) {
            work.list_sources(job, group, self.chart);
            for &cell in job.targets(group) {
                work.targets.clear();
                work.shards.clear();
                work.order.clear();
                list(&job.cells, cell as usize, [0, cell], self.chart, &mut work.targets);
                for target in 0..work.targets.len() {
                    self.cut::<L>(from, target, &mut work);
                }
                self.report(from, cell as usize, &mut work);
            }
        }
    }
}

impl Across<'_> {
    #[inline(always)]
    fn cut<L: Lanes>(&mut self, from: usize, number: usize, work: &mut Workspace) {
        let Workspace { targets, sources, boxes, origin, shards, order, .. } = work;
        let (job, target, first) = (self.job, &targets[number], shards.len());
        let (to, ends) = (job.cells.dimension, ends(target, origin));
        let rays = match self.chart.contact {
            Contact::Curved { .. } => Rays::new(to, target, &job.cells.normals),
            _ => None,
        };
        for (block, start) in boxes.iter().zip((0..).step_by(64)) {
            let mut bits = L::meeting::<3>(block, &ends);
            while bits != 0 {
                let at = start + bits.trailing_zeros() as usize;
                let source = &sources[at];
                bits &= bits - 1;
                if let Some(rays) = &rays {
                    rays.cut(source, at, shards);
                } else if let Contact::Embedded { rounding } = self.chart.contact {
                    let pair = if to < from { [target, source] } else { [source, target] };
                    shards.extend(embedded::cut([to.min(from), to.max(from)], pair, rounding, at));
                }
            }
        }
        self.choose(from, target, sources, &mut shards[first..]);
        let kept = (first..shards.len()).filter(|&shard| !shards[shard].is_hidden);
        order.extend(kept.map(|shard| [shards[shard].source, shard, number]));
    }

    /// Leaves one shard in each place: the nearest, or that of the lowest id.
    #[inline(always)]
    fn choose(&mut self, from: usize, target: &Member, sources: &[Member], shards: &mut [Shard]) {
        let (job, own) = (self.job, self.job.cells.ids[target.label[1] as usize]);
        let supply = |shard: &Shard| &job.supplies[sources[shard.source].label[0] as usize];
        let id = |shard: &Shard| {
            let position = sources[shard.source].label[1] as usize;
            supply(shard).cells.ids[supply(shard).chosen[position] as usize]
        };
        if from < job.cells.dimension {
            for shard in shards {
                let name = name((id(shard), &sources[shard.source]), (own, target));
                shard.is_hidden = job.ceded.binary_search(&name).is_ok();
            }
            return;
        }
        let facing = |shard: &Shard| f64::from(sources[shard.source].facing.signum());
        let covered = |shards: &[Shard]| shards.iter().map(|shard| shard.share).sum::<f64>();
        // One layer of a surface fills the simplex and faces one way. In a solid, only what lies
        // in a side is found twice.
        let is_once = match self.chart.is_curved() {
            true => {
                let sides = shards.iter().map(|shard| shard.sign * shard.share * facing(shard));
                (sides.sum::<f64>().abs() - 1.0).abs() < SLIT && covered(shards) < 1.0 + SLIT
            }
            false => !shards.iter().any(|shard| shard.depths[..=from].contains(&[0.0; 3])),
        };
        if !is_once {
            hide_repeats(shards, &|shard| (shard.distance.to_bits(), id(shard)));
        }
        for shard in shards.iter().filter(|shard| shard.is_hidden && from > job.cells.dimension) {
            let name = name((own, target), (id(shard), &sources[shard.source]));
            self.ceded.push((supply(shard).from, name));
        }
    }

    /// Visits an overlap for each source cell that has shards.
    #[inline(always)]
    fn report(&mut self, from: usize, target: usize, work: &mut Workspace) {
        let Workspace { targets, sources, shards, order, pieces, images, .. } = work;
        let (job, slot, chart) = (self.job, self.slot, self.chart);
        let dimension = from.min(job.cells.dimension);
        if targets.len() > 1 {
            order.sort_unstable();
        }
        for run in order.chunk_by(|a, b| sources[a[0]].label == sources[b[0]].label) {
            let mut measure = 0.0;
            pieces.clear();
            images.clear();
            for &[source, shard, target] in run {
                let (source, shard) = (&sources[source], &shards[shard]);
                let cut = if from < job.cells.dimension { source } else { &targets[target] };
                let whole = cut.measure(dimension);
                measure += shard.share * whole;
                if self.wants_pieces {
                    let piece = |at| piece(cut, dimension, at, whole).turned(chart);
                    pieces.extend(shard.simplices(dimension).map(piece));
                    if chart.is_curved() {
                        add_images(shard, source, dimension, images);
                    }
                }
            }
            let [supply, position] = sources[run[0][0]].label.map(|number| number as usize);
            let (supply, images) =
                (&job.supplies[supply], if chart.is_curved() { &*images } else { &*pieces });
            let overlap =
                Overlap { job, slot, chart, target, supply, position, measure, pieces, images };
            (self.visit)(&overlap);
        }
    }
}

/// The ids of the cell of fewer dimensions and of the other, and which of their simplices meet.
fn name(inner: (u64, &Member), outer: (u64, &Member)) -> [u64; 3] {
    [inner.0, outer.0, u64::from(inner.1.number) << 8 | u64::from(outer.1.number)]
}

#[inline(always)]
fn piece(of: &Member, dimension: usize, at: [Weights; 3], whole: f64) -> Piece {
    let offsets = [of.offset(at[0]), of.offset(at[1]), of.offset(at[2]), [0.0; 3]];
    Piece::new(dimension, of.corners[0], offsets, share(dimension, &at) * whole)
}

/// The pieces of `shard` as they lie on the source. One that turns against the way in which the
/// cells face each other counts negatively, as the tiling needs where rays have crossed.
#[inline(always)]
fn add_images(shard: &Shard, source: &Member, dimension: usize, images: &mut Vec<Piece>) {
    let whole = source.measure(dimension) * shard.sign;
    let mut points = [[0.0; 3]; 8];
    points.iter_mut().zip(&shard.points[..shard.count]).for_each(|(to, at)| *to = image(shard, at));
    let corners = shard.fan(dimension).map(|corners| corners.map(|corner| points[corner]));
    images.extend(corners.map(|at| piece(source, dimension, at, whole)));
}

/// Rounding keeps the order of coordinates, so boxes that meet still meet.
#[inline(always)]
fn ends(member: &Member, origin: &Vector) -> [(f32, f32); 3] {
    let Bounds { low, high } = Bounds::around(member.corners);
    let (low, high) = (sub(low, *origin), sub(high, *origin));
    from_fn(|k| ((low[k] - member.reach) as f32, (high[k] + member.reach) as f32))
}

#[inline(always)]
fn list(cells: &Cells, cell: usize, label: [u32; 2], chart: &Chart, members: &mut Vec<Member>) {
    let facing = cells.facing.get(cell).copied().unwrap_or(1);
    let mut add = |corners: [Vector; 4], vertices, number| {
        let reach = chart.reach(Bounds::around(corners));
        members.push(Member { corners, vertices, reach, facing, number, label });
    };
    match cells.simplex(cell) {
        [NONE, ..] => {
            let (Some(split), row) = (cells.split(cell), cells.corners.row(cell)) else { return };
            for i in 0..split.len() {
                let vertex = |k: usize| row.get(split.corner(i, k)).copied().unwrap_or(NONE);
                add(split.simplex(i).map(|corner| *corner), from_fn(vertex), i as u8);
            }
        }
        row @ [a, b, c, _] => add(row.map(|vertex| cells.points[vertex as usize]), [a, b, c], 0),
    }
}

impl Workspace {
    #[inline(always)]
    fn list_sources(&mut self, job: &Job, group: usize, chart: &Chart) {
        self.sources.clear();
        for (number, hits) in job.sources(group) {
            let supply = &job.supplies[number as usize];
            for hit in hits {
                let (cell, label) = (supply.chosen[hit.position as usize], [number, hit.position]);
                list(&supply.cells, cell as usize, label, chart, &mut self.sources);
            }
        }
        self.origin = self.sources.first().map_or([0.0; 3], |first| first.corners[0]);
        self.boxes.resize(self.sources.len().div_ceil(64), [[[0.0; 64]; 2]; 3]);
        for (block, members) in self.boxes.iter_mut().zip(self.sources.chunks(64)) {
            // Spare lanes fail every comparison.
            block[0][0] = [f32::NAN; 64];
            for (lane, member) in members.iter().enumerate() {
                for ([low, high], ends) in block.iter_mut().zip(ends(member, &self.origin)) {
                    (low[lane], high[lane]) = ends;
                }
            }
        }
    }
}
