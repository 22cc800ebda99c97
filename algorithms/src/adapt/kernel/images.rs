//! The periodic images of a vertex or edge, to which an operation is applied all at once.

use meshloom_core::Transform;
use meshloom_core::vector::Vector;
use smallvec::{SmallVec, smallvec};

use super::state::Kernel;
use crate::adapt::piece::{NO_ORBIT, has};

/// Vertices, and the number of the transform that takes the original ones there.
#[derive(Clone, Copy)]
pub(super) struct Image<const N: usize> {
    pub vertices: [u32; N],
    transform: Option<u32>,
}

/// The original comes first.
pub(super) type Images<const N: usize> = SmallVec<[Image<N>; 2]>;

impl Kernel<'_> {
    #[inline]
    pub(super) fn is_matched(&self, vertices: &[u32]) -> bool {
        !self.orbits.is_empty() && vertices.iter().all(|&v| self.node(v).orbit != NO_ORBIT)
    }

    /// Of a vertex that is not shared, or an edge with such an end.
    #[inline]
    pub(super) fn images<const N: usize>(&self, vertices: [u32; N]) -> Images<N> {
        let mut images: Images<N> = smallvec![Image { vertices, transform: None }];
        if !self.is_matched(&vertices) {
            return images;
        }
        for (number, transform) in (0..).zip(&self.rules.transforms) {
            let mut mapped = vertices;
            let exists =
                mapped.iter_mut().all(|v| self.image(*v, transform).map(|to| *v = to).is_some());
            let is_new =
                images.iter().all(|image| !mapped.iter().all(|v| image.vertices.contains(v)));
            if exists && is_new && (N == 1 || self.carrier([mapped[0], mapped[N - 1]]).is_some()) {
                images.push(Image { vertices: mapped, transform: Some(number) });
            }
        }
        images
    }

    fn image(&self, vertex: u32, transform: &Transform) -> Option<u32> {
        let miss = |other: u32| transform.miss(self.position(vertex), self.position(other));
        let orbit = self.orbits.get(&self.node(vertex).orbit)?.iter().copied();
        let closest = orbit.min_by(|&a, &b| miss(a).total_cmp(&miss(b)));
        closest.filter(|&other| miss(other) <= self.rules.match_tolerance)
    }

    /// Whether a rotation leaves all of `vertices` in place.
    pub(super) fn is_on_axis(&self, vertices: &[u32]) -> bool {
        let fixes = |transform| vertices.iter().all(|&v| self.image(v, transform) == Some(v));
        self.is_matched(vertices) && self.rules.transforms.iter().any(fixes)
    }

    /// What `direction` at the original is at `image`.
    #[inline]
    pub(super) fn turned<const N: usize>(&self, image: &Image<N>, direction: Vector) -> Vector {
        let turn = |number: u32| self.rules.transforms[number as usize].apply_to_vector(direction);
        image.transform.map_or(direction, turn)
    }

    /// Whether no cell has the first `count` vertices of two images, so that changing the cells
    /// around one leaves those around the others alone.
    pub(super) fn are_apart<const N: usize>(&self, images: &[Image<N>], count: usize) -> bool {
        (1..images.len()).all(|later| {
            self.ball(images[later].vertices[0]).iter().all(|&cell| {
                let holds =
                    |i: &Image<N>| i.vertices[..count].iter().all(|&v| has(&self.cell(cell), v));
                !holds(&images[later]) || !images[..later].iter().any(holds)
            })
        })
    }
}
