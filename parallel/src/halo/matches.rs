//! One unknown for each class of periodic matches: that of the member with the lowest key.

use alloc::vec::Vec;
use core::any::TypeId;

use meshloom_core::basis::{Basis, ShapeFunctions};
use meshloom_core::{Entity, Key, Kind, Map, Result, Shape, Slot, Transform, ensure, error};
use meshloom_topology::{Match, Topology};

use super::unknowns::{Matching, Unknowns};
use super::way::Way;
use crate::{Network, Part, link::look_up};

/// For one part: each matched entity that is not the first of its class, with the first and its
/// owner.
pub(super) type Leaders = Map<Slot, (Match, usize)>;

pub(super) fn find_leaders<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    widths: [usize; 4],
) -> Result<Vec<Leaders>> {
    let (mut offers, mut followers) = (Vec::new(), Vec::new());
    for (local, part) in parts.iter().enumerate() {
        let dimensions = (0..T::DIMENSION).filter(|&dimension| widths[dimension] > 0);
        for entity in dimensions.flat_map(|dimension| part.matched(dimension)) {
            let key = part.key(entity);
            match (part.matches(entity).next().filter(|first| first.key < key), part.slot(entity)) {
                (Some(leader), Some(slot)) => followers.push((local, slot, leader)),
                _ => offers.extend(part.is_owned(entity).then_some((key, part.id()))),
            }
        }
    }
    ask_for_owners(net, offers, followers, parts.len())
}

/// Each follower is the position of its part, its slot and its leader.
fn ask_for_owners(
    net: Network,
    offers: Vec<(Key, usize)>,
    followers: Vec<(usize, Slot, Match)>,
    parts: usize,
) -> Result<Vec<Leaders>> {
    let owners = look_up(net, offers, followers.iter().map(|follower| follower.2.key))?;
    let (mut owners, mut leaders) = (owners.into_iter(), alloc::vec![Leaders::default(); parts]);
    net.agree(followers.into_iter().enumerate().try_for_each(
        |(position, (local, slot, leader))| {
            let owner = owners.next().filter(|answer| answer.0 == position);
            let (_, owner) =
                owner.ok_or_else(|| error!(Invalid, "the match {} has no owner", leader.key))?;
            leaders[local].insert(slot, (leader, owner));
            Ok(())
        },
    ))?;
    Ok(leaders)
}

/// Refuses vectors that cannot be turned.
pub(super) fn check_vectors<V: 'static>(unknowns: Unknowns, axes: usize) -> Result<()> {
    if unknowns.matching == Matching::Vectors {
        let real = [TypeId::of::<f32>(), TypeId::of::<f64>()].contains(&TypeId::of::<V>());
        ensure!(real, Argument, "only vectors of f32 or f64 can be turned across matches");
        let components = unknowns.layout.components();
        ensure!(
            components == axes,
            Argument,
            "a vector in this space has {axes} components, not {components}"
        );
    }
    Ok(())
}

/// How the values of an entity differ from those of the first of its class.
#[derive(Clone, Debug)]
pub(super) struct Twist {
    nodes: usize,
    components: usize,
    order: Order,
    /// By [`Way`].
    turns: Option<[Transform; 2]>,
}

/// Which of the leader's nodes each node is.
#[derive(Clone, Debug, PartialEq)]
enum Order {
    Same,
    Reversed,
    /// Any nodes past the list are unused, and stay where they are.
    Listed(Vec<usize>),
}

/// For each node of `basis` inside an edge or face: which of the nodes of its match `other` it is.
#[doc(hidden)]
pub fn ranks_on_match(basis: Basis, other: &Match) -> Result<Vec<usize>> {
    let dimension = other.key.kind() as usize;
    let shape = Shape::of(dimension, other.vertices.len()).unwrap_or(Shape::Point);
    let functions = ShapeFunctions::new(basis, shape)?;
    let inside = functions.nodes().iter().filter(|node| node.dimension == dimension);
    Ok(inside.map(|node| functions.own_rank(node, &other.vertices)).collect())
}

impl Twist {
    /// None if the values are the same, in the same order.
    pub fn new(
        entity: Entity,
        leader: &Match,
        unknowns: Unknowns,
        dimension: usize,
    ) -> Result<Option<Self>> {
        let (nodes, ids) = (unknowns.layout.nodes(entity.kind(), dimension), leader.key.ids());
        let place = |corner| ids.iter().position(|id| Some(id) == leader.vertices.get(corner));
        let order = match (entity.kind(), unknowns.basis) {
            (Kind::Edge, _) if nodes > 1 && place(0) != Some(0) => Order::Reversed,
            (Kind::Face, Some(basis)) if nodes > 1 => {
                let (ranks, key) = (ranks_on_match(basis, leader)?, leader.key);
                ensure!(
                    ranks.len() <= nodes,
                    Argument,
                    "{basis} has more than {nodes} nodes on {key}"
                );
                Order::Listed(ranks)
            }
            (Kind::Face, None) if nodes > 1 => {
                ensure!(
                    nodes == ids.len(),
                    Unsupported,
                    "the order of {nodes} nodes on matched {} is unknown: it can have one, one for each corner, or those of a basis",
                    leader.key
                );
                Order::Listed((0..nodes).map(|corner| place(corner).unwrap_or(corner)).collect())
            }
            _ => Order::Same,
        };
        let turns = unknowns.matching == Matching::Vectors && !leader.transform.is_translation();
        let turns = turns.then(|| [leader.transform.inverse(), leader.transform]);
        let (needed, components) =
            (order != Order::Same || turns.is_some(), unknowns.layout.components());
        Ok(needed.then_some(Self { nodes, components, order, turns }))
    }

    /// Copies the values of one entity, from or to the leader's order and axes.
    pub fn carry(&self, way: Way, from: &[u8], to: &mut [u8]) {
        let size = from.len() / self.nodes;
        for node in 0..self.nodes {
            let other = match &self.order {
                Order::Same => node,
                Order::Reversed => self.nodes - 1 - node,
                Order::Listed(ranks) => ranks.get(node).copied().unwrap_or(node),
            };
            let (source, target) = if way == Way::ToOwners { (node, other) } else { (other, node) };
            let to = &mut to[target * size..][..size];
            to.copy_from_slice(&from[source * size..][..size]);
            if let Some(turns) = &self.turns {
                turn(&turns[way as usize], to, size / self.components);
            }
        }
    }
}

/// Turns a vector whose components are floats of `size` bytes.
fn turn(transform: &Transform, bytes: &mut [u8], size: usize) {
    let mut vector = [0.0; 3];
    for (value, bytes) in vector.iter_mut().zip(bytes.chunks_exact(size)) {
        let single = || bytemuck::pod_read_unaligned::<f32>(bytes).into();
        *value = if size == 4 { single() } else { bytemuck::pod_read_unaligned(bytes) };
    }
    for (value, bytes) in
        transform.apply_to_vector(vector).into_iter().zip(bytes.chunks_exact_mut(size))
    {
        match size {
            4 => bytes.copy_from_slice(&(value as f32).to_le_bytes()),
            _ => bytes.copy_from_slice(&value.to_le_bytes()),
        }
    }
}
