//! Reading the mesh: the weight of every entity, the load of every part, and their working parts.

use alloc::{vec, vec::Vec};

use meshloom_core::{Entity, Field, Key, Kind, Pack, Result, Shape};
use meshloom_parallel::{Network, Outbox, Part, Partner, link, map_parts};
use meshloom_topology::Topology;

use super::goal::{Goal, Goals, JOINTS, Loads};
use super::progress::State;
use super::working_part::WorkingPart;
use crate::partition::object_map::{Each, ObjectMap};
use crate::partition::view::{View, views};
use crate::partition::weights::{self, Samples};

/// By goal, the weight at each slot; empty where all weigh 1.
type Weights = [Vec<u32>; JOINTS];

type Read<'a> = &'a (dyn Fn(usize, Field<f64>, &Goal) -> Result<Vec<f64>> + Sync);

/// Of each local part.
pub(super) struct Survey {
    pub loads: Vec<Loads>,
    weights: Vec<Weights>,
}

impl Survey {
    /// Collective.
    pub fn new<T: Topology>(net: Network, parts: &[Part<T>], goals: &Goals) -> Result<Self> {
        let count = |index: usize, d| parts[index].resident_and_ghosts(d)[0];
        let read = |index: usize, field, goal: &Goal| read_weights(&parts[index], field, goal);
        Self::take(net, &views(parts), goals, &count, &read)
    }

    /// `count` and `read` are asked about the part at an index.
    fn take(
        net: Network,
        parts: &[View],
        goals: &Goals,
        count: &(dyn Fn(usize, usize) -> usize + Sync),
        read: Read,
    ) -> Result<Self> {
        let (mut loads, mut weights) =
            (vec![Loads::default(); parts.len()], vec![Weights::default(); parts.len()]);
        for (place, goal) in goals.list.iter().enumerate() {
            let d = goal.dimension;
            let Some(field) = goal.weights else {
                let counts = map_parts(0..parts.len(), |index| count(index, d));
                loads.iter_mut().zip(counts).for_each(|(loads, count)| loads[place] = count as u64);
                continue;
            };
            let whole =
                round(net, owners_weights(net, parts, d, &|index| read(index, field, goal))?)?;
            for ((loads, weights), whole) in loads.iter_mut().zip(&mut weights).zip(whole) {
                loads[place] = whole.iter().map(|&weight| u64::from(weight)).sum();
                weights[place] = whole;
            }
        }
        Ok(Self { loads, weights })
    }

    pub fn state(&self, net: Network) -> Result<State> {
        State::of(net, &mut self.loads.iter().copied())
    }

    /// `partners` has the matches of each part's vertices, or is empty if those are not to count.
    pub fn working_parts<T: Topology>(
        self,
        parts: &[Part<T>],
        object_maps: &[ObjectMap],
        partners: &[Vec<Partner>],
        goals: &Goals,
    ) -> Vec<WorkingPart> {
        self.copy_each(&|index, weights| {
            let mut working = draw(&parts[index], &object_maps[index], weights, goals);
            partners.get(index).inspect(|own| add_classes(&mut working, own));
            working
        })
    }

    fn copy_each(self, draw: &(dyn Fn(usize, &Weights) -> WorkingPart + Sync)) -> Vec<WorkingPart> {
        map_parts(
            self.loads.into_iter().zip(self.weights).enumerate(),
            |(index, (loads, weights))| {
                let mut working = draw(index, &weights);
                working.finish(loads);
                working
            },
        )
    }
}

/// The weight at each slot of `dimension`. Gaps and ghosts weigh nothing.
fn read_weights<T: Topology>(
    part: &Part<T>,
    field: Field<f64>,
    &Goal { dimension, component, .. }: &Goal,
) -> Result<Vec<f64>> {
    let kind = Kind::of(dimension, T::DIMENSION);
    let (samples, mut values) =
        (Samples::new(part, field, kind)?, vec![0.0; part.slot_count(kind)]);
    for entity in part.resident(dimension) {
        values[stored(part.index(entity))] =
            samples.at(part, entity, component, weights::check)?.unwrap_or(0.0);
    }
    Ok(values)
}

