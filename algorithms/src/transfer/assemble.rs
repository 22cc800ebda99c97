//! The matrices of one target part, from its overlaps.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use meshloom_parallel::{ExactSum, map_parts};

use super::{
    domain::Domain,
    matrix::{Blocks, Matrix},
    nodes::Nodes,
    options::{Outside, Policy, Preserve},
    panel::Panel,
    polynomials::{Functions, Local},
    products::Products,
    solve::System,
    zones::{APART, MASKED},
};
use crate::supermesh::{
    Overlap, SourceData,
    chart::SLIT,
    pairs::{Pairs, Tally},
    prefetch::prefetch,
};

/// A cell that lacks more than this share of its measure is not covered by the source.
const COVERED: f64 = 1e-11;
/// How many panels the cells of a task are summed in.
const PANELS: usize = 16;

/// How much of a target cell has a source in its zone.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cover {
    Whole,
    Partial,
    /// None of it, and so it takes no part in the projection.
    Bare,
}

/// The source as one target part was given it.
pub(super) struct Supplied<'a> {
    pub pairs: &'a Pairs,
    /// The place of the target part among the local ones.
    pub slot: usize,
    pub functions: &'a Functions,
    pub nodes: &'a Nodes,
    pub zones: Option<&'a SourceData<'a, u32>>,
}

/// The blocks of all cells of one target part.
pub(super) struct Assembly {
    mixed: Vec<Blocks>,
    masses: Vec<Blocks>,
    /// The mass matrices of what the source leaves uncovered, unless the field is zero there.
    gaps: Vec<Blocks>,
    columns: usize,
    pub covers: Vec<Cover>,
    pub uncovered: f64,
    pub tallies: Vec<Tally>,
}

/// What one task gathers from its overlaps.
struct Gathered<'a> {
    blocks: Blocks,
    products: Products<'a>,
    tally: Tally,
    /// Target cells, each with a measure that the source covers and one that is masked.
    covered: Vec<(usize, [f64; 2])>,
    /// Of the last of those cells.
    local: Option<Local<'a>>,
}

impl Supplied<'_> {
    fn zone(&self, overlap: &Overlap<'_>) -> u32 {
        self.zones.map_or(0, |zones| zones.on(overlap)[0])
    }

    fn gather<'a>(&self, to: &Domain<'a>, policy: &Policy) -> Vec<Gathered<'a>> {
        let height = to.nodes.table.width;
        let is_on_source = to.chart.is_curved() && policy.preserve == Preserve::Integral;
        let mut all = self.functions.all().chain(to.functions.all());
        let wants_pieces = is_on_source || all.any(|terms| terms.degree > 0);
        let is_affine = self.functions.are_affine() && to.functions.are_affine();
        if wants_pieces && is_affine && self.zones.is_none() && self.pairs.is_flat() {
            let tasks = self.pairs.jobs[self.slot].tasks();
            return map_parts(tasks, |groups| self.gather_affine(to, groups));
        }
        let start = || Gathered {
            blocks: Blocks::new(height),
            products: Products::new(to.rules, height),
            tally: Tally::default(),
            covered: Vec::new(),
            local: None,
        };
        self.pairs.fold(self.slot, wants_pieces, start, |task, overlap| {
            let (cell, zone) = (overlap.target, self.zone(overlap));
            task.tally.add(overlap.measure);
            if to.zones[cell] == APART || zone != to.zones[cell] && zone != MASKED {
                return;
            }
            if task.covered.last().is_none_or(|last| last.0 != cell) {
                task.covered.push((cell, [0.0; 2]));
                task.local = wants_pieces.then(|| to.functions.in_cell(to.cells, cell));
            }
            let last = task.covered.len() - 1;
            task.covered[last].1[usize::from(zone == MASKED)] += overlap.measure;
            let columns = self.nodes.table.row(overlap.supplied());
            match &task.local {
                _ if zone == MASKED => {}
                Some(local) => {
                    let source =
                        self.functions.in_cell(overlap.source().cells, overlap.source().cell);
                    let [from, to] = [(&source, overlap.images), (local, overlap.pieces)];
                    task.blocks.add(
                        cell as u32,
                        columns,
                        task.products.between(from, to, is_on_source),
                    );
                }
                None => task.blocks.add(cell as u32, columns, &[overlap.measure]),
            }
        })
    }

    /// One task of [`gather`](Self::gather), where all functions are affine and nothing is masked.
    fn gather_affine<'a>(&self, to: &Domain<'a>, groups: Range<usize>) -> Gathered<'a> {
        let (job, sources, targets) =
            (&self.pairs.jobs[self.slot], &self.nodes.table, &to.nodes.table);
        let (mut blocks, mut tally, mut panel) =
            (Blocks::by_node(), Tally::default(), Panel::new());
        let mut covered: Vec<(usize, [f64; 2])> = Vec::new();
        let each = groups.len().div_ceil(PANELS);
        for some in groups.clone().step_by(each).map(|first| first..groups.end.min(first + each)) {
            let cells = some.clone().flat_map(|group| job.targets(group));
            panel.begin(cells.flat_map(|&cell| targets.row(cell as usize)).copied());
            for cell in some.clone().flat_map(|group| job.supplied(group)) {
                prefetch(sources.entries.as_ptr().wrapping_add(cell * sources.width));
            }
            self.pairs.sweep_products(self.slot, some, &mut |overlap, products| {
                match covered.last_mut().filter(|last| last.0 == overlap.target) {
                    Some(last) => last.1[0] += overlap.measure,
                    None => {
                        covered.push((overlap.target, [overlap.measure, 0.0]));
                        panel.turn_to(targets.row(overlap.target));
                    }
                }
                tally.add(overlap.measure);
                panel.add(sources.row(overlap.supplied()), products, &mut blocks);
            });
            panel.empty_into(&mut blocks);
        }
        let products = Products::new(to.rules, targets.width);
        Gathered { blocks, products, tally, covered, local: None }
    }

    /// Each partly covered cell's mass matrix, and the negative of those of its overlaps.
    fn gaps(&self, to: &Domain<'_>, covers: &[Cover]) -> Vec<Blocks> {
        let (job, table) = (&self.pairs.jobs[self.slot], &to.nodes.table);
        let is_partial = |cell: usize| covers[cell] == Cover::Partial;
        let mut gaps = to.masses(&is_partial);
        gaps.extend(map_parts(job.tasks(), |groups| {
            let (mut blocks, mut products) =
                (Blocks::new(table.width), Products::new(to.rules, table.width));
            let mut visit = |overlap: &Overlap<'_>| {
                let cell = overlap.target;
                if is_partial(cell) && self.zone(overlap) == to.zones[cell] {
                    let factor = (&to.functions.in_cell(to.cells, cell), overlap.pieces);
                    blocks.add(
                        cell as u32,
                        table.row(cell),
                        products.between(factor, factor, false),
                    );
                }
            };
            for group in
                groups.filter(|&group| job.targets(group).iter().any(|&c| is_partial(c as usize)))
            {
                self.pairs.sweep(self.slot, group..group + 1, true, &mut visit);
            }
            blocks.negated()
        }));
        gaps
    }
}

