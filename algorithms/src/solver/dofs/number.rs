//! Global numbers for the unknowns of each entity.
//!
//! A part counts through the entities that it owns, and a halo tells their copies, ghosts and
//! matches. The order follows from that of the vertices and cells alone, which a checkpoint keeps.

use alloc::{vec, vec::Vec};

use meshloom_core::{Kind, Result, Slot, ensure};
use meshloom_parallel::{Communicator, Distributed, Halo, Part, Unknowns, map_parts};
use meshloom_topology::Topology;

use super::space::Space;
use crate::solver::indices::Bounds;

/// For one part, by kind: the first number of each field on the entity in each slot.
pub(super) type Firsts = [Vec<u64>; 4];

/// The entities that a part owns, in the order of their numbers.
pub(super) type Owned = Vec<Slot>;

/// `unknowns` has a node on each entity that any field lies on. Collective.
pub(super) fn number<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    spaces: &[Space],
    unknowns: Unknowns,
    by_field: bool,
) -> Result<(Bounds, Vec<(Owned, Firsts)>)> {
    let (net, mut halo) = (mesh.network(), mesh.halo::<u64>(unknowns)?);
    let mut firsts = halo.zeros();
    let counted = map_parts(mesh.parts().iter().zip(&mut firsts), |(part, firsts)| {
        let starts = starts(part, &halo)?;
        let owned = in_order(part, spaces, owned_slots(part, &halo, starts, spaces.len())?)?;
        let count = count_through(part, spaces, &owned, by_field, &mut |slot, field, first| {
            firsts[starts[slot.kind as usize] + slot.index * spaces.len() + field] = first;
        })?;
        Ok((count, (starts, owned)))
    });
    let (counts, parts): (Vec<u64>, Vec<_>) = net.agree(counted.into_iter().collect())?;
    let mut bounds = vec![0];
    for count in net.gather_parts(counts)? {
        bounds.push(bounds[bounds.len() - 1] + count);
    }
    for (part, firsts) in mesh.parts().iter().zip(&mut firsts) {
        firsts.iter_mut().for_each(|first| *first += bounds[part.id()]);
    }
    halo.synchronize(mesh, &mut firsts)?;
    let split = |((starts, owned), firsts): (([usize; 5], Owned), Vec<u64>)| {
        (owned, core::array::from_fn(|kind| firsts[starts[kind]..starts[kind + 1]].to_vec()))
    };
    Ok((Bounds(bounds), parts.into_iter().zip(firsts).map(split).collect()))
}

/// Where each kind begins in the halo's slice, and where the last ends.
fn starts<T: Topology>(part: &Part<T>, halo: &Halo<u64>) -> Result<[usize; 5]> {
    let mut starts = [0; 5];
    for (k, kind) in Kind::ALL.into_iter().enumerate() {
        let there = kind == Kind::Cell || k < T::DIMENSION;
        let length = if there { halo.range(part, kind.dimension(T::DIMENSION))?.len() } else { 0 };
        starts[k + 1] = starts[k] + length;
    }
    Ok(starts)
}

fn owned_slots<T: Topology>(
    part: &Part<T>,
    halo: &Halo<u64>,
    starts: [usize; 5],
    fields: usize,
) -> Result<Owned> {
    let places = halo.owned(part)?.iter().flat_map(|run| run.clone().step_by(fields));
    let slot = |place: usize| {
        let kind = starts.partition_point(|&start| start <= place) - 1;
        Slot::new(Kind::ALL[kind], (place - starts[kind]) / fields)
    };
    Ok(places.map(slot).collect())
}

/// Puts every entity behind the last of its vertices, so that the band of a matrix is as narrow as
/// that of the vertices allows. Unknowns that lie on cells alone keep the order of those.
fn in_order<T: Topology>(part: &Part<T>, spaces: &[Space], mut owned: Owned) -> Result<Owned> {
    let few = part.slot_count(Kind::Vertex).max(part.slot_count(Kind::Cell)) < u32::MAX as usize;
    ensure!(few, Overflow, "part {} is too large for local indices of 32 bits", part.id());
    if spaces.iter().any(|space| space.basis.is_continuous()) {
        owned.sort_by_cached_key(|&slot| {
            let mut key = [0; 8];
            for (place, corner) in key.iter_mut().zip(part.corners(part.entity(slot))) {
                *place = corner.index() as u32 + 1;
            }
            key.sort_unstable_by(|a, b| b.cmp(a));
            match slot.kind {
                Kind::Cell => [key[0], u32::MAX, slot.index as u32, 0],
                _ => [key[0], key[1], key[2], key[3]],
            }
        });
    }
    Ok(owned)
}

/// Tells the first number of each field on each entity, from 0, and returns how many there are.
fn count_through<T: Topology>(
    part: &Part<T>,
    spaces: &[Space],
    owned: &[Slot],
    by_field: bool,
    tell: &mut dyn FnMut(Slot, usize, u64),
) -> Result<u64> {
    let (mut next, together) = (0, if by_field { 1 } else { spaces.len() });
    for first in (0..spaces.len()).step_by(together) {
        for &slot in owned {
            let shape = part.shape(part.entity(slot));
            for (field, space) in spaces.iter().enumerate().skip(first).take(together) {
                tell(slot, field, next);
                next += space.unknowns_inside(shape)? as u64;
            }
        }
    }
    Ok(next)
}
