//! Completing the features: a ridge wherever triangles do not continue each other, and a corner
//! wherever segments do not.
//!
//! A vertex is surveyed in the first round in which it is not shared, and so has all its simplices.

use alloc::vec::Vec;

use meshloom_core::vector::{cross, norm};

use super::state::Kernel;
use crate::adapt::piece::{FLAT, Label, Lineage, NONE, Node, Origin};

impl Kernel<'_> {
    pub(super) fn survey(&mut self) {
        // Each neighbour of a vertex, with the place in its ball of a triangle that has both.
        let mut edges = Vec::new();
        for vertex in 0..self.notes.len() as u32 {
            if self.node(vertex).is(Node::SHARED | Node::SURVEYED) {
                continue;
            }
            edges.clear();
            for (place, &triangle) in self.balls[2].of(vertex).iter().enumerate() {
                let corners = self.corners(2, triangle).into_iter().take(3);
                edges.extend(corners.filter(|&other| other != vertex).map(|other| (other, place)));
            }
            edges.sort_unstable();
            edges.chunk_by(|a, b| a.0 == b.0).for_each(|uses| self.find_ridge(vertex, uses));
            let corner = u32::from(self.is_corner(vertex, &edges)) * Node::CORNER;
            self.piece.nodes[vertex as usize].flags |= Node::SURVEYED | corner;
        }
    }

    fn find_ridge(&mut self, vertex: u32, uses: &[(u32, usize)]) {
        let other = uses[0].0;
        let triangle = |&(_, place): &(u32, usize)| self.balls[2].of(vertex)[place];
        let is_smooth = || matches!(uses, [a, b] if self.continues(2, triangle(a), triangle(b)));
        let is_known = self.around(1, [vertex, other]).next().is_some();
        if is_known || self.node(other).is(Node::SURVEYED) || is_smooth() {
            return;
        }
        let classes = uses.iter().map(|used| self.lineage(2, triangle(used)).label.class());
        let class =
            classes.min_by_key(|&class| (self.rules.classes[class as usize].dimension, class));
        let lineage = Lineage { label: Label::new(class.unwrap_or(0), 0), origin: Origin::NONE };
        self.add(1, [vertex, other, NONE, NONE], lineage, &FLAT);
    }

    /// Whether two neighbouring simplices belong to one smooth curve or surface.
    fn continues(&self, d: usize, one: u32, other: u32) -> bool {
        let label = self.lineage(d, one).label;
        let is_parallel = || {
            let [u, v] = [one, other].map(|simplex| self.patch(d, simplex).facing());
            norm(cross(u, v)) <= (64.0 * self.rules.precision()).max(1e-11) * norm(u) * norm(v)
        };
        label == self.lineage(d, other).label
            && self.is_curved(d, one) == self.is_curved(d, other)
            && (label.is(Label::FITTED) || d == self.rules.axes || is_parallel())
    }

    fn is_corner(&self, vertex: u32, edges: &[(u32, usize)]) -> bool {
        let (freedom, segments) = (self.freedom(vertex), self.balls[1].of(vertex));
        let on = self.rules.classes[self.node(vertex).class as usize];
        let is_line = match *segments {
            [] => true,
            [one, other] => self.continues(1, one, other),
            _ => false,
        };
        on.dimension < freedom || !is_line || !self.has_whole_fans(vertex, edges)
    }

    /// Whether the triangles at `vertex` go round it once, or in fans from one of its two segments
    /// to the other. They do not where surfaces touch in a point, or a beam pierces one.
    fn has_whole_fans(&self, vertex: u32, edges: &[(u32, usize)]) -> bool {
        let mut fans: smallvec::SmallVec<[usize; 16]> = (0..edges.len() / 2).collect();
        let root = |fans: &mut [usize], mut place: usize| {
            while fans[place] != place {
                fans[place] = fans[fans[place]];
                place = fans[place];
            }
            place
        };
        let is_ridge = |other: u32| self.around(1, [vertex, other]).next().is_some();
        let mut count = fans.len();
        for pair in edges.windows(2).filter(|pair| pair[0].0 == pair[1].0 && !is_ridge(pair[0].0)) {
            let [one, other] = [0, 1].map(|k| root(&mut fans, pair[k].1));
            count -= usize::from(one != other);
            fans[one] = other;
        }
        if self.balls[1].of(vertex).is_empty() {
            return count <= 1;
        }
        let ends = edges.iter().filter(|edge| is_ridge(edge.0));
        let mut ends: Vec<_> =
            ends.map(|&(other, place)| (root(&mut fans, place), other)).collect();
        ends.sort_unstable();
        ends.dedup();
        ends.len() == 2 * count
    }
}
