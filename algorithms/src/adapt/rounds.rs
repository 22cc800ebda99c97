//! Adapting all pieces, in rounds.
//!
//! A round adapts each piece with its shared vertices held still. Those that need work stay
//! *pending*. Each pending vertex then draws the cells about it to one of its parts, the one with
//! the highest priority in that round, so that the next round finds it inside a piece.

use alloc::{vec, vec::Vec};

use meshloom_core::{Result, ensure};
use meshloom_parallel::{Network, map_parts};

use super::balls::Balls;
use super::kernel;
use super::measures::{filling, length};
use super::options::Progress;
use super::piece::{Node, Piece};
use super::rules::Rules;
use super::transit::{Sharers, migrate, share};
use crate::partition::{Objects, Partitioner, Rib};

/// Bounds the time on a metric that cannot be met.
const MOST_ROUNDS: usize = 24;
/// The layers of cells that go with a pending vertex, and the most where edges are far from unit.
const LAYERS: [usize; 2] = [2, 6];
/// The forecast imbalance that is worth dealing the cells out anew.
const UNEVEN: f64 = 1.3;
/// A piece may always grow to this many cells before the cells are dealt out anew.
const SMALL: u64 = 20_000;

/// The most cells that the result may have.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// On all parts together.
    pub total: u64,
    /// On one, for the sake of its indices.
    pub each: u64,
    /// How many cells the mesh has besides those of the pieces.
    pub frozen: u64,
}

impl Limits {
    /// Refuses a result that has `about` that many cells besides the frozen ones.
    pub fn check(&self, net: Network, about: &str, cells: f64) -> Result<()> {
        let (cells, Self { total, each, .. }) = (cells + self.frozen as f64, self);
        let needs = format_args!("the metric needs {about}{cells:.0} cells");
        ensure!(cells <= *total as f64, Overflow, "{needs}, but the limit is {total}");
        let fits = cells <= *each as f64 * net.placement().part_count() as f64;
        ensure!(fits, Overflow, "{needs}, but the indices of a part allow {each}");
        Ok(())
    }
}

/// Collective. Adapts tidy `pieces`, and returns the number of rounds.
pub(super) fn run(
    net: Network,
    pieces: &mut [Piece],
    rules: &Rules,
    limits: Limits,
    progress: Option<&(dyn Fn(Progress) + Sync)>,
) -> Result<usize> {
    let mut forecast = Forecast::of(net, pieces)?;
    // The vertices sample a function only roughly.
    let doubt = if rules.function.is_some() { 64.0 } else { 1.5 };
    limits.check(net, "at least ", forecast.total / doubt)?;
    let (mut round, mut is_uneven) = (1, forecast.is_uneven(rules.part_count));
    loop {
        if is_uneven {
            migrate(net, pieces, forecast.deal(net, pieces)?)?;
            share(net, pieces)?;
        }
        let most = forecast.most_cells(rules.part_count, limits);
        let outgrown = adapt_each(net, pieces, rules, most, &|sweep, cells, waiting| {
            let (cells, waiting) = (cells as u64, waiting as u64);
            progress
                .into_iter()
                .for_each(|report| report(Progress { round, sweep, cells, waiting }));
        })?;
        let cells = pieces.iter().map(|piece| piece.cells().len() as u64).sum();
        // On the way, a mesh may have more cells than it ends with.
        let cells = net.reduce(cells, u64::saturating_add)? as f64;
        limits.check(
            net,
            "at least ",
            if outgrown && rules.part_count == 1 { cells } else { cells / 2.0 },
        )?;

        let sharers = share(net, pieces)?;
        let is_pending = |piece: &Piece| piece.nodes.iter().any(|node| node.is(Node::PENDING));
        if round == MOST_ROUNDS || !net.any(pieces.iter().any(is_pending))? {
            return limits.check(net, "", cells).map(|()| round);
        }
        (round, is_uneven) = (round + 1, outgrown);
        if outgrown {
            forecast = Forecast::of(net, pieces)?;
        } else {
            let each = pieces.iter_mut().zip(sharers).zip(net.local_parts());
            let destinations =
                map_parts(each, |((piece, sharers), own)| draw(piece, &sharers, own, round));
            migrate(net, pieces, destinations)?;
            share(net, pieces)?;
        }
    }
}

/// Tells whether any piece stopped because it had more cells than `most` allows it.
fn adapt_each(
    net: Network,
    pieces: &mut [Piece],
    rules: &Rules,
    [least, most]: [u64; 2],
    progress: &(dyn Fn(usize, usize, usize) + Sync),
) -> Result<bool> {
    let outgrown = map_parts(pieces.iter_mut().enumerate(), |(local, piece)| {
        if !piece.nodes.iter().any(|node| node.is(Node::PENDING)) {
            return Ok(false);
        }
        let own = piece.cells().len() as u64;
        let most = least.max(2 * own).min(most).max(own) as usize;
        let progress = if local == 0 { progress } else { &|_, _, _| {} };
        *piece = kernel::run(core::mem::take(piece), rules, most, progress)?;
        piece.tidy();
        Ok(piece.cells().len() > most)
    });
    net.any(net.agree(outgrown.into_iter().collect::<Result<Vec<_>>>())?.contains(&true))
}