/// The weights that `read` gives for each part, with the owner's on every copy.
fn owners_weights(
    net: Network,
    parts: &[View],
    dimension: usize,
    read: Each<Result<Vec<f64>>>,
) -> Result<Vec<Vec<f64>>> {
    let read = map_parts(parts.iter().enumerate(), |(index, part)| {
        let (values, mut out) = (read(index)?, Outbox::default());
        for entity in part.shared(dimension).into_iter().filter(|&entity| part.is_owned(entity)) {
            let record = (part.key(entity), values[stored(part.index(entity))]);
            let copies = part.residence(entity).iter().filter(|&&other| other != part.id());
            copies.for_each(|&to| record.pack(out.to(to)));
        }
        Ok((values, out))
    });
    let (mut values, told): (Vec<_>, _) = net.agree(read.into_iter().collect())?;
    let neighbors: Vec<_> = parts.iter().map(|part| part.neighbor_parts().to_vec()).collect();
    let heard = net.exchange_neighbors(told, &neighbors)?;
    for ((part, values), inbox) in parts.iter().zip(&mut values).zip(heard) {
        for (_, (key, value)) in link::records::<(Key, f64)>(&inbox)? {
            part.resolve(key).into_iter().for_each(|e| values[stored(part.index(e))] = value);
        }
    }
    Ok(values)
}

#[inline]
fn stored(index: Option<usize>) -> usize {
    index.expect("an entity with a weight is stored")
}

/// Scales by a power of two, which keeps whole weights exact, so that the heaviest has 31 bits.
fn round(net: Network, weights: Vec<Vec<f64>>) -> Result<Vec<Vec<u32>>> {
    const EXPONENT: u64 = 0x7ff << 52;
    let heaviest = weights.iter().flatten().copied().fold(f64::MIN_POSITIVE, f64::max);
    let unit = f64::from_bits(net.reduce(heaviest, f64::max)?.to_bits() & EXPONENT);
    let whole = |weight: f64| (weight / unit * f64::from(1 << 30) + 0.5) as u32;
    Ok(weights.into_iter().map(|weights| weights.into_iter().map(whole).collect()).collect())
}

/// Nodes take the numbers of the vertices. A lone vertex touches no other part, so it is left out.
fn draw<T: Topology>(
    part: &Part<T>,
    object_map: &ObjectMap,
    weights: &Weights,
    goals: &Goals,
) -> WorkingPart {
    let mut working = WorkingPart::new(part.id(), goals, object_map.sizes.len());
    for vertex in part.vertices().filter(|&vertex| !part.is_ghost(vertex)) {
        let room = part.vertex_cells(vertex).len();
        working.put_node(vertex.index(), part.vertex_id(vertex), part.residence(vertex), room);
    }
    for (entity, object) in by_object(object_map) {
        let shape = part.shape(entity);
        if shape == Shape::Point {
            continue;
        }
        let corners = part.corners(entity);
        let corners = corners.iter().map(|vertex| vertex.index() as u32);
        working.push_element(shape, corners, (part.id() as u32, object as u32), false);
        for (goal, weights) in goals.list.iter().zip(weights) {
            if !weights.is_empty() && goal.dimension <= shape.dimension() {
                for below in part.adjacent(entity, goal.dimension) {
                    working.weights.push(weights[stored(part.index(below))]);
                }
            }
        }
    }
    working
}

/// A class is on every part that has a member. Its id is the complement of their lowest.
fn add_classes(working: &mut WorkingPart, partners: &[Partner]) {
    for matches in partners.chunk_by(|a, b| a.entity == b.entity) {
        let Some(vertex) = matches[0].entity.as_vertex() else { continue };
        let node = working.node(vertex.index() as u32);
        let lowest = matches.iter().map(|m| m.matched.key.ids()[0]).fold(node.id, u64::min);
        let far = matches.iter().flat_map(|m| &m.residence).map(|&part| part as u32);
        let holders: Vec<u32> = node.others.iter().copied().chain(far).collect();
        let class = working.join_class(vertex.index() as u32, !lowest);
        holders.into_iter().for_each(|part| working.set_residence(class, part, true));
    }
}

fn by_object(object_map: &ObjectMap) -> Vec<(Entity, usize)> {
    let mut members: Vec<_> = object_map.members().collect();
    members.sort_by_key(|member| member.1);
    members
}
