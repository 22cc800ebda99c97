//! The periodic matches of a part that moves as a whole.

use alloc::vec::Vec;

use meshloom_core::{Result, Transform, vector::norm};
use meshloom_topology::{Match, Topology};

use super::Part;

impl<T: Topology> Part<T> {
    /// Makes the transforms of matches and ghosts fit a mesh that has been moved `by` another.
    pub(crate) fn transform_matches(&mut self, by: &Transform) -> Result<()> {
        if !self.has_matches() {
            return Ok(());
        }
        // A translation stays exactly one.
        let moved = |old: &Transform| match old.rows().map(|[x, y, z, _]| [x, y, z]) {
            [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] => {
                Transform::translation(by.apply_to_vector(old.apply([0.0; 3])))
            }
            _ => by.inverse().then(old).then(by),
        };
        let record = |old: Match| Match::new(old.vertices, moved(&old.transform));
        let entities = (0..T::DIMENSION).flat_map(|dimension| self.with_match_records(dimension));
        let matched: Vec<_> = entities
            .map(|entity| (entity, self.match_records(entity).map(record).collect()))
            .collect();
        for image in self.ghosts.iter_mut().flat_map(|ghosts| &mut ghosts.images) {
            *image = moved(image);
        }
        self.forget_fingerprints();
        self.mesh.set_matches(&matched)?;

        // What rounded coordinates miss by grows with the mesh.
        let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let stretches = axes.map(|axis| norm(by.apply_to_vector(axis)));
        let wider = self.wider_match_tolerance() * stretches.into_iter().fold(0.0, f64::max);
        if wider > 0.0 { self.mesh.set_wider_match_tolerance(Some(wider)) } else { Ok(()) }
    }
}
