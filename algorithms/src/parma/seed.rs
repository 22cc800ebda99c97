//! Filling empty parts, which have no neighbours for diffusion to come from.

use alloc::vec::Vec;

use meshloom_core::{Kind, Pack, Result};
use meshloom_parallel::{Inbox, Network, Outbox, Part, link::records};
use meshloom_topology::Topology;

use super::{goal::Goals, survey::Survey};
use crate::Plan;
use crate::partition::object_map::{self, ObjectMap};
use crate::partition::{Objects, Options, Rib, assign_alone};

/// A plan that splits the heaviest parts among the empty ones, if there are any to fill. No part
/// gets heavier by it, and no total lighter, so it cannot raise an imbalance.
pub(super) fn fill_empty_parts<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    survey: &Survey,
    goals: &Goals,
) -> Result<Option<Plan>> {
    let empty: Vec<_> = parts.iter().map(|part| part.resident(0).next().is_none()).collect();
    if !net.any(empty.contains(&true))? {
        return Ok(None);
    }
    let object_maps = ObjectMap::of_all(net, parts)?;
    let heirs = find_heirs(net, &empty, &surpluses(net, survey, &object_maps)?)?;
    if !net.any(heirs.iter().any(|heirs| !heirs.is_empty()))? {
        return Ok(None);
    }
    let objects = object_map::describe(net, parts, &object_maps, &cell_weights(goals))?;
    split_all(net, &object_maps, &objects, &heirs).map(Some)
}

fn cell_weights(goals: &Goals) -> Options {
    let on_cells = goals.list.iter().find(|goal| goals.kind(goal) == Kind::Cell);
    on_cells
        .and_then(|goal| goal.weights)
        .map_or_else(Options::default, |w| Options::default().weights(w))
}

/// How much each part has to give: its load above the mean, or else its objects beyond one.
fn surpluses(net: Network, survey: &Survey, object_maps: &[ObjectMap]) -> Result<Vec<u64>> {
    let mean = survey.state(net)?.mean[0] as u64;
    let spare =
        object_maps.iter().map(|object_map| object_map.sizes.len().saturating_sub(1) as u64);
    let above = survey.loads.iter().zip(spare.clone());
    let above: Vec<_> =
        above.map(|(loads, spare)| loads[0].saturating_sub(mean) * spare.min(1)).collect();
    Ok(if net.any(above.iter().any(|&surplus| surplus > 0))? { above } else { spare.collect() })
}

/// Deals the empty parts out in proportion to `surpluses`. The k-th of them and the part that is
/// to fill it meet at part k.
fn find_heirs(net: Network, empty: &[bool], surpluses: &[u64]) -> Result<Vec<Vec<usize>>> {
    let (places, count) = net.offsets(&empty.iter().map(|&e| e.into()).collect::<Vec<_>>())?;
    let (below, total) = net.offsets(surpluses)?;
    let share =
        |sum: u64| (u128::from(sum) * u128::from(count) / u128::from(total.max(1))) as usize;
    let letters = (0..empty.len()).map(|i| {
        let mut out = Outbox::default();
        (share(below[i])..share(below[i] + surpluses[i])).for_each(|k| false.pack(out.to(k)));
        if empty[i] {
            true.pack(out.to(places[i] as usize));
        }
        out
    });
    let introduce = |inbox: Inbox| {
        let (met, mut out) = (records::<bool>(&inbox)?, Outbox::default());
        if let [(donor, false), (heir, true)] | [(heir, true), (donor, false)] = met[..] {
            heir.pack(out.to(donor));
        }
        Ok(out)
    };
    let met = net.exchange(letters.collect())?.into_iter().map(introduce);
    let told = net.exchange(met.collect::<Result<_>>()?)?;
    told.iter().map(|inbox| Ok(records(inbox)?.into_iter().map(|told| told.1).collect())).collect()
}

fn split_all(
    net: Network,
    object_maps: &[ObjectMap],
    objects: &[Objects],
    heirs: &[Vec<usize>],
) -> Result<Plan> {
    let each = net.local_parts().into_iter().zip(objects).zip(heirs);
    let split = each.map(|((part, objects), heirs)| split(part, objects, heirs));
    let destinations: Vec<_> = net.agree(split.collect())?;
    Ok(object_map::plan(net, object_maps, &destinations, net.placement().part_count()))
}

/// There are no more pieces than objects, so that each has one.
fn split(part: usize, objects: &Objects, heirs: &[usize]) -> Result<Vec<usize>> {
    let chosen = assign_alone(&Rib, objects, objects.len().clamp(1, heirs.len() + 1))?;
    Ok(chosen.into_iter().map(|piece| piece.checked_sub(1).map_or(part, |k| heirs[k])).collect())
}
