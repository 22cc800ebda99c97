//! Which edges of the faces are sharp, which faces are flat, and how faces group around vertices.
//!
//! A *ridge* is an edge that the surface is not smooth across. A *fan* is the faces at a vertex
//! that can be reached from each other without crossing one.

use alloc::vec::Vec;

use meshloom_core::vector::{Vector, cross, dot, norm, sub};
use num_traits::Float;

use super::bezier::unit;
use super::skin::{Facet, Skin};
use crate::rows::Rows;
use crate::supermesh::cells::NONE;

/// The cosine of one degree. Where a flat region ends with less of a turn, the surface leaves it
/// smoothly.
pub(super) const GENTLE: f64 = 0.999_847_695_156_391_3;

#[derive(Clone, Copy)]
pub(super) struct Face {
    pub normal: Vector,
    /// The angle by which rounding may have turned the normal.
    slack: f64,
    /// Whether it lies in a plane with all faces around a corner of its own or of a neighbour.
    pub is_flat: bool,
    /// The face across each side that is no ridge, or else `NONE`.
    pub across: [u32; 4],
    /// Whether the normal of that face points to the other side of the surface.
    flipped: [bool; 4],
}

/// A face of a fan, with the sign that turns its normal to the side of the first.
pub(super) type Signed = (u32, f64);

pub(super) struct Ridges<'a> {
    pub skin: &'a Skin,
    pub stars: Rows<u32>,
    /// By facet. Those of two corners have nothing across.
    pub faces: Vec<Face>,
    /// Of the sharp angle.
    pub cosine: f64,
}

impl<'a> Ridges<'a> {
    pub fn find(skin: &'a Skin, sharp_degrees: f64) -> Self {
        let faces = skin.facets.iter().map(|facet| face(skin, facet)).collect();
        let cosine = Float::cos(sharp_degrees.to_radians());
        let mut ridges = Self { skin, stars: skin.stars(), faces, cosine };
        ridges.join_faces();
        ridges.mark_flat_faces();
        ridges.cut_where(|a, b, cosine| (a.is_flat || b.is_flat) && cosine < GENTLE);
        ridges
    }

    /// Joins the faces that are alone at an edge, on one model surface, and meet gently enough.
    fn join_faces(&mut self) {
        let facets = &self.skin.facets;
        for (number, facet) in facets.iter().enumerate().filter(|facet| facet.1.is_face()) {
            for side in 0..facet.corners.len() {
                let [a, b] = facet.side(side);
                let mut others = self.at_edge([a, b]).filter(|other| other.0 as usize != number);
                let (Some((other, same_way)), None) = (others.next(), others.next()) else {
                    continue;
                };
                drop(others);
                let beyond = &facets[other as usize];
                if beyond.is_face() && beyond.class == facet.class {
                    self.faces[number].across[side] = other;
                    self.faces[number].flipped[side] = same_way;
                }
            }
        }
        let least = self.cosine;
        self.cut_where(|_, _, cosine| cosine <= least || least == 1.0);
    }

    /// The facets that have this edge, and whether each runs along it from first to second.
    fn at_edge(&self, [a, b]: [u32; 2]) -> impl Iterator<Item = (u32, bool)> {
        let [first, second] = [a, b].map(|end| self.stars.row(end as usize));
        let star = if first.len() < second.len() { first } else { second };
        star.iter().filter_map(move |&number| {
            let facet = &self.skin.facets[number as usize];
            let mut sides = (0..facet.corners.len()).map(|side| facet.side(side));
            sides.find(|&ends| ends == [a, b] || ends == [b, a]).map(|ends| (number, ends[0] == a))
        })
    }

    /// Makes ridges between faces that are not coplanar and pass `test`, which gets the cosine of
    /// their angle too.
    fn cut_where(&mut self, test: impl Fn(&Face, &Face, f64) -> bool) {
        for number in 0..self.faces.len() {
            for side in 0..4 {
                let face = &self.faces[number];
                let Some(other) = self.faces.get(face.across[side] as usize) else { continue };
                let cosine = dot(face.normal, other.normal) * sign(face.flipped[side]);
                if test(face, other, cosine) && !(cosine > 0.0 && face.is_parallel_to(other)) {
                    self.faces[number].across[side] = NONE;
                }
            }
        }
    }

    fn mark_flat_faces(&mut self) {
        let mut fan = Vec::new();
        for node in 0..self.skin.nodes.len() as u32 {
            let star = self.stars.row(node as usize);
            let first = &self.faces[star[0] as usize];
            let planar =
                star.iter().all(|&other| first.is_parallel_to(&self.faces[other as usize]));
            if planar && self.fan(node, star[0], &mut fan) {
                fan.iter().for_each(|&(face, _)| self.faces[face as usize].is_flat = true);
            }
        }
        // The face in the corner of a flat region has no vertex inside it.
        let continues = |face: &Face| {
            let mut others = face.across.iter().filter_map(|&other| self.faces.get(other as usize));
            face.is_flat || others.any(|other| other.is_flat && other.is_parallel_to(face))
        };
        let flat: Vec<_> = self.faces.iter().map(continues).collect();
        self.faces.iter_mut().zip(flat).for_each(|(face, flat)| face.is_flat = flat);
    }

    /// Makes `fan` that of `node` which has the face `first`, and tells whether it goes all round.
    pub fn fan(&self, node: u32, first: u32, fan: &mut Vec<Signed>) -> bool {
        fan.clear();
        fan.push((first, 1.0));
        let sides_at_node = |face: u32| {
            let corners = &self.skin.facets[face as usize].corners;
            let corner = corners.iter().position(|&corner| corner == node).unwrap_or(0);
            [corner, (corner + corners.len() - 1) % corners.len()]
        };
        let far_end = |face: u32, side: usize| {
            let [a, b] = self.skin.facets[face as usize].side(side);
            if a == node { b } else { a }
        };
        for mut side in sides_at_node(first) {
            let (mut face, mut turned) = (first, 1.0);
            loop {
                let Face { across, flipped, .. } = self.faces[face as usize];
                if across[side] == first {
                    return true;
                } else if across[side] == NONE {
                    break;
                }
                let crossed = far_end(face, side);
                (face, turned) = (across[side], turned * sign(flipped[side]));
                fan.push((face, turned));
                let [one, other] = sides_at_node(face);
                side = if far_end(face, one) == crossed { other } else { one };
            }
        }
        false
    }
}

impl Face {
    pub fn is_parallel_to(&self, other: &Self) -> bool {
        self.faces_along(other.normal, other.slack)
    }

    /// Whether its normal is along `direction`, to rounding and a further `slack`.
    pub fn faces_along(&self, direction: Vector, slack: f64) -> bool {
        let turn = cross(self.normal, direction);
        dot(turn, turn) <= (self.slack + slack) * (self.slack + slack)
    }
}

fn sign(flipped: bool) -> f64 {
    if flipped { -1.0 } else { 1.0 }
}

fn face(skin: &Skin, facet: &Facet) -> Face {
    let last = facet.corners.len() - 1;
    let [a, b, c, d] = [0, 1, 2, 3].map(|k| skin.position(facet.corners[k.min(last)]));
    let diagonals = [sub(c, a), sub(d, b)];
    let area = cross(diagonals[0], diagonals[1]);
    let (span, size) = (norm(diagonals[0]) + norm(diagonals[1]), norm(area));
    let slack = if size > 0.0 { skin.rounding * (norm(a) + span) * span / size } else { 0.0 };
    Face { normal: unit(area), slack, is_flat: false, across: [NONE; 4], flipped: [false; 4] }
}
