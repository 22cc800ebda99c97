//! The dual graph across parts (Xie's thesis, sections 4.4.2, 5.4 and 6.2).
//!
//! Cells within a part are linked directly. For any other link, one end calls at an entity by its
//! key, and the objects there answer, which keeps the graph symmetric.

use alloc::{vec, vec::Vec};

use meshloom_core::{Entity, Key, Pack, Result, Vertex};
use meshloom_parallel::link::{locate_matches, records};
use meshloom_parallel::{Inbox, Network, Outbox, Part, Partner, map_parts};
use meshloom_topology::Topology;

use super::object_map::{NONE, ObjectMap};
use super::view::{View, views};
use super::{Link, Objects};

/// Gives the objects of each part their links; if `local`, only those within the part.
pub(super) fn link<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    object_maps: &[ObjectMap],
    objects: &mut [Objects],
    local: bool,
) -> Result<()> {
    let periodic = net.any(parts.iter().any(|part| part.has_matches()))?;
    let side = T::DIMENSION - 1;
    let partners = if periodic { locate_matches(net, parts, side)? } else { Vec::new() };
    let answers = confer(net, &views(parts), object_maps, objects, &partners, side, local)?;
    assemble_all(net, objects, answers, local, &|index| {
        let (mut pairs, objects) = (Vec::new(), &object_maps[index].of_cell);
        parts[index].for_each_cell_pair(|a, b| pairs.push([a, b].map(|cell| cell.index() as u32)));
        // On their own, so that the cache misses overlap.
        pairs.as_flattened_mut().iter_mut().for_each(|end| *end = objects[*end as usize]);
        pairs.retain(|&[a, b]| a != b && a != NONE && b != NONE);
        pairs
    })
}

/// Returns to each part the answers that concern its objects. Sides have `dimension`.
fn confer(
    net: Network,
    parts: &[View],
    object_maps: &[ObjectMap],
    objects: &[Objects],
    partners: &[Vec<Partner>],
    dimension: usize,
    local: bool,
) -> Result<Vec<Inbox>> {
    let calls = net.exchange(map_parts(0..parts.len(), |i| {
        let partners = partners.get(i).map_or(&[][..], |own| own);
        call(parts[i], &object_maps[i], &objects[i], partners, dimension, local)
    }))?;
    let answers = map_parts(calls.into_iter().enumerate(), |(i, inbox)| {
        answer(parts[i], &object_maps[i], &objects[i], &inbox)
    });
    net.exchange(net.agree(answers.into_iter().collect())?)
}

/// `pairs_of` gives the objects that meet within the local part at an index.
fn assemble_all(
    net: Network,
    objects: &mut [Objects],
    answers: Vec<Inbox>,
    local: bool,
    pairs_of: &(dyn Fn(usize) -> Vec<[u32; 2]> + Sync),
) -> Result<()> {
    let (placement, rank) = (net.placement(), if local { 0 } else { net.rank() as u32 });
    let rank_of = |part| if local { 0 } else { placement.rank_of(part) as u32 };
    let linked =
        map_parts(objects.iter_mut().zip(answers).enumerate(), |(index, (objects, inbox))| {
            let far = records::<(u32, u64, usize)>(&inbox)?.into_iter().map(|(_, record)| record);
            let far =
                far.map(|(object, id, on)| (object, Link { id, rank: rank_of(on), weight: 1 }));
            assemble(objects, &pairs_of(index), &far.collect::<Vec<_>>(), rank);
            Ok(())
        });
    net.agree(linked.into_iter().collect())
}

/// Cells call across shared and matched sides, and other objects at each of their corners.
fn call(
    part: View,
    object_map: &ObjectMap,
    objects: &Objects,
    partners: &[Partner],
    dimension: usize,
    local: bool,
) -> Outbox {
    let (mut out, id) = (Outbox::default(), part.id());
    let mut call = |object: u32, key: Key, to: usize| {
        if !local || to == id {
            (key, object, objects.ids[object as usize]).pack(out.to(to));
        }
    };
    for side in part.shared(dimension) {
        for &to in part.residence(side).iter().filter(|&&to| to > id) {
            for_each_object(part, object_map, side, |object| call(object, part.key(side), to));
        }
    }
    for partner in partners.iter().filter(|partner| part.key(partner.entity) < partner.matched.key)
    {
        for &to in &partner.residence {
            for_each_object(part, object_map, partner.entity, |object| {
                call(object, partner.matched.key, to)
            });
        }
    }
    for &(entity, object) in &object_map.loose {
        for vertex in part.corners(entity).into_iter().map(Entity::from) {
            part.residence(vertex).iter().for_each(|&to| call(object, part.key(vertex), to));
        }
    }
    out
}

fn for_each_object(part: View, object_map: &ObjectMap, entity: Entity, mut visit: impl FnMut(u32)) {
    part.for_each_cell(entity, &mut |cell| match object_map.of_cell[cell.index()] {
        NONE => {}
        object => visit(object),
    });
}

/// Tells both ends of each link its object, and the id and part of the other.
fn answer(part: View, object_map: &ObjectMap, objects: &Objects, inbox: &Inbox) -> Result<Outbox> {
    let mut loose_at: Vec<(Vertex, u32)> = Vec::new();
    for &(entity, object) in &object_map.loose {
        loose_at.extend(part.corners(entity).iter().map(|&vertex| (vertex, object)));
    }
    loose_at.sort_unstable();
    let mut out = Outbox::default();
    for (source, (key, caller, caller_id)) in records::<(Key, u32, u64)>(inbox)? {
        let Some(entity) = part.resolve(key) else { continue };
        let mut join = |object: u32| {
            let id = objects.ids[object as usize];
            if id != caller_id {
                (object, caller_id, source).pack(out.to(part.id()));
                (caller, id, part.id()).pack(out.to(source));
            }
        };
        for_each_object(part, object_map, entity, &mut join);
        if let Some(vertex) = entity.as_vertex() {
            let from = &loose_at[loose_at.partition_point(|at| at.0 < vertex)..];
            from.iter().take_while(|at| at.0 == vertex).for_each(|at| join(at.1));
        }
    }
    Ok(out)
}

/// Sorts both ends of `pairs`, and `far`, into rows, and merges the repeats in each.
fn assemble(objects: &mut Objects, pairs: &[[u32; 2]], far: &[(u32, Link)], rank: u32) {
    let mut ends = vec![0; objects.len()];
    let owners = pairs.as_flattened().iter().chain(far.iter().map(|(object, _)| object));
    owners.for_each(|&object| ends[object as usize] += 1);
    let mut total = 0;
    for end in &mut ends {
        (*end, total) = (total, total + *end);
    }
    let mut links = vec![Link::default(); total];
    let near = |to: u32| Link { id: objects.ids[to as usize], rank, weight: 1 };
    let both = pairs.iter().flat_map(|&[a, b]| [(a, near(b)), (b, near(a))]);
    for (object, link) in both.chain(far.iter().copied()) {
        links[ends[object as usize]] = link;
        ends[object as usize] += 1;
    }
    let (mut start, mut kept) = (0, 0);
    for end in &mut ends {
        links[start..*end].sort_unstable_by_key(|link| link.id);
        for index in start..*end {
            if index > start && links[index].id == links[kept - 1].id {
                links[kept - 1].weight += 1;
            } else {
                links[kept] = links[index];
                kept += 1;
            }
        }
        (start, *end) = (*end, kept);
    }
    links.truncate(kept);
    (objects.ends, objects.links) = (ends, links);
}
