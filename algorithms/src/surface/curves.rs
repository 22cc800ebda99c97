//! Ridges and the edges on model curves, their corners, and their tangents.

use alloc::vec::Vec;

use meshloom_core::vector::{Vector, cross, dot, norm, scale, sub};

use super::bezier::unit;
use super::ridges::{GENTLE, Ridges};
use super::skin::Skin;
use crate::rows::Rows;
use crate::supermesh::cells::NONE;

#[derive(Clone, Copy)]
pub(super) struct Segment {
    /// Nodes, the one with the lower id first.
    pub ends: [u32; 2],
    /// That of the model curve, or `NONE`.
    pub class: u32,
    /// Whether the part has a facet with it.
    pub is_local: bool,
}

pub(super) struct Curves<'a> {
    skin: &'a Skin,
    /// In the order of their ends' ids.
    pub segments: Vec<Segment>,
    at_node: Rows<u32>,
    /// Of the sharp angle.
    cosine: f64,
}

impl<'a> Curves<'a> {
    pub fn find(ridges: &Ridges<'a>) -> Self {
        let (skin, mut segments) = (ridges.skin, Vec::new());
        let id = |node: u32| skin.nodes[node as usize].id;
        for (facet, face) in skin.facets.iter().zip(&ridges.faces) {
            let (sides, class) =
                if facet.is_face() { (facet.corners.len(), NONE) } else { (1, facet.class) };
            for [a, b] in (0..sides).filter(|&k| face.across[k] == NONE).map(|k| facet.side(k)) {
                let ends = if id(a) < id(b) { [a, b] } else { [b, a] };
                segments.push(Segment { ends, class, is_local: facet.is_local });
            }
        }
        segments.sort_unstable_by_key(|segment| (segment.ends.map(id), segment.class));
        segments.dedup_by(|repeat, kept| {
            kept.is_local |= repeat.ends == kept.ends && repeat.is_local;
            repeat.ends == kept.ends
        });
        let at_node = Rows::grouped(skin.nodes.len(), |add| {
            for (segment, number) in segments.iter().zip(0..) {
                segment.ends.iter().for_each(|&end| add(end as usize, number));
            }
        });
        Self { skin, segments, at_node, cosine: ridges.cosine }
    }

    /// Whether a curve ends, branches or turns sharply at `node`.
    pub fn is_corner(&self, node: u32) -> bool {
        !self.at_node.row(node as usize).is_empty() && self.smooth_neighbors(node).is_none()
    }

    /// The unit tangents at the ends, pointing from the first to the second. None if it is straight.
    pub fn tangents(&self, segment: &Segment) -> Option<[Vector; 2]> {
        let [a, b] = segment.ends;
        let straight = self.is_straight(a, b) || (self.is_corner(a) && self.is_corner(b));
        (!straight).then(|| [self.tangent(a, b), scale(self.tangent(b, a), -1.0)])
    }

    /// At `node`, towards its neighbour: that of the circle through both and a third vertex.
    /// Inversion about `node` turns that circle into a line along the tangent.
    fn tangent(&self, node: u32, towards: u32) -> Vector {
        let offset = |other: u32| sub(self.skin.position(other), self.skin.position(node));
        let inverted = |other: u32| scale(offset(other), 1.0 / dot(offset(other), offset(other)));
        let beyond = |at: u32, from: u32| {
            self.smooth_neighbors(at).map(|[a, b]| if a == from { b } else { a })
        };
        match beyond(node, towards) {
            Some(behind) if self.is_straight(node, behind) => scale(unit(offset(behind)), -1.0),
            behind => {
                let third = behind.or_else(|| beyond(towards, node));
                unit(sub(inverted(towards), third.map_or([0.0; 3], inverted)))
            }
        }
    }

    /// The vertices before and after `node`, if one curve passes smoothly through it.
    fn smooth_neighbors(&self, node: u32) -> Option<[u32; 2]> {
        let neighbors = self.neighbors(node)?;
        let [a, b] = self.arms(node, neighbors);
        let leaves_line = neighbors.iter().any(|&other| self.is_collinear(other));
        let least = if leaves_line { self.cosine.max(GENTLE) } else { self.cosine };
        let smooth = least < 1.0 && -dot(unit(a), unit(b)) > least;
        (smooth || self.is_collinear(node)).then_some(neighbors)
    }

    fn is_straight(&self, a: u32, b: u32) -> bool {
        self.is_collinear(a) || self.is_collinear(b)
    }

    fn is_collinear(&self, node: u32) -> bool {
        self.neighbors(node).is_some_and(|neighbors| {
            let [a, b] = self.arms(node, neighbors);
            let span = norm(a) + norm(b);
            let slack = self.skin.rounding * (norm(self.skin.position(node)) + span) * span;
            dot(a, b) < 0.0 && norm(cross(a, b)) <= slack
        })
    }

    /// The vertices before and after `node`, if just one curve passes through it.
    fn neighbors(&self, node: u32) -> Option<[u32; 2]> {
        let &[a, b] = self.at_node.row(node as usize) else { return None };
        let [a, b] = [a, b].map(|segment| self.segments[segment as usize]);
        let passes = a.class == b.class && !self.skin.nodes[node as usize].is_model_point;
        passes.then(|| [a, b].map(|segment| segment.ends[usize::from(segment.ends[0] == node)]))
    }

    fn arms(&self, node: u32, neighbors: [u32; 2]) -> [Vector; 2] {
        neighbors.map(|other| sub(self.skin.position(other), self.skin.position(node)))
    }
}
