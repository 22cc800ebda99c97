//! What matching asks of a mesh. This is all that depends on its type.

use alloc::vec::Vec;

use meshloom_core::vector::Vector;
use meshloom_core::{Entity, Key, Kind, ModelEntity, Result, Slot, Vertex};
use meshloom_topology::{Matched, Mesh, Topology};

use super::{Link, boundaries::Patch};

/// What holds for the matches of all pieces after a change.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    /// Whether there are any. Their column goes otherwise.
    pub any: bool,
    /// The tolerance, if rounded coordinates need more than the usual.
    pub wider_tolerance: Option<f64>,
}

/// A whole mesh, or a part without ghosts.
pub(super) trait Piece {
    /// Each vertex with its global id and position.
    fn list_vertices(&self) -> Vec<(Vertex, u64, Vector)>;
    /// Appends the links that its vertices have now.
    fn list_links(&self, links: &mut Vec<Link>);
    /// Appends the entities of `kind` on the ascending `members` of a boundary, and their corners.
    fn list_patch(&self, kind: Kind, members: &[ModelEntity], patch: &mut Patch);
    fn key_of(&self, entity: Entity) -> Key;
    /// The matches of edges and faces that would follow from those of `vertices`.
    fn implied_by(&self, vertices: &[Matched]) -> Vec<Matched>;
    /// Gives each entity a slot, or else none of them.
    fn make_room(&mut self, matched: &[Matched]) -> Result<()>;
    /// Replaces all matches.
    fn attach(&mut self, matched: &[Matched], outcome: Outcome) -> Result<()>;
}

impl<T: Topology> Piece for Mesh<T> {
    fn list_vertices(&self) -> Vec<(Vertex, u64, Vector)> {
        let mut vertices = Vec::with_capacity(self.count(0));
        for vertex in self.vertices() {
            vertices.push((vertex, self.vertex_id(vertex), self.position(vertex)));
        }
        vertices
    }

    fn list_links(&self, links: &mut Vec<Link>) {
        for vertex in self.with_match_records(0) {
            let from = self.key(vertex).anchor();
            for record in self.match_records(vertex) {
                links.push(Link { from, to: record.vertices[0], transform: record.transform });
            }
        }
    }

    fn list_patch(&self, kind: Kind, members: &[ModelEntity], patch: &mut Patch) {
        // Both topologies store what lies on a model entity of its own dimension.
        for index in self.live_slots(kind) {
            let element = self.entity(Slot::new(kind, index));
            if members.binary_search(&self.classification(element)).is_ok() {
                patch.elements.push(self.key(element));
                for vertex in self.corners(element) {
                    patch.vertices.push((self.vertex_id(vertex), self.position(vertex)));
                }
            }
        }
    }

    fn key_of(&self, entity: Entity) -> Key {
        self.key(entity)
    }

    fn implied_by(&self, vertices: &[Matched]) -> Vec<Matched> {
        self.implied_matches(vertices)
    }

    fn make_room(&mut self, matched: &[Matched]) -> Result<()> {
        self.attempt(|mesh| {
            matched.iter().try_for_each(|(entity, _)| mesh.store(*entity).map(drop))
        })
    }

    fn attach(&mut self, matched: &[Matched], outcome: Outcome) -> Result<()> {
        if outcome.any {
            self.set_matches(matched)?
        } else {
            self.remove_match_column()?
        }
        self.set_wider_match_tolerance(outcome.wider_tolerance.filter(|_| outcome.any))
    }
}
