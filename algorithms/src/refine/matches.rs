//! Carrying periodic matches through a round.

use meshloom_core::{Entity, Result, ensure};
use meshloom_parallel::{Communicator, Distributed, Network, Part};
use meshloom_topology::Topology;

use super::{division::Division, ids::NewIds, pattern::Patterns};
use crate::{RefinedMatches, refined_matches, replace_matches};

/// What this rank knows of the matches that the children will have.
pub(super) struct Matches {
    vertices: RefinedMatches,
    /// How many children the matched faces that it owns have.
    faces: u64,
}

impl Matches {
    pub fn of<T: Topology>(
        net: Network,
        parts: &[Part<T>],
        divisions: &[Division],
        ids: &[NewIds],
        patterns: &Patterns,
    ) -> Result<Self> {
        let middle = |part: &Part<T>, entity| {
            let local = parts.partition_point(|other| other.id() < part.id());
            middle_id(part, &divisions[local], &ids[local], entity)
        };
        let faces = parts.iter().zip(divisions).flat_map(|(part, division)| {
            owned_faces(part).map(|face| patterns.get(division.code(part, face)).children().len())
        });
        let faces = faces.sum::<usize>() as u64;
        Ok(Self { vertices: refined_matches(net, parts, &middle)?, faces })
    }

    /// Gives them to the refined mesh, unless matched faces were cut differently.
    pub fn put<T: Topology, C: Communicator>(self, mesh: &mut Distributed<T, C>) -> Result<()> {
        replace_matches(mesh, self.vertices)
            .map_err(|error| error.at("the periodic boundaries would differ after refinement"))?;
        let mut counts = [mesh.parts().iter().flat_map(owned_faces).count() as u64, self.faces];
        mesh.network().sum_counts(&mut counts)?;
        ensure!(
            counts[0] >= counts[1],
            Unsupported,
            "periodic faces cannot be bisected alike, since prisms and matches lead from one edge \
             of a triangle to another: refine uniformly"
        );
        Ok(())
    }
}

fn owned_faces<T: Topology>(part: &Part<T>) -> impl Iterator<Item = Entity> {
    part.matched(2).filter(|&face| part.is_owned(face))
}

/// The id after refinement of a vertex, or of the new vertex in the middle of an edge or face.
fn middle_id<T: Topology>(
    part: &Part<T>,
    division: &Division,
    ids: &NewIds,
    entity: Entity,
) -> Option<u64> {
    let corners = part.corners(entity);
    if let [vertex] = *corners {
        return Some(part.vertex_id(vertex));
    }
    let slot = division.vertex(&corners, u8::MAX >> (8 - corners.len()))?;
    Some(ids.vertices[slot - division.first_center()][0])
}
