//! The matches of edges and faces, from those of their vertices.
//!
//! That all corners are matched is not enough: in a box one cell wide, or a sector, an edge may run
//! from one periodic boundary to the other. One transform must take all corners to their partners.

use alloc::vec::Vec;

use meshloom_core::vector::{self, Vector};
use meshloom_core::{Entity, Map, Result, Transform, Vertex};

use super::Match;
use crate::{Corners, Mesh, Topology};

/// An entity with its records.
#[doc(hidden)]
pub type Matched = (Entity, Vec<Match>);

/// Two transforms agree on a corner if they put it closer together than this share of the entity's
/// size, and of the period.
const AGREEMENT: f64 = 0.01;
/// A period below this share of the size is what rounding has left of none.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy, Default)]
struct Corner<'a> {
    id: u64,
    position: Vector,
    records: &'a [Match],
}

impl Corner<'_> {
    fn is_on_axis(&self) -> bool {
        self.records.iter().any(|record| record.vertices[0] == self.id)
    }

    /// The rotations about this corner, up to the third power of each that it lists.
    fn turns(&self) -> impl Iterator<Item = Transform> {
        let listed = self.records.iter().filter(|record| record.vertices[0] == self.id);
        listed.flat_map(|Match { transform, .. }| {
            core::iter::successors(Some(*transform), |power| Some(power.then(transform))).take(3)
        })
    }

    /// The vertices of this one's class that are where `transform` takes it. There are several
    /// only if blocks of the mesh touch and are matched in place.
    fn partners(&self, transform: &Transform, tolerance: f64) -> impl Iterator<Item = u64> {
        let place = transform.apply(self.position);
        let there = move |record: &&Match| record.transform.miss(self.position, place) <= tolerance;
        let mut last = None;
        let ids = self.records.iter().filter(there).map(|record| record.vertices[0]);
        ids.filter(move |&id| last.replace(id) != Some(id))
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// The edges and faces among `vertices`, each with the matches that it has if they exist.
    pub fn implied_matches(&self, vertices: &[Matched]) -> Vec<Matched> {
        let listed: Vec<Vertex> = vertices.iter().filter_map(|(e, _)| e.as_vertex()).collect();
        let records: Map<_, _> = listed.iter().zip(vertices).map(|(&v, all)| (v, &all.1)).collect();
        let corner = |vertex: Vertex| Corner {
            id: self.vertex_id(vertex),
            position: self.position(vertex),
            records: records[&vertex],
        };
        let among = self.entities_among(&listed, &|vertex| records.contains_key(&vertex));
        let implied = among.into_iter().map(|entity| {
            (entity, images(&self.corners(entity).into_iter().map(corner).collect::<Corners<_>>()))
        });
        implied.filter(|(_, images)| !images.is_empty()).collect()
    }

    /// Gives a whole mesh the records of `vertices`, and those that follow for edges and faces.
    pub(crate) fn match_whole(&mut self, mut vertices: Vec<Matched>) -> Result<()> {
        for (entity, mut images) in self.implied_matches(&vertices) {
            images.retain(|image| self.resolve(image.key).is_some());
            vertices.push((entity, images));
        }
        self.set_matches(&vertices)
    }
}

fn images(corners: &[Corner]) -> Vec<Match> {
    let distance = |a: &Corner, b: &Corner| vector::norm(vector::sub(a.position, b.position));
    let lengths = corners.iter().zip(corners.iter().cycle().skip(1)).map(|(a, b)| distance(a, b));
    let size = lengths.fold(f64::INFINITY, f64::min);
    // A corner lists one transform for each partner, which is the only one unless it is on an axis.
    // Two axes can pass through one entity only if their orders are six at most.
    let leader = corners.iter().position(|corner| !corner.is_on_axis());
    let mut images: Vec<Match> = Vec::new();
    for leader in leader.map_or(corners, |at| &corners[at..=at]) {
        for Match { vertices, transform, .. } in leader.records {
            let period = transform.miss(leader.position, leader.position);
            let in_place = vertices[0] == leader.id || period <= ROUNDING * size;
            let tolerance = AGREEMENT * if in_place { size } else { size.min(period) };
            let turned = leader.turns().map(|turn| (turn.then(transform), false));
            for (transform, listed) in [(*transform, true)].into_iter().chain(turned) {
                for_each_choice(corners, &transform, tolerance, Corners::default(), &mut |ids| {
                    let mut earlier = images.iter().filter(|image| image.vertices == ids);
                    let fresh = match corners.iter().map(|corner| corner.id).eq(ids) {
                        true => {
                            listed
                                && !transform.is_translation()
                                && !earlier.any(|m| m.transform.turns_like(&transform))
                        }
                        false => earlier.next().is_none(),
                    };
                    images.extend(fresh.then(|| Match::new(ids, transform)));
                });
            }
        }
    }
    images.sort_by_key(|image| image.key);
    images
}

/// Visits each way to follow the ids that are `chosen` with a partner of every corner.
fn for_each_choice(
    corners: &[Corner],
    transform: &Transform,
    tolerance: f64,
    chosen: Corners<u64>,
    visit: &mut dyn FnMut(Corners<u64>),
) {
    let Some((corner, rest)) = corners.split_first() else { return visit(chosen) };
    for id in corner.partners(transform, tolerance) {
        for_each_choice(
            rest,
            transform,
            tolerance,
            chosen.into_iter().chain([id]).collect(),
            visit,
        );
    }
}
