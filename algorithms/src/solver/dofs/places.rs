//! Where the unknowns of each entity lie in a part's slice of a vector.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::{Entity, Kind, Map, Result, Slot, ensure};
use meshloom_parallel::{Part, ranks_on_match};
use meshloom_topology::Topology;

use super::number::Firsts;
use super::space::Space;
use crate::solver::indices::LocalIndices;

#[derive(Clone, Debug)]
pub(super) struct Places {
    fields: usize,
    /// By kind, slot and field: the local index of the first unknown. The others follow it.
    firsts: [Vec<u32>; 4],
    /// By slot and field, where a matched entity has its nodes in another order than the one whose
    /// unknowns it shares: which of those each node is.
    twists: Map<(Slot, usize), Vec<usize>>,
}

impl Places {
    /// Also returns the number of each local unknown: those that the part `owns`, and then the
    /// others, ascending.
    pub fn new<T: Topology>(
        part: &Part<T>,
        spaces: &[Space],
        firsts: &Firsts,
        owns: Range<u64>,
    ) -> Result<(Self, Vec<u64>)> {
        let (fields, mut others) = (spaces.len(), Vec::new());
        for kind in Kind::ALL.into_iter().filter(|&kind| !firsts[kind as usize].is_empty()) {
            for index in part.live_slots(kind) {
                let shape = part.shape(part.entity(Slot::new(kind, index)));
                for (space, &first) in spaces.iter().zip(&firsts[kind as usize][index * fields..]) {
                    let count = space.unknowns_inside(shape)? as u64;
                    others.extend((first..first + count).filter(|number| !owns.contains(number)));
                }
            }
        }
        let indices = LocalIndices::new(owns, others)?;
        let local = |firsts: &Vec<u64>| firsts.iter().map(|&first| indices.of(first)).collect();
        let firsts = firsts.each_ref().map(local);
        Ok((Self { fields, firsts, twists: Map::default() }, indices.numbers()))
    }

    /// Of each class of matches, the member with the lowest key sets the order.
    pub fn follow_matches<T: Topology>(&mut self, part: &Part<T>, spaces: &[Space]) -> Result<()> {
        for entity in (0..T::DIMENSION).flat_map(|dimension| part.matched(dimension)) {
            let leader = part.matches(entity).next().filter(|first| first.key < part.key(entity));
            let (Some(leader), Some(slot)) = (leader, part.slot(entity)) else { continue };
            for (field, space) in spaces.iter().enumerate() {
                let Space { name, components, .. } = space;
                let count = space.unknowns_inside(part.shape(entity))?;
                ensure!(
                    count == 0 || *components == 1 || leader.transform.is_translation(),
                    Unsupported,
                    "the components of {name:?} cannot share unknowns across a rotation, where a \
                     Cartesian vector turns: give each cylindrical component a field of its own"
                );
                if count > *components {
                    self.twists.insert((slot, field), ranks_on_match(space.basis, &leader)?);
                }
            }
        }
        Ok(())
    }

    /// The local index of the first component of node number `rank` on the entity at `slot`.
    #[inline]
    pub fn node(&self, slot: Slot, field: usize, rank: usize, components: usize) -> usize {
        let twist = if self.twists.is_empty() { None } else { self.twists.get(&(slot, field)) };
        let first = self.firsts[slot.kind as usize][slot.index * self.fields + field];
        first as usize + twist.map_or(rank, |ranks| ranks[rank]) * components
    }

    /// Appends the unknowns of one field on `entity` and its boundary.
    #[inline]
    pub fn append<T: Topology>(
        &self,
        part: &Part<T>,
        entity: Entity,
        (field, space): (usize, &Space),
        row: &mut Vec<u32>,
    ) -> Result<()> {
        for (slot, rank) in part.node_places(entity, space.functions(part.shape(entity))?) {
            let first = self.node(slot, field, rank, space.components) as u32;
            row.extend(first..first + space.components as u32);
        }
        Ok(())
    }

    /// Visits the nodes of one field inside the entity at `slot`, with where their components lie
    /// among the field's values on that kind, and in the slice of a vector.
    pub fn for_each_node<T: Topology>(
        &self,
        part: &Part<T>,
        slot: Slot,
        (field, space): (usize, &Space),
        mut visit: impl FnMut(Range<usize>, Range<usize>),
    ) -> Result<()> {
        let (count, components) =
            (space.unknowns_inside(part.shape(part.entity(slot)))?, space.components);
        for rank in 0..count / components {
            let in_field = (slot.index * space.rooms[slot.kind as usize] + rank) * components;
            let in_vector = self.node(slot, field, rank, components);
            visit(in_field..in_field + components, in_vector..in_vector + components);
        }
        Ok(())
    }
}
