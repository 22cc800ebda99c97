//! Adapting all pieces, in rounds.
//!
//! A round adapts each piece with its shared vertices held still. Those that need work stay
//! *pending*. Each pending vertex then draws the cells about it to one of its parts, the one with
//! the highest priority in that round, so that the next round finds it inside a piece.
//!
//! If the mesh is far from its metric, the first rounds only bring all of it roughly to size.

use alloc::{vec, vec::Vec};

use meshloom_core::Result;
use meshloom_parallel::{Network, map_parts};

use super::balls::Balls;
use super::deal::deal;
use super::kernel::{self, Aim};
use super::limits::{Forecast, Limits};
use super::measures::{filling, length};
use super::options::Progress;
use super::piece::{Node, Piece};
use super::rules::Rules;
use super::transit::{Sharers, migrate, share};

/// Bounds the time on a metric that cannot be met.
const MOST_ROUNDS: usize = 24;
/// The most of them that are rough.
const ROUGH_ROUNDS: usize = 10;
/// They end when one vertex in this many is pending.
const STRAGGLERS: u64 = 100;
/// The layers of cells that go with a pending vertex, and the most where edges are far from unit.
const LAYERS: [usize; 2] = [3, 6];

/// What the rounds have done to the pieces.
pub(super) struct Run {
    pub rounds: usize,
    /// Whether the cells were dealt out anew.
    pub has_dealt: bool,
}

/// Collective. Adapts tidy `pieces`.
pub(super) fn run(
    net: Network,
    pieces: &mut [Piece],
    rules: &Rules,
    limits: Limits,
    progress: Option<&(dyn Fn(Progress) + Sync)>,
) -> Result<Run> {
    let mut forecast = Forecast::of(net, pieces, rules, limits)?;
    let (mut round, mut has_dealt) = (1, false);
    let mut is_uneven = forecast.is_uneven(rules.part_count);
    let is_rough = rules.part_count > 1 && forecast.is_rough();
    let mut aim = if is_rough { Aim::Rough } else { Aim::Finished };
    loop {
        if is_uneven && rules.part_count > 1 {
            deal(net, pieces, &|piece, cell| filling(&piece.points, piece.cell(cell)).max(1.0))?;
            has_dealt = true;
        }
        let most = forecast.most_cells(rules.part_count, limits);
        let outgrown = adapt_each(net, pieces, rules, aim, most, &|sweep, cells, waiting| {
            let (cells, waiting) = (cells as u64, waiting as u64);
            progress
                .into_iter()
                .for_each(|report| report(Progress { round, sweep, cells, waiting }));
        })?;
        let cells = pieces.iter().map(|piece| piece.cells().len() as u64).sum();
        // On the way, a mesh may have more cells than it ends with.
        let cells = net.reduce(cells, u64::saturating_add)? as f64;
        let is_stopped = rules.part_count == 1 && cells > most[1] as f64;
        limits.check(net, "at least ", if is_stopped { cells } else { cells / 2.0 })?;

        let sharers = share(net, pieces)?;
        let nodes = || pieces.iter().flat_map(|piece| &piece.nodes);
        let mut counts = [nodes().filter(|node| node.is(Node::PENDING)).count(), nodes().count()]
            .map(|n| n as u64);
        net.sum_counts(&mut counts)?;
        let [pending, vertices] = counts;
        if round == MOST_ROUNDS || (pending == 0 && aim == Aim::Finished) {
            return limits.check(net, "", cells).map(|()| Run { rounds: round, has_dealt });
        }
        (round, is_uneven) = (round + 1, outgrown);
        let is_sized = round > ROUGH_ROUNDS || (!outgrown && STRAGGLERS * pending <= vertices);
        if aim == Aim::Rough && is_sized {
            pieces
                .iter_mut()
                .flat_map(|piece| &mut piece.nodes)
                .for_each(|node| node.flags |= Node::PENDING);
            (aim, is_uneven) = (Aim::Finished, true);
        }
        if is_uneven {
            forecast = Forecast::of(net, pieces, rules, limits)?;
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
    aim: Aim,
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
        *piece = kernel::run(core::mem::take(piece), rules, (aim, most), progress)?;
        piece.tidy();
        Ok(piece.cells().len() > most)
    });
    net.any(net.agree(outgrown.into_iter().collect::<Result<Vec<_>>>())?.contains(&true))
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
