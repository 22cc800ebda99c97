//! Following columns of cells from the wall, across parts.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Map, Pack, Reader, Result};
use meshloom_parallel::{Network, Outbox, link, map_parts};

use super::terrain::Terrain;

pub(super) struct Rules {
    /// Whether each model entity is a wall. Without it, the boundary is.
    pub classes: Option<Vec<bool>>,
    pub layers: u64,
}

/// Where columns cross, the least goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Column {
    /// Height over width of the first cell, coarsely, so that rounding errors decide nothing.
    pub aspect: u32,
    pub side: u8,
    /// The id and the part of the first cell.
    pub base: u64,
    pub home: usize,
}

impl Pack for Column {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.aspect, self.side, self.base, self.home).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (aspect, side, base, home) = input.read()?;
        Ok(Self { aspect, side, base, home })
    }
}

/// A column entering a cell.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub column: Column,
    pub layer: u64,
    pub cell: Cell,
    pub through: Entity,
}

/// The steps of each local part that belong to a stack.
pub(super) fn find(
    net: Network,
    parts: &[&dyn Terrain],
    neighbors: &[Vec<usize>],
    rules: &Rules,
) -> Result<Vec<Vec<Step>>> {
    let starts = map_parts(parts, |part| part.starts(rules));
    let claimed = climb(net, parts, neighbors, rules, starts.clone(), &|_, _| true)?;
    let winners = map_parts(claimed, |steps| {
        let mut winners = Map::<Cell, (Column, u64)>::default();
        for Step { column, layer, cell, .. } in steps {
            let best = winners.entry(cell).or_insert((column, layer));
            *best = (column, layer).min(*best);
        }
        winners
    });
    climb(net, parts, neighbors, rules, starts, &|local, step| {
        winners[local].get(&step.cell) == Some(&(step.column, step.layer))
    })
}

type Admit<'a> = &'a (dyn Fn(usize, &Step) -> bool + Sync);

/// Takes every column as far as `admit` lets it, with a round of messages for each part boundary
/// that the longest crosses. A column can be retraced to its wall, so none runs in a circle.
fn climb(
    net: Network,
    parts: &[&dyn Terrain],
    neighbors: &[Vec<usize>],
    rules: &Rules,
    mut fronts: Vec<Vec<Step>>,
    admit: Admit,
) -> Result<Vec<Vec<Step>>> {
    let mut taken = alloc::vec![Vec::new(); parts.len()];
    while net.any(fronts.iter().any(|front| !front.is_empty()))? {
        let work = parts.iter().zip(fronts).zip(&mut taken).enumerate();
        let crossings = map_parts(work, |(local, ((part, front), taken))| {
            let mut out = Outbox::default();
            for mut step in front {
                while admit(local, &step)
                    && let Some(exit) = part.exit(&step)
                {
                    taken.push(step);
                    let Some(next) = part.leave(rules, step, exit, &mut out) else { break };
                    step = next;
                }
            }
            out
        });
        let arrived = parts.iter().zip(net.exchange_neighbors(crossings, neighbors)?);
        let fresh = arrived.map(|(part, inbox)| {
            Ok(link::records(&inbox)?.into_iter().filter_map(|(_, at)| part.enter(at)).collect())
        });
        fronts = fresh.collect::<Result<_>>()?;
    }
    Ok(taken)
}
