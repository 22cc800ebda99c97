//! Which partition object each entity belongs to.

use alloc::{vec, vec::Vec};

use meshloom_core::{Cell, Entity, Kind, Map, PartSet, Result, ensure, vector};
use meshloom_parallel::{Network, Part, map_parts};
use meshloom_topology::Topology;

use super::{Objects, Options, weights::Scale};
use crate::Plan;

/// The object of a gap or a ghost.
pub(crate) const NONE: u32 = u32::MAX;

/// Work on the local part at an index, whatever its type.
pub(crate) type Each<'a, R> = &'a (dyn Fn(usize) -> R + Sync);

/// The partition objects of one part, numbered in the order of their first members.
pub(crate) struct ObjectMap {
    /// The object of each cell, by slot.
    pub of_cell: Vec<u32>,
    /// The other entities that bound nothing, each with its object.
    pub loose: Vec<(Entity, u32)>,
    /// How many members each object has.
    pub sizes: Vec<u32>,
}

impl ObjectMap {
    /// Of each local part. Collective.
    pub fn of_all<T: Topology>(net: Network, parts: &[Part<T>]) -> Result<Vec<Self>> {
        let cells = parts.iter().map(|part| part.slot_count(Kind::Cell)).sum();
        Self::of_each(net, cells, &|index| Self::of(&parts[index]))
    }

    fn of_each(net: Network, cells: usize, of: Each<Self>) -> Result<Vec<Self>> {
        let most = net.reduce(cells, usize::max)?;
        ensure!(most < 1 << 31, Overflow, "{most} cells on one rank are too many to partition");
        Ok(map_parts(0..net.local_parts().len(), of))
    }

    fn of<T: Topology>(part: &Part<T>) -> Self {
        let (mut sizes, mut of_set) = (Vec::new(), Map::default());
        let mut enroll = |set: Option<PartSet>| {
            let next = sizes.len();
            let object = set.map_or(next, |set| *of_set.entry(set).or_insert(next));
            sizes.extend((object == next).then_some(0));
            sizes[object] += 1;
            object as u32
        };
        let set_of = |cell| part.has_part_sets().then(|| part.part_set_of(cell)).flatten();
        let mut of_cell = vec![NONE; part.slot_count(Kind::Cell)];
        part.owned_cells().for_each(|cell| of_cell[cell.index()] = enroll(set_of(cell)));
        let loose = part.loose_objects().filter(|&entity| !part.is_ghost(entity));
        let loose = loose.map(|entity| (entity, enroll(None))).collect();
        Self { of_cell, loose, sizes }
    }

    /// Every entity with its object, cells first.
    pub fn members(&self) -> impl Iterator<Item = (Entity, usize)> {
        let cells = self.of_cell.iter().enumerate().filter(|&(_, &object)| object != NONE);
        let cells = cells.map(|(cell, &object)| (Cell::new(cell).into(), object));
        cells.chain(self.loose.iter().copied()).map(|(entity, object)| (entity, object as usize))
    }
}

/// The ids, centres and weights of each part's objects.
pub(crate) fn describe<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    object_maps: &[ObjectMap],
    options: &Options,
) -> Result<Vec<Objects>> {
    let mut above_cells = 0;
    for part in parts {
        part.cells().for_each(|cell| above_cells = above_cells.max(part.cell_id(cell) + 1));
    }
    let firsts = first_loose_ids(net, object_maps, above_cells)?;
    describe_each(net, &|i| describe_part(&parts[i], &object_maps[i], options, firsts[i]))
}

/// Objects that are not cells are numbered after the cells of all ranks, part by part.
fn first_loose_ids(net: Network, object_maps: &[ObjectMap], above_cells: u64) -> Result<Vec<u64>> {
    let above_cells = net.reduce(above_cells, u64::max)?;
    let loose: Vec<_> =
        object_maps.iter().map(|object_map| object_map.loose.len() as u64).collect();
    Ok(net.offsets(&loose)?.0.into_iter().map(|first| above_cells + first).collect())
}

fn describe_each(net: Network, describe: Each<Result<Objects>>) -> Result<Vec<Objects>> {
    net.agree(map_parts(0..net.local_parts().len(), describe).into_iter().collect())
}

fn describe_part<T: Topology>(
    part: &Part<T>,
    object_map: &ObjectMap,
    options: &Options,
    mut next_loose_id: u64,
) -> Result<Objects> {
    let (scale, count) = (Scale::new(part, options)?, object_map.sizes.len());
    let (mut ids, mut centers, mut weights) =
        (vec![u64::MAX; count], vec![[0.0; 3]; count], vec![0.0; count]);
    let components = scale.components();
    let mut several = (components > 1).then(|| (components, vec![0.0; count * components]));
    let cells =
        part.owned_cells_in_space().map(|cell| (cell.into(), object_map.of_cell[cell.index()]));
    for (entity, object) in cells.chain(object_map.loose.iter().copied()) {
        let object = object as usize;
        let (id, center) = match entity.as_cell() {
            Some(cell) => {
                let corners = part.cell_vertices(cell).map(|vertex| part.position(vertex));
                (part.cell_id(cell), vector::mean(corners))
            }
            None => {
                next_loose_id += 1;
                (next_loose_id - 1, part.center(entity))
            }
        };
        let share = vector::scale(center, 1.0 / f64::from(object_map.sizes[object]));
        ids[object] = ids[object].min(id);
        centers[object] = vector::add(centers[object], share);
        for component in 0..components {
            let weight = scale.weigh(part, entity, component)?;
            let apart = several.as_mut().map(|all| &mut all.1[object * components + component]);
            for sum in apart.into_iter().chain([&mut weights[object]]) {
                *sum = (*sum + weight).min(f64::MAX);
            }
        }
    }
    Ok(Objects { ids, centers, weights, several, ..Objects::default() })
}

/// Sends every member where its object goes, which is to one of `count` parts.
pub(crate) fn plan(
    net: Network,
    object_maps: &[ObjectMap],
    destinations: &[Vec<usize>],
    count: usize,
) -> Plan {
    let mut plan = Plan::with_part_count(count);
    for ((part, object_map), to) in net.local_parts().into_iter().zip(object_maps).zip(destinations)
    {
        let leaving = object_map.members().filter(|&(_, object)| to[object] != part);
        leaving.for_each(|(entity, object)| plan.send(part, entity, to[object]));
    }
    plan
}
