//! The cells of a submesh: which part has each, which way it faces, and its id.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Key, Map, ModelEntity, Pack, Result, Shape};
use meshloom_parallel::link::{self, Homes, records};
use meshloom_parallel::{Network, Outbox, Part, map_parts};
use meshloom_topology::{Corners, Topology};

/// An entity of the parent that becomes a cell.
#[derive(Clone, Copy)]
pub(super) struct Chosen {
    pub entity: Entity,
    pub id: u64,
    /// Whether the cell runs against the entity's own order of corners.
    mirrored: bool,
}

impl Chosen {
    pub fn corners<T: Topology>(&self, part: &Part<T>) -> Corners {
        let corners = part.corners(self.entity);
        if self.mirrored { corners.select(part.shape(self.entity).mirror()) } else { corners }
    }
}

pub(super) struct Selection {
    pub dimension: usize,
    /// For each local part, among the entities that it owns.
    pub chosen: Vec<Vec<Chosen>>,
    /// Over all parts.
    pub shapes: Vec<Shape>,
    /// Whether all are sides with a single cell.
    pub one_sided: bool,
}

impl Selection {
    /// Collective. Each part passes the `entities` that reside on it, in any order and with repeats.
    pub fn new<T: Topology>(
        net: Network,
        parts: &[Part<T>],
        mut entities: Vec<Vec<Entity>>,
        dimension: usize,
    ) -> Result<Self> {
        let (mut chosen, mut bits) = (Vec::new(), 0u8);
        for (part, entities) in parts.iter().zip(&mut entities) {
            // By key, so that the order of the cells does not depend on the topology.
            if dimension < T::DIMENSION {
                entities.sort_by_cached_key(|&entity| part.key(entity));
            } else {
                entities.sort_unstable();
            }
            entities.dedup();
            bits = entities.iter().fold(bits, |bits, &entity| bits | 1 << part.shape(entity) as u8);
            let choose = |&entity: &Entity| {
                let id = entity.as_cell().map_or(0, |cell| part.cell_id(cell));
                Chosen { entity, id, mirrored: part.is_reversed(entity) }
            };
            chosen.push(entities.iter().filter(|&&e| part.is_owned(e)).map(choose).collect());
        }
        let one_sided =
            dimension + 1 == T::DIMENSION && face_outwards(net, parts, &entities, &mut chosen)?;
        if dimension < T::DIMENSION {
            let keys = |(part, chosen): (&Part<T>, &Vec<Chosen>)| {
                chosen.iter().map(|chosen| part.key(chosen.entity)).collect()
            };
            let ids = ranks(net, parts.iter().zip(&chosen).map(keys).collect())?;
            chosen.iter_mut().flatten().zip(ids).for_each(|(chosen, id)| chosen.id = id);
        }
        let bits = net.reduce(bits, |a, b| a | b)?;
        let shapes = Shape::ALL.iter().copied().filter(|&shape| bits >> shape as u8 & 1 == 1);
        Ok(Self { dimension, chosen, shapes: shapes.collect(), one_sided })
    }
}

/// A cell's material, and whether it sees a side mirrored.
type View = (ModelEntity, bool);

fn views<T: Topology>(part: &Part<T>, side: Entity, views: &mut Vec<View>) {
    let view = |cell: Cell| {
        let inverted = T::DIMENSION == 3 && part.signed_measure(cell) < 0.0;
        let reflected = part.orientation(cell, side).is_some_and(|seen| seen.reflected);
        (part.classification(cell), reflected != inverted)
    };
    part.for_each_cell(side, |cell| views.extend((!part.is_ghost(cell)).then(|| view(cell))));
}

/// Turns each side out of its cell of the lowest material, if there is just one such. Tells whether
/// every side has a single cell.
fn face_outwards<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    resident: &[Vec<Entity>],
    chosen: &mut [Vec<Chosen>],
) -> Result<bool> {
    let told = map_parts(parts.iter().zip(resident), |(part, sides)| {
        let mut out = Outbox::default();
        for &side in sides.iter().filter(|&&side| !part.is_owned(side)) {
            let mut own = Vec::new();
            views(part, side, &mut own);
            (part.key(side), own).pack(out.to(part.owner(side)));
        }
        out
    });
    let told = net.exchange_neighbors(told, &link::neighborhoods(parts))?;
    let (mut one_sided, mut all) = (true, Vec::new());
    for ((part, chosen), inbox) in parts.iter().zip(chosen).zip(told) {
        let mut heard = Map::<Key, Vec<View>>::default();
        for (_, (key, views)) in records::<(Key, Vec<View>)>(&inbox)? {
            heard.entry(key).or_default().extend(views);
        }
        for chosen in chosen {
            all.clear();
            all.extend(heard.get(&part.key(chosen.entity)).into_iter().flatten());
            views(part, chosen.entity, &mut all);
            all.sort_unstable();
            one_sided &= all.len() == 1;
            if !all.is_empty() && all.get(1).is_none_or(|second| second.0 != all[0].0) {
                chosen.mirrored = all[0].1;
            }
        }
    }
    net.any(!one_sided).map(|any| !any)
}

/// The position of each key among those of all parts, so that ids do not depend on the partition.
/// The keys of a part ascend.
fn ranks(net: Network, keys: Vec<Vec<Key>>) -> Result<Vec<u64>> {
    let homes = Homes::new(net, keys.iter().flatten().map(Key::anchor).max().unwrap_or(0))?;
    let sent = net.exchange(map_parts(&keys, |keys| {
        let mut out = Outbox::default();
        keys.iter().for_each(|key| key.pack(out.to(homes.of(key.anchor()))));
        out
    }))?;
    let met: Vec<_> = net.agree(sent.iter().map(records::<Key>).collect())?;
    let (firsts, _) = net.offsets(&met.iter().map(|all| all.len() as u64).collect::<Vec<_>>())?;
    let answers = met.into_iter().zip(firsts).map(|(mut met, first)| {
        let mut out = Outbox::default();
        met.sort_unstable_by_key(|(_, key)| *key);
        met.into_iter().zip(first..).for_each(|((source, _), rank)| rank.pack(out.to(source)));
        out
    });
    // Homes ascend with the keys, so the answers come in their order.
    let mut ranks = Vec::new();
    for inbox in net.exchange(answers.collect())? {
        ranks.extend(records::<u64>(&inbox)?.into_iter().map(|(_, rank)| rank));
    }
    Ok(ranks)
}
