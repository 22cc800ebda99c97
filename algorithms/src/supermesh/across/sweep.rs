//! Cuts groups of target cells with the source cells near them, and makes overlaps of the shards.

use alloc::vec::Vec;
use core::ops::Range;

use super::{
    embedded,
    listing::{Listed, list},
    rays::{Met, Rays, distance},
    shard::{Member, Shard, Weights, fan, hide_repeats, share},
    twins::{Outline, join},
};
use crate::supermesh::{
    Chart, Overlap, Piece,
    chart::Contact,
    lanes::{Kernel, Lanes},
    search::Job,
};

/// How far from one the shares of a single layer of shards may add up to, and those of their twins,
/// which leave slits in the target.
const LAYER: [f64; 2] = [1e-10, 1e-2];
/// No shard.
const ABSENT: usize = usize::MAX;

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
    listed: Listed,
    /// The sources whose boxes meet that of a target.
    near: Vec<usize>,
    met: Vec<Met>,
    shards: Vec<Shard>,
    /// On a curved surface, the shards that tile the source.
    twins: Vec<Shard>,
    /// For each shard of one cell that stays: its source, its target, its number and its twin's.
    order: Vec<[usize; 4]>,
    outline: Outline,
    pieces: Vec<Piece>,
    images: Vec<Piece>,
}

