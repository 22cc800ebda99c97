//! Following columns of cells from the wall, across parts.

use alloc::vec::Vec;

use meshloom_core::{Cell, Map, Result};
use meshloom_parallel::{Network, Outbox, link, map_parts};

use super::column::{Column, Rules, Step};
use super::path::Path;

/// The steps of each local part that belong to a stack.
pub(super) fn find(
    net: Network,
    parts: &[&dyn Path],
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
    parts: &[&dyn Path],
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
