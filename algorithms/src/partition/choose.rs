//! From objects to a plan: the steps that need not look at the mesh.

use alloc::{format, string::String, vec::Vec};

use meshloom_core::Result;
use meshloom_parallel::Network;

use super::object_map::{self, ObjectMap};
use super::partitioner::{choose_alone, choose_checked};
use super::{Objects, Options, Partitioner, relabel};
use crate::Plan;

/// For each local part the new part of each object, and the first reason for a fallback here.
type Choices = (Vec<Vec<usize>>, Option<(usize, String)>);

pub(super) fn plan(
    net: Network,
    method: &dyn Partitioner,
    object_maps: &[ObjectMap],
    objects: Vec<Objects>,
    count: usize,
    options: &Options,
) -> Result<Plan> {
    let (mut destinations, fallback) = match options.local {
        true => assign_locally(net, method, objects, count)?,
        false => assign_globally(net, method, objects, count)?,
    };
    if options.least_movement {
        let sizes = |local: usize, object: usize| object_maps[local].sizes[object].into();
        relabel::keep_most(net, &sizes, &mut destinations, count)?;
    }
    let mut plan = object_map::plan(net, object_maps, &destinations, count);
    let lowest = net.reduce(fallback, |a, b| a.into_iter().chain(b).min())?;
    plan.fallback = lowest.map(|(_, reason)| reason);
    Ok(plan)
}

fn assign_globally(
    net: Network,
    method: &dyn Partitioner,
    objects: Vec<Objects>,
    count: usize,
) -> Result<Choices> {
    let lengths: Vec<_> = objects.iter().map(Objects::len).collect();
    let (all, fallback) = net.agree(choose_checked(net, method, &Objects::join(objects), count))?;
    let mut all = all.into_iter();
    let each = lengths.into_iter().map(|length| all.by_ref().take(length).collect());
    Ok((each.collect(), fallback.map(|reason| (0, reason))))
}

/// Each part is split into a run of the new parts, or joins one whole if there are fewer of those.
fn assign_locally(
    net: Network,
    method: &dyn Partitioner,
    objects: Vec<Objects>,
    count: usize,
) -> Result<Choices> {
    let (before, mut fallback) = (net.placement().part_count() as u64, None);
    let first = |part: usize| (part as u64 * count as u64 / before) as usize;
    let split = net.local_parts().into_iter().zip(objects).map(|(part, objects)| {
        let pieces = (first(part + 1) - first(part)).max(1);
        let (chosen, reason) = choose_alone(method, &objects, pieces)
            .map_err(|error| error.at(format_args!("splitting part {part}")))?;
        if let Some(reason) = reason {
            fallback.get_or_insert((part, format!("splitting part {part}: {reason}")));
        }
        Ok(chosen.into_iter().map(|piece| first(part) + piece).collect())
    });
    Ok((net.agree(split.collect())?, fallback))
}