impl Kernel for Across<'_> {
    #[inline(always)]
    fn run<L: Lanes>(mut self) {
        let (job, mut work) = (self.job, Workspace::default());
        let Some(from) = job.supplies.first().map(|supply| supply.cells.dimension) else { return };
        for group in self.groups.clone().filter(|&group| job.sources(group).next().is_some()) {
            work.listed.fill(job, group, self.chart);
            for &cell in job.targets(group) {
                work.targets.clear();
                work.shards.clear();
                work.twins.clear();
                work.order.clear();
                let corners = job.cells.simplex(cell as usize);
                list(&job.cells, (cell, corners), [0, cell], self.chart, &mut work.targets);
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
        let Workspace { targets, listed, near, met, shards, twins, order, .. } = work;
        let (job, target, first) = (self.job, &targets[number], shards.len());
        let (to, sources) = (job.cells.dimension, &listed.sources);
        let (first_twin, wants_twins) = (twins.len(), self.wants_pieces);
        listed.find_near::<L>(target, near);
        if let Contact::Embedded { rounding } = self.chart.contact {
            for &at in &*near {
                let pair = if to < from { [target, &sources[at]] } else { [&sources[at], target] };
                shards.extend(embedded::cut([to.min(from), to.max(from)], pair, rounding, at));
            }
        } else if let Some(rays) = Rays::new(to, target, &job.cells.normals) {
            rays.cut::<L>(sources, (near, met), shards, wants_twins.then_some(twins));
        }
        self.choose(from, target, sources, [&mut shards[first..], &mut twins[first_twin..]]);
        let mut others =
            (first_twin..twins.len()).filter(|&twin| !twins[twin].is_hidden).peekable();
        // Both lists are in this order.
        let rank = |shard: &Shard| (shard.source, shard.sign < 0.0);
        let alone = |twin: usize| [twins[twin].source, number, ABSENT, twin];
        for shard in (first..shards.len()).filter(|&shard| !shards[shard].is_hidden) {
            let own = rank(&shards[shard]);
            while let Some(twin) = others.next_if(|&twin| rank(&twins[twin]) < own) {
                order.push(alone(twin));
            }
            let twin = others.next_if(|&twin| rank(&twins[twin]) == own);
            order.push([own.0, number, shard, twin.unwrap_or(ABSENT)]);
        }
        order.extend(others.map(alone));
    }

    /// Leaves one shard in each place: the nearest, or that of the lowest id.
    #[inline(always)]
    fn choose(
        &mut self,
        from: usize,
        target: &Member,
        sources: &[Member],
        [shards, twins]: [&mut [Shard]; 2],
    ) {
        let job = self.job;
        let own = || job.cells.ids[target.label[1] as usize];
        let supply = |shard: &Shard| &job.supplies[sources[shard.source].label[0] as usize];
        let id = |shard: &Shard| {
            let position = sources[shard.source].label[1] as usize;
            supply(shard).cells.ids[supply(shard).chosen[position] as usize]
        };
        if from < job.cells.dimension {
            for shard in shards {
                let name = name((id(shard), &sources[shard.source]), (own(), target));
                shard.is_hidden = job.ceded.binary_search(&name).is_ok();
            }
            return;
        }
        if self.chart.is_curved() {
            let rank = |shard: &Shard| {
                (distance(target, &sources[shard.source], shard).to_bits(), id(shard))
            };
            let side =
                |shard: &Shard| shard.sign * f64::from(sources[shard.source].facing.signum());
            // One layer of a surface fills the simplex and faces one way.
            let is_layer = |shards: &[Shard], slack: f64| {
                let net: f64 = shards.iter().map(|shard| shard.share * side(shard)).sum();
                let covered: f64 = shards.iter().map(|shard| shard.share).sum();
                (net.abs() - 1.0).abs() < slack && covered < 1.0 + slack
            };
            let beside = |a: &Shard, b: &Shard| {
                let [own, other] = [a, b].map(|shard| &sources[shard.source].corners);
                side(a) == side(b) && own.iter().any(|corner| other.contains(corner))
            };
            let is_once = is_layer(shards, LAYER[0]);
            if !is_once {
                hide_repeats(shards, &rank, &|_, _| false);
            }
            if !(twins.is_empty() || is_once && is_layer(twins, LAYER[1])) {
                hide_repeats(twins, &rank, &beside);
            }
        } else if shards.iter().any(|shard| shard.depths[..=from].contains(&[0.0; 3])) {
            // In a solid, only what lies in a side is found twice.
            hide_repeats(shards, &|shard| (0, id(shard)), &|_, _| false);
        }
        for shard in shards.iter().filter(|shard| shard.is_hidden && from > job.cells.dimension) {
            let name = name((own(), target), (id(shard), &sources[shard.source]));
            self.ceded.push((supply(shard).from, name));
        }
    }

    /// Visits an overlap for each source cell that has shards.
    #[inline(always)]
    fn report(&mut self, from: usize, target: usize, work: &mut Workspace) {
        let Workspace { targets, listed, shards, twins, order, outline, pieces, images, .. } = work;
        let sources = &listed.sources;
        let (job, slot, chart) = (self.job, self.slot, self.chart);
        let dimension = from.min(job.cells.dimension);
        if targets.len() > 1 {
            order.sort_unstable();
        }
        for run in order.chunk_by(|a, b| sources[a[0]].label == sources[b[0]].label) {
            let mut measure = 0.0;
            pieces.clear();
            images.clear();
            for &[source, target, shard, twin] in run {
                let (source, shard) = (&sources[source], shards.get(shard));
                let cut = if from < job.cells.dimension { source } else { &targets[target] };
                let whole = cut.measure;
                measure += shard.map_or(0.0, |shard| shard.share * whole);
                if self.wants_pieces && chart.is_curved() {
                    let twin = if dimension == 1 { shard } else { twins.get(twin) };
                    // A piece that turns against the way in which the cells face each other counts
                    // negatively on the source, as its tiling needs where rays have crossed.
                    let there = source.measure * twin.map_or(0.0, |twin| twin.sign);
                    join(shard, twin, outline);
                    for [a, b, c] in fan(dimension, outline.len()) {
                        let on =
                            |mesh: usize| [outline[a][mesh], outline[b][mesh], outline[c][mesh]];
                        let (at, to) = (on(0), on(1));
                        pieces.push(piece(cut, dimension, at, whole).turned(chart));
                        images.push(piece(source, dimension, to, there));
                    }
                } else if let Some(shard) = shard.filter(|_| self.wants_pieces) {
                    let piece = |at| piece(cut, dimension, at, whole).turned(chart);
                    pieces.extend(shard.simplices(dimension).map(piece));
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