/// How many cells the metric asks for.
struct Forecast {
    total: f64,
    /// The work on all pieces, and on the one with the most.
    work: [f64; 2],
}

impl Forecast {
    fn fillings(piece: &Piece) -> impl Iterator<Item = f64> {
        (0..piece.cells().len()).map(|cell| filling(&piece.points, piece.cell(cell)))
    }

    fn of(net: Network, pieces: &[Piece]) -> Result<Self> {
        let add = |(total, work): (f64, f64), cells: f64| (total + cells, work + cells.max(1.0));
        let sums = map_parts(pieces, |piece| Self::fillings(piece).fold((0.0, 0.0), add));
        let (totals, works): (Vec<_>, Vec<_>) = sums.into_iter().unzip();
        let most = net.reduce(works.iter().copied().fold(0.0, f64::max), f64::max)?;
        Ok(Self { total: net.sum(&totals)?, work: [net.sum(&works)?, most] })
    }

    fn is_uneven(&self, parts: usize) -> bool {
        self.work[1] > (UNEVEN * self.work[0] / parts as f64).max(SMALL as f64 / 10.0)
    }

    /// The cells that any piece may grow to in one round, and that none may pass.
    fn most_cells(&self, parts: usize, limits: Limits) -> [u64; 2] {
        let share = if parts == 1 { u64::MAX } else { (3.0 * self.total / parts as f64) as u64 };
        [share.max(SMALL), limits.total.saturating_mul(2).saturating_add(SMALL).min(limits.each)]
    }

    /// A part for each cell, so that the work is even.
    fn deal(&self, net: Network, pieces: &[Piece]) -> Result<Vec<Vec<u32>>> {
        let (mut ids, mut centers, mut weights) = (Vec::new(), Vec::new(), Vec::new());
        for (piece, part) in pieces.iter().zip(net.local_parts()) {
            ids.extend((0..piece.cells().len() as u64).map(|cell| (part as u64) << 32 | cell));
            centers.extend((0..piece.cells().len()).map(|cell| piece.center(cell)));
            weights.extend(Self::fillings(piece).map(|cells| cells.max(1.0)));
        }
        let objects = Objects::from_arrays(ids, centers, weights);
        let parts = net.agree(Rib.assign(net, &objects, net.placement().part_count()))?;
        let mut parts = parts.into_iter().map(|part| part as u32);
        Ok(pieces.iter().map(|piece| parts.by_ref().take(piece.cells().len()).collect()).collect())
    }
}

/// The part that each cell of `piece`, which is part `own`, is drawn to. The vertices that it is
/// drawn by become pending.
fn draw(piece: &mut Piece, sharers: &Sharers, own: usize, round: usize) -> Vec<u32> {
    // A priority, with the part in its low bits.
    let claim = |part: usize| {
        let mixed = ((round << 20 ^ part) as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32 << 32
            | 1 << 63
            | part as u64
    };
    let (mut of_vertices, mut of_cells) =
        (vec![0; piece.points.len()], vec![0; piece.cells().len()]);
    let mut front = Vec::new();
    for &(vertex, part) in
        sharers.iter().filter(|(v, _)| piece.nodes[*v as usize].is(Node::PENDING))
    {
        of_vertices[vertex as usize] = claim(part).max(of_vertices[vertex as usize]);
        front.push(vertex);
    }
    let balls =
        (!front.is_empty()).then(|| Balls::new(piece.points.len(), &piece.cells().corners, 0));
    for (layer, balls) in (1..=LAYERS[1]).zip(balls.iter().cycle()) {
        front.sort_unstable();
        front.dedup();
        let claims: Vec<_> =
            front.drain(..).map(|vertex| (vertex, of_vertices[vertex as usize])).collect();
        for (vertex, claim) in claims {
            if !piece.nodes[vertex as usize].is(Node::SHARED) {
                piece.nodes[vertex as usize].flags |= Node::PENDING;
            }
            for &cell in balls.of(vertex) {
                of_cells[cell as usize] = claim.max(of_cells[cell as usize]);
                for &other in piece.cell(cell as usize) {
                    let length =
                        || length(&piece.points[vertex as usize], &piece.points[other as usize]);
                    if of_vertices[other as usize] == 0
                        && (layer < LAYERS[0] || !(0.4..2.0).contains(&length()))
                    {
                        of_vertices[other as usize] = claim;
                        front.push(other);
                    }
                }
            }
        }
    }
    of_cells.into_iter().map(|claim| if claim == 0 { own as u32 } else { claim as u32 }).collect()
}
