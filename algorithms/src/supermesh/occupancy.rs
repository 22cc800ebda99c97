//! Which parts of its box a part fills, so that it is sent only the cells that are near its own.

use alloc::{vec, vec::Vec};
use core::array::from_fn;

use meshloom_core::{Pack, Reader, Result, ensure};
use meshloom_parallel::{Network, Outbox, link::records, map_parts};

use super::{
    bounds::{Bounds, extent},
    cells::Cells,
};

/// A grid has at most two to this power of squares, or 32 kB.
const MOST_BITS: u32 = 18;

/// A bit for each square of a grid over a box, set where a cell's box meets it.
#[derive(Clone)]
pub(super) struct Occupancy {
    bounds: Bounds,
    /// A square is two to this power of steps wide, along each axis.
    shifts: [u32; 3],
    bits: Vec<u64>,
}

/// Collective. For each local source part, how each of its `partners` fills its box, unless that
/// is most of it.
pub(super) fn ask(
    [sources, targets]: [Network<'_>; 2],
    partners: &[Vec<(usize, Bounds)>],
    cells: &[Cells],
) -> Result<Vec<Vec<(usize, Occupancy)>>> {
    let questions = partners.iter().map(|partners| {
        let mut outbox = Outbox::default();
        partners.iter().for_each(|partner| outbox.to(partner.0).push(0));
        outbox
    });
    let asked = sources.exchange_into(questions.collect(), targets.placement())?;
    let answers = map_parts(cells.iter().zip(asked), |(cells, askers)| {
        let mut outbox = Outbox::default();
        if let Some(occupancy) = askers.first().and_then(|_| Occupancy::of(cells)) {
            askers.iter().for_each(|asker| occupancy.pack(outbox.to(asker.0)));
        }
        outbox
    });
    let answers = targets.exchange_into(answers, sources.placement())?;
    sources.agree(answers.iter().map(records).collect())
}

impl Occupancy {
    /// Squares are half as wide as a typical cell, or wider if there would be too many.
    fn of(cells: &Cells) -> Option<Self> {
        let sample = || cells.boxes.iter().step_by(1 + cells.len() / 64);
        let typical = |axis| sample().map(|b| (extent(b, axis) | 2).ilog2() - 1).sum::<u32>();
        let shifts = from_fn(|axis| typical(axis) / sample().count().max(1) as u32);
        let mut grid = Self { bounds: cells.bounds, shifts, bits: Vec::new() };
        let most = (64 * cells.len() as u128).min(1 << MOST_BITS);
        while grid.len() > most.max(1) {
            let widest = (0..3).max_by_key(|&axis| grid.counts()[axis]).unwrap_or(0);
            grid.shifts[widest] += 1;
        }
        let mut bits = vec![0u64; (grid.len() as usize).div_ceil(64)];
        for bounds in &cells.boxes {
            grid.squares(bounds).for_each(|square| bits[square / 64] |= 1 << (square % 64));
        }
        let filled: u32 = bits.iter().map(|word| word.count_ones()).sum();
        (4 * u128::from(filled) < 3 * grid.len()).then_some(Self { bits, ..grid })
    }

    /// Whether a cell with these `bounds`, which meet the part's, may be near one of the part's.
    pub fn meets(&self, bounds: &Bounds) -> bool {
        self.squares(bounds).any(|square| self.bits[square / 64] >> (square % 64) & 1 == 1)
    }

    fn counts(&self) -> [usize; 3] {
        from_fn(|axis| (extent(&self.bounds, axis) >> self.shifts[axis]) as usize + 1)
    }

    fn len(&self) -> u128 {
        self.counts().map(|count| count as u128).iter().product()
    }

    #[inline]
    fn squares(&self, bounds: &Bounds) -> impl Iterator<Item = usize> + use<> {
        let ([first, last], [nx, ny, _]) = (self.bounds, self.counts());
        let square = |at: i32, k: usize| at.clamp(first[k], last[k]).abs_diff(first[k]);
        let [low, high]: [[usize; 3]; 2] =
            bounds.map(|corner| from_fn(|k| (square(corner[k], k) >> self.shifts[k]) as usize));
        let rows = (low[2]..high[2] + 1)
            .flat_map(move |z| (low[1]..high[1] + 1).map(move |y| (z * ny + y) * nx));
        rows.flat_map(move |row| row + low[0]..row + high[0] + 1)
    }
}

impl Pack for Occupancy {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.bounds, self.shifts).pack(out);
        self.bits.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (bounds, shifts, bits) = input.read()?;
        let grid = Self { bounds, shifts, bits };
        ensure!(grid.len() <= 64 * grid.bits.len() as u128, Format, "a grid is cut short");
        Ok(grid)
    }
}
