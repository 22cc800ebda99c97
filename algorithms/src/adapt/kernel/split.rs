//! Splitting an edge, and every simplex that has it, at a new vertex.

use meshloom_core::vector::{Vector, add, sub};
use num_traits::Float;
use smallvec::SmallVec;

use super::settings::*;
use super::state::{Kernel, Shell};
use crate::adapt::measures::{distortion_at, length};
use crate::adapt::piece::{Label, NO_ORBIT, Node, Point, place_of, replaced};

/// An edge is not split within this many rounding errors of an end.
const RESOLUTION: f64 = 64.0;

struct Split {
    edge: [u32; 2],
    point: Point,
    near: u32,
    class: u32,
}

impl Kernel<'_> {
    /// Splits an edge of that `length`, with its images, unless that does more harm than good.
    pub(super) fn split(&mut self, edge: [u32; 2], length: f64) -> Option<()> {
        let (d, carrier) = self.carrier(edge).filter(|_| !self.is_shared(edge))?;
        let label =
            Some(self.lineage(d, carrier).label).filter(|label| !label.is(Label::FROZEN))?;
        let (t, images) = (self.middle(edge), self.images(edge));
        let on_shape = self.snapped(label.class(), self.along(d, carrier, edge, t).0);
        // Straight splits are sound one after the other, even in the same cell.
        let is_free = self.are_apart(&images, 2);
        let bulge = if is_free { sub(on_shape, self.between(edge, t)) } else { [0.0; 3] };

        let mut splits = SmallVec::<[Split; 2]>::new();
        for (number, image) in images.iter().enumerate() {
            let position = add(self.between(image.vertices, t), self.turned(image, bulge));
            let split = self.plan_split(image.vertices, self.rounded(position))?;
            let length = if number == 0 { length } else { length.max(self.length(image.vertices)) };
            self.is_worth_splitting(&split, length).then(|| splits.push(split))?;
        }
        let is_matched = images.len() > 1 || self.is_on_axis(&edge);
        let mut orbit = None;
        for split in splits {
            let orbit = |id| if is_matched { *orbit.get_or_insert(id) } else { NO_ORBIT };
            let vertex = self.add_vertex(split.point, split.near, split.class, orbit);
            self.divide(split.edge, t, vertex);
        }
        Some(())
    }

    /// The share of the way at which the halves are equal, if the size changes linearly.
    fn middle(&self, [a, b]: [u32; 2]) -> f64 {
        let along = sub(self.position(b), self.position(a));
        let [from, to] = [a, b].map(|end| self.point(end).metric().length(along));
        (1.0 / (1.0 + Float::sqrt(from / to))).clamp(0.2, 0.8)
    }

    fn plan_split(&mut self, edge: [u32; 2], position: Vector) -> Option<Split> {
        let is_apart = |&end: &u32| {
            let resolves =
                |(x, y): (f64, f64)| (x - y).abs() > RESOLUTION * self.rules.precision() * x.abs();
            self.position(end).into_iter().zip(position).any(resolves)
        };
        let (d, carrier) = self.carrier(edge).filter(|_| edge.iter().all(is_apart))?;
        let stays_upright = |d: usize, simplex: u32| {
            let (old, corners) = (self.patch(d, simplex), self.corners(d, simplex));
            let half = |&end: &u32| old.with(place_of(&corners, end), position, [0.0; 3]);
            edge.iter().all(|end| half(end).faces_like(&old, 0.1))
        };
        let upright =
            self.patch_dimensions().all(|d| self.around(d, edge).all(|s| stays_upright(d, s)));
        let mut near = self.notes[edge[0] as usize].near;
        let point = upright.then(|| self.sizing.at(self.rules.axes, position, &mut near))??;
        Some(Split { edge, point, near, class: self.lineage(d, carrier).label.class() })
    }

    /// A nearly unit edge is not worth short edges or poor cells. A longer one may spoil the cells
    /// whose longest edge it is, if its new edges are shorter. But a cell with an edge that is held
    /// still would be flattened against it without end, so that one must keep some quality.
    fn is_worth_splitting(&self, &Split { edge, ref point, .. }: &Split, own: f64) -> bool {
        let shell = self.shell(edge);
        // The metric at the new vertex may show that the edge is longer than its ends tell.
        let own = own.max(length(point, self.point(edge[0])) + length(point, self.point(edge[1])));
        let is_urgent = own > URGENTLY_LONG;
        let lengths = if is_urgent { 0.0 } else { SPLIT_SHORTEST }..own * SPLIT_PROGRESS;
        shell.iter().all(|&cell| {
            let corners = &self.cell(cell)[..=self.dimension()];
            let mut others = corners.iter().filter(|vertex| !edge.contains(vertex));
            let is_shortening =
                others.all(|&other| lengths.contains(&length(point, self.point(other))));
            let half = |end: usize| self.distortion_with(cell, edge[end], point);
            let stays_within = |most: f64| half(0) <= most && half(1) <= most;
            if !is_urgent {
                return is_shortening
                    && stays_within(distortion_at(SPLIT_QUALITY).max(self.worst(&shell)));
            }
            let before = self.distortion_of(cell);
            if corners.iter().filter(|&&v| self.node(v).is(Node::SHARED | Node::FROZEN)).count() > 1
            {
                let tolerated = if is_shortening { before } else { 0.0 };
                return stays_within(distortion_at(HELD_QUALITY).max(tolerated));
            }
            let is_longest = |k: usize| {
                corners[..k].iter().all(|&v| self.length([v, corners[k]]) <= 1.001 * own)
            };
            is_shortening
                && (stays_within(distortion_at(URGENT_SPLIT_QUALITY).max(before))
                    || ((1..corners.len()).all(is_longest) && stays_within(f64::MAX)))
        })
    }

    fn divide(&mut self, [a, b]: [u32; 2], t: f64, vertex: u32) {
        for d in 1..=self.dimension() {
            for simplex in self.around(d, [a, b]).collect::<Shell>() {
                let corners = self.corners(d, simplex);
                let mut directions = *self.piece.simplices[d].directions(simplex);
                if self.is_curved(d, simplex) {
                    let direction = self.along(d, simplex, [a, b], t).1;
                    directions[place_of(&corners, a)] = direction;
                    self.piece.simplices[d].directions[simplex as usize][place_of(&corners, b)] =
                        direction;
                }
                self.reconnect(d, simplex, b, vertex);
                self.add(d, replaced(corners, a, vertex), self.lineage(d, simplex), &directions);
            }
        }
    }
}
