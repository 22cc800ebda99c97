//! Foreseeing how many cells the metric asks for, and refusing too many.

use alloc::vec::Vec;

use meshloom_core::vector::{add, scale};
use meshloom_core::{Result, ensure, ensure_memory};
use meshloom_parallel::{Network, map_parts};

use super::measures::filling;
use super::piece::{Piece, Point};
use super::rules::Rules;
use super::sizing::ask;

/// The forecast imbalance that is worth dealing the cells out anew.
const UNEVEN: f64 = 1.3;
/// A mesh is rough if the work on it is this many times its cells, before or after.
const ROUGH: f64 = 3.0;
/// A piece may always grow to this many cells before the cells are dealt out anew.
const SMALL: u64 = 20_000;
/// And the only piece to this many before the forecast is made anew.
const LARGE: u64 = 1_000_000;
/// What a new cell takes at least, in its piece and then in its part too.
const BYTES: f64 = 300.0;

/// The most cells that the result may have.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// On all parts together.
    pub total: u64,
    /// On one, for the sake of its indices.
    pub each: u64,
    /// How many cells the mesh has besides those of the pieces.
    pub others: u64,
}

impl Limits {
    /// Refuses a result in which the pieces have `about` that many cells.
    pub fn check(&self, net: Network, about: &str, cells: f64) -> Result<()> {
        let (cells, Self { total, each, .. }) = (cells + self.others as f64, self);
        let needs = format_args!("the metric needs {about}{cells:.0} cells");
        ensure!(cells <= *total as f64, Overflow, "{needs}, but the limit is {total}");
        let fits = cells <= *each as f64 * net.placement().part_count() as f64;
        ensure!(fits, Overflow, "{needs}, but the indices of a part allow {each}");
        Ok(())
    }
}

/// How many cells the metric asks for.
pub(super) struct Forecast {
    total: f64,
    /// The work on all pieces, and on the one with the most.
    work: [f64; 2],
    /// How many cells there are now.
    cells: f64,
}

impl Forecast {
    /// Collective. Refuses a count that is clearly past the `limits` or the memory.
    pub fn of(net: Network, pieces: &[Piece], rules: &Rules, limits: Limits) -> Result<Self> {
        let add = |(total, work): (f64, f64), cells: f64| (total + cells, work + cells.max(1.0));
        let sums = map_parts(pieces, |piece| {
            let cells = 0..piece.cells().len();
            cells.map(|cell| filling(&piece.points, piece.cell(cell))).fold((0.0, 0.0), add)
        });
        let (totals, works): (Vec<_>, Vec<_>) = sums.into_iter().unzip();
        let most = net.reduce(works.iter().copied().fold(0.0, f64::max), f64::max)?;
        let total = net.sum(&totals)?;
        // The vertices sample a function only roughly.
        let doubt = if rules.function.is_some() { 64.0 } else { 1.5 };
        limits.check(net, "at least ", total / doubt)?;
        if check_memory(net, pieces, total).is_err() {
            let confirmed = map_parts(pieces, |piece| confirmed(piece, rules));
            let confirmed: Vec<_> = net.agree(confirmed.into_iter().collect())?;
            check_memory(net, pieces, net.sum(&confirmed)?)?;
        }
        let cells: Vec<_> = pieces.iter().map(|piece| piece.cells().len() as f64).collect();
        Ok(Self { total, work: [net.sum(&works)?, most], cells: net.sum(&cells)? })
    }

    /// Whether most cells are far from their size.
    pub fn is_rough(&self) -> bool {
        self.work[0] > ROUGH * self.total.min(self.cells)
    }

    pub fn is_uneven(&self, parts: usize) -> bool {
        self.work[1] > (UNEVEN * self.work[0] / parts as f64).max(SMALL as f64 / 10.0)
    }

    /// The cells that any piece may grow to in one round, and that none may pass.
    pub fn most_cells(&self, parts: usize, limits: Limits) -> [u64; 2] {
        let share =
            ((3.0 * self.total / parts as f64) as u64).max(if parts == 1 { LARGE } else { SMALL });
        [share, limits.total.saturating_mul(2).saturating_add(SMALL).min(limits.each)]
    }
}

/// Collective. Refuses `total` cells if some rank has no room for its even share of them.
fn check_memory(net: Network, pieces: &[Piece], total: f64) -> Result<()> {
    let share = total * pieces.len() as f64 / net.placement().part_count() as f64;
    let held: usize = pieces.iter().map(|piece| piece.cells().len()).sum();
    let what = format_args!("adapting to about {total:.0} cells");
    net.agree(ensure_memory((share - held as f64) * BYTES, what))
}

/// The cells that `piece` needs, if a function must ask for them inside each cell too: it may be
/// fine only in a thin layer that the vertices happen to lie on.
fn confirmed(piece: &Piece, rules: &Rules) -> Result<f64> {
    /// Of the corners. No plane of symmetry has this point.
    const WEIGHTS: [f64; 4] = [0.31, 0.17, 0.29, 0.23];
    let of_cell = |cell: usize| {
        let corners = piece.cell(cell);
        let outer = filling(&piece.points, corners);
        let Some(function) = rules.function else { return Ok(outer) };
        let positions = corners.iter().map(|&vertex| piece.points[vertex as usize].position);
        let sum = positions.clone().zip(WEIGHTS).map(|(x, w)| scale(x, w)).fold([0.0; 3], add);
        let inside = scale(sum, 1.0 / WEIGHTS[..corners.len()].iter().sum::<f64>());
        let metric = ask(function, rules.axes, inside)?;
        let points: Vec<_> = positions.map(|position| Point::new(position, metric)).collect();
        Ok(outer.min(filling(&points, &[0, 1, 2, 3][..corners.len()])))
    };
    (0..piece.cells().len()).map(of_cell).sum()
}
