//! Collapsing an edge: one end goes, and its simplices are joined to the other.

use super::settings::*;
use super::shape::Course;
use super::state::{Kernel, Ring, Shell};
use crate::adapt::measures::distortion_at;
use crate::adapt::piece::{has, replaced};

impl Kernel<'_> {
    /// Collapses an edge of that `length`, with its images, towards the end that leaves the better
    /// cells, if they are less distorted than `bound`.
    pub(super) fn collapse(&mut self, [a, b]: [u32; 2], length: f64, bound: f64) -> Option<()> {
        let (d, _) = self.carrier([a, b])?;
        let (mut best, mut least) = (None, bound);
        for edge in [[a, b], [b, a]] {
            if self.freedom(edge[0]) != d {
                continue;
            }
            let images = self.images(edge);
            let is_whole = !self.is_matched(&edge[..1])
                || (images.len() == self.images([edge[0]]).len() && self.are_apart(&images, 1));
            let mut each = images.iter().map(|image| image.vertices);
            let worse =
                |worst: f64, edge| Some(worst.max(self.try_collapse(edge, d, length, least)?));
            if let Some(worst) = is_whole.then(|| each.try_fold(0.0, worse)).flatten() {
                (best, least) = (Some(images), worst);
            }
        }
        best?.iter().for_each(|image| self.merge(image.vertices));
        Some(())
    }

    /// The worst distortion after `gone` has merged into `kept`, if that is allowed and below `bound`.
    fn try_collapse(
        &mut self,
        [gone, kept]: [u32; 2],
        d: usize,
        length: f64,
        bound: f64,
    ) -> Option<f64> {
        (self.freedom(gone) == d).then_some(())?;
        let is_urgent = length < URGENTLY_SHORT;
        let (longest, quality) = if is_urgent {
            (URGENT_LONGEST, URGENT_QUALITY)
        } else {
            (COLLAPSE_LONGEST, COLLAPSE_QUALITY)
        };

        let most = distortion_at(quality).max(self.worst(self.ball(gone))).min(bound);
        let mut worst = 0.0;
        for corners in self.ball(gone).iter().map(|&cell| self.cell(cell)).filter(|c| !has(c, kept))
        {
            let distortion = self.distortion(replaced(corners, gone, kept));
            worst = (distortion <= most).then(|| distortion.max(worst))?;
        }
        let ring = self.ring(self.dimension(), gone);
        let stays_short = |&other: &u32| {
            let new = self.length([kept, other]);
            new <= longest
                || new <= self.length([gone, other])
                || self.around(self.dimension(), [kept, other]).next().is_some()
        };
        (length < NEGLIGIBLE || ring.iter().all(stays_short)).then_some(())?;
        let is_sound = d == 3
            || (self.keeps_shape(gone, self.position(kept), Course::Along(kept, 1.0), kept)
                && (d..=self.dimension()).all(|above| self.keeps_topology(d, above, [gone, kept])));
        is_sound.then_some(worst)
    }

    /// The link condition among the simplices of dimension `above`, for an edge on one of dimension
    /// `d`: the ends have no neighbour in common but those that make a simplex with the edge.
    fn keeps_topology(&mut self, d: usize, above: usize, [gone, kept]: [u32; 2]) -> bool {
        let ring = self.ring(above, gone);
        self.ring(above, kept);
        let shell: Shell = self.around(above, [gone, kept]).collect();
        let bends = |d: usize| self.balls[d].of(gone).iter().any(|&s| self.may_bend(d, s));
        let may_bend = (d..=self.dimension().min(2)).any(bends);
        ring.iter().all(|&other| {
            shell.iter().any(|&simplex| has(&self.corners(above, simplex), other))
                || !(self.is_marked(other) || (may_bend && self.may_be_elsewhere([kept, other])))
        })
    }

    fn merge(&mut self, [gone, kept]: [u32; 2]) {
        self.redirect(gone, Course::Along(kept, 1.0));
        for d in 1..=self.dimension() {
            for simplex in Ring::from_slice(self.balls[d].of(gone)) {
                match has(&self.corners(d, simplex), kept) {
                    true => self.remove(d, simplex),
                    false => self.reconnect(d, simplex, gone, kept),
                }
            }
        }
        self.wake(kept);
    }
}