impl Assembly {
    /// `integrals` are those of the functions of each cell.
    pub fn new(from: &Supplied<'_>, to: &Domain<'_>, integrals: &[f64], policy: &Policy) -> Self {
        let (gathered, width) = (from.gather(to, policy), to.nodes.table.width);
        let mut measures = vec![[0.0; 2]; to.cells.len()];
        for &(cell, [covered, masked]) in gathered.iter().flat_map(|task| &task.covered) {
            measures[cell] = [measures[cell][0] + covered, measures[cell][1] + masked];
        }
        let (mut uncovered, mut is_filled) = (ExactSum::new(), vec![false; measures.len()]);
        let (is_zero, is_curved) = (policy.outside == Outside::Zero, to.chart.is_curved());
        let cover = |(cell, &[covered, masked]): (usize, &[f64; 2])| {
            let whole: f64 = integrals[cell * width..][..width].iter().sum();
            let slack = whole * if is_curved { SLIT } else { COVERED };
            if to.zones[cell] == APART {
                return Cover::Bare;
            }
            if policy.spreads || whole - covered <= slack {
                is_filled[cell] = is_curved && policy.preserve == Preserve::Constants;
                return Cover::Whole;
            }
            if whole - covered - masked > slack {
                uncovered.add(whole - covered - masked);
            }
            match (is_zero, masked > 0.0, covered > 0.0) {
                (true, true, true) => {
                    is_filled[cell] = true;
                    Cover::Whole
                }
                (true, false, _) | (false, _, true) => Cover::Partial,
                _ => Cover::Bare,
            }
        };
        let covers: Vec<_> = measures.iter().enumerate().map(cover).collect();
        let (mut mixed, tallies): (Vec<_>, _) =
            gathered.into_iter().map(|t| (t.blocks, t.tally)).unzip();
        if is_filled.contains(&true) {
            map_parts(&mut mixed, |blocks| blocks.fill_with_means(&is_filled, integrals));
        }
        let gaps = if is_zero { Vec::new() } else { from.gaps(to, &covers) };
        let masses = to.masses(&|cell| covers[cell] != Cover::Bare);
        Self {
            mixed,
            masses,
            gaps,
            columns: from.nodes.count,
            covers,
            uncovered: uncovered.value(),
            tallies,
        }
    }

    /// The matrices of the cells that `is_in`.
    pub fn system(&self, nodes: &Nodes, is_in: &dyn Fn(usize) -> bool) -> System {
        let Nodes { table, count } = nodes;
        let matrix = |blocks, columns| Matrix::assemble(blocks, table, [*count, columns], is_in);
        let (mixed, mass) = (matrix(&self.mixed, self.columns), matrix(&self.masses, *count));
        let gap = (!self.gaps.is_empty()).then(|| matrix(&self.gaps, *count));
        let mut is_exposed = vec![false; *count];
        for (cell, _) in
            self.covers.iter().enumerate().filter(|(_, cover)| **cover == Cover::Partial)
        {
            if gap.is_none() && is_in(cell) {
                table.row(cell).iter().for_each(|&node| is_exposed[node as usize] = true);
            }
        }
        let weights = mass.map_rows(|_, _, values| values.iter().sum());
        System { mixed, mass, gap, weights, is_exposed }
    }
}
