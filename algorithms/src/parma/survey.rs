//! Reading the mesh: the weight of every entity, the load of every part, and their sketches.

use alloc::{vec, vec::Vec};

use meshloom_core::{Entity, Field, Key, Kind, Pack, Result, Shape};
use meshloom_parallel::{Network, Outbox, Part, link, map_parts};
use meshloom_topology::Topology;

use super::progress::State;
use super::sketch::{Counting, Sketch};
use super::{Goals, Loads};
use crate::partition::roster::Roster;
use crate::partition::weights::{self, Samples};

/// By dimension, the weight at each slot; empty where all weigh 1.
type Weights = [Vec<u32>; 4];

/// Of each local part.
pub(super) struct Survey {
    pub loads: Vec<Loads>,
    weights: Vec<Weights>,
}

impl Survey {
    /// Collective.
    pub fn new<T: Topology>(net: Network, parts: &[Part<T>], goals: &Goals) -> Result<Self> {
        let (mut loads, mut weights) =
            (vec![[0; 4]; parts.len()], vec![Weights::default(); parts.len()]);
        for goal in &goals.list {
            let d = goal.dimension;
            let Some(field) = goal.weights else {
                let counts = map_parts(parts, |part| count(part, d));
                loads.iter_mut().zip(counts).for_each(|(loads, count)| loads[d] = count as u64);
                continue;
            };
            let whole = round(net, owners_weights(net, parts, field, d)?)?;
            for ((loads, weights), whole) in loads.iter_mut().zip(&mut weights).zip(whole) {
                loads[d] = whole.iter().map(|&weight| u64::from(weight)).sum();
                weights[d] = whole;
            }
        }
        Ok(Self { loads, weights })
    }

    pub fn state(&self, net: Network) -> Result<State> {
        State::of(net, &mut self.loads.iter().copied())
    }

    pub fn sketch<T: Topology>(
        self,
        parts: &[Part<T>],
        rosters: &[Roster],
        goals: &Goals,
    ) -> Vec<Sketch> {
        let each = parts.iter().zip(rosters).zip(self.loads).zip(self.weights);
        map_parts(each, |(((part, roster), loads), weights)| {
            let mut sketch = Sketch::new(part.id(), Counting::new(goals), roster.sizes.len());
            draw(part, roster, &weights, &mut sketch);
            sketch.finish(loads);
            sketch
        })
    }
}

fn count<T: Topology>(part: &Part<T>, dimension: usize) -> usize {
    let has_ghosts = Kind::ALL.iter().any(|&kind| part.first_ghost(kind) < part.slot_count(kind));
    if has_ghosts { part.resident(dimension).count() } else { part.count(dimension) }
}

/// The weight at each slot of each part, as its owner has it. Gaps and ghosts weigh nothing.
fn owners_weights<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    field: Field<f64>,
    dimension: usize,
) -> Result<Vec<Vec<f64>>> {
    let kind = Kind::of(dimension, T::DIMENSION);
    let read = map_parts(parts, |part| {
        let (samples, mut out) = (Samples::new(part, field, kind)?, Outbox::default());
        let mut values = vec![0.0; part.slot_count(kind)];
        for entity in part.resident(dimension) {
            values[slot(part, entity)] = samples.at(part, entity, weights::check)?.unwrap_or(0.0);
        }
        for entity in part.shared(dimension).filter(|&entity| part.is_owned(entity)) {
            let copies = part.residence(entity).iter().filter(|&&other| other != part.id());
            copies.for_each(|&to| (part.key(entity), values[slot(part, entity)]).pack(out.to(to)));
        }
        Ok((values, out))
    });
    let (mut values, told): (Vec<_>, _) = net.agree(read.into_iter().collect())?;
    let heard = net.exchange_neighbors(told, &link::neighborhoods(parts))?;
    for ((part, values), inbox) in parts.iter().zip(&mut values).zip(heard) {
        for (_, (key, value)) in link::records::<(Key, f64)>(&inbox)? {
            part.resolve(key).into_iter().for_each(|entity| values[slot(part, entity)] = value);
        }
    }
    Ok(values)
}

#[inline]
fn slot<T: Topology>(part: &Part<T>, entity: Entity) -> usize {
    part.index(entity).expect("an entity with a weight is stored")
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
fn draw<T: Topology>(part: &Part<T>, roster: &Roster, weights: &Weights, sketch: &mut Sketch) {
    for vertex in part.vertices().filter(|&vertex| !part.is_ghost(vertex)) {
        let room = part.vertex_cells(vertex).len();
        sketch.put_node(vertex.index(), part.vertex_id(vertex), part.residence(vertex), room);
    }
    let mut members: Vec<_> = roster.members().collect();
    members.sort_by_key(|member| member.1);
    for (entity, object) in members {
        let shape = part.shape(entity);
        if shape == Shape::Point {
            continue;
        }
        let corners = part.corners(entity);
        let corners = corners.iter().map(|vertex| vertex.index() as u32);
        sketch.push_element(shape, corners, (part.id() as u32, object as u32), false);
        for d in (0..=shape.dimension()).filter(|&d| !weights[d].is_empty()) {
            let mut note = |entity| sketch.weights.push(weights[d][slot(part, entity)]);
            if d < shape.dimension() { part.for_each_below(entity, d, note) } else { note(entity) }
        }
    }
}
