//! The normal of the smooth surface at each corner of each face.

use alloc::{vec, vec::Vec};

use meshloom_core::vector::{Vector, add, dot, scale, sub};

use super::bezier::unit;
use super::quadric::fit_normal;
use super::ridges::{Ridges, Signed};
use crate::supermesh::cells::NONE;

/// A fan of more faces lends none to the fit at its neighbours, which would take quadratic time.
const HUB: usize = 64;
/// The cosine of the greatest angle between a normal and the faces that it is fitted to.
const STEEPEST: f64 = 0.5;

pub(super) struct Normals {
    /// By facet and corner, to the side of the face's own. It is zero where the surface comes to a
    /// tip, and at vertices of other parts.
    pub at_corners: Vec<[Vector; 4]>,
    /// By node: whether the surface comes to a tip there, or two of its sheets touch.
    pub tips: Vec<bool>,
}

pub(super) fn normals(ridges: &Ridges) -> Normals {
    let (nodes, facets) = (&ridges.skin.nodes, &ridges.skin.facets);
    let mut at_corners = vec![[[0.0; 3]; 4]; facets.len()];
    let mut tips = vec![false; nodes.len()];
    let mut fitter =
        Fitter { ridges, outer: vec![], offsets: vec![], met: vec![0; nodes.len()], fits: 0 };
    let (mut fan, mut last_node) = (Vec::new(), vec![NONE; facets.len()]);
    for node in (0..nodes.len() as u32).filter(|&node| nodes[node as usize].slot != NONE) {
        let star = ridges.stars.row(node as usize);
        for &first in star {
            if last_node[first as usize] == node || !facets[first as usize].is_face() {
                continue;
            }
            let is_closed = ridges.fan(node, first, &mut fan);
            let normal = fitter.normal(node, &fan);
            tips[node as usize] |= is_closed && (normal == Normal::Tip || fan.len() < star.len());
            for &(face, sign) in &fan {
                last_node[face as usize] = node;
                let corners =
                    facets[face as usize].corners.iter().zip(&mut at_corners[face as usize]);
                for (_, to) in corners.filter(|corner| *corner.0 == node) {
                    *to = match normal {
                        Normal::Fitted(normal) => scale(normal, sign),
                        Normal::Planar => ridges.faces[face as usize].normal,
                        Normal::Tip => [0.0; 3],
                    };
                }
            }
        }
    }
    Normals { at_corners, tips }
}

/// What the faces of a fan share.
#[derive(Clone, Copy, PartialEq)]
enum Normal {
    Fitted(Vector),
    /// They lie in a plane, so each keeps its own.
    Planar,
    /// They turn too far from any one direction.
    Tip,
}

struct Fitter<'a> {
    ridges: &'a Ridges<'a>,
    outer: Vec<Signed>,
    offsets: Vec<Vector>,
    /// By node, the number of the last fit that took it as a sample.
    met: Vec<usize>,
    fits: usize,
}

impl Fitter<'_> {
    fn normal(&mut self, node: u32, fan: &[Signed]) -> Normal {
        let Ridges { faces, cosine, .. } = self.ridges;
        let normal_of = |&(face, sign): &Signed| scale(faces[face as usize].normal, sign);
        if let Some(flat) = fan.iter().find(|face| faces[face.0 as usize].is_flat) {
            let plane = &faces[flat.0 as usize];
            let planar = fan.iter().all(|face| plane.is_parallel_to(&faces[face.0 as usize]));
            return if planar { Normal::Planar } else { Normal::Fitted(normal_of(flat)) };
        }
        let suits = |normal: &Vector| {
            fan.iter().all(|face| dot(normal_of(face), *normal) > cosine.max(0.0))
        };
        let mean = unit(fan.iter().map(normal_of).fold([0.0; 3], add));
        if self.sample(node, fan, mean) {
            return Normal::Planar;
        }
        [fit_normal(mean, &self.offsets), mean]
            .into_iter()
            .find(suits)
            .map_or(Normal::Tip, Normal::Fitted)
    }

    /// Takes the vertices within two rings of faces, on this side of any ridge. Tells whether
    /// those faces all lie in a plane.
    fn sample(&mut self, node: u32, fan: &[Signed], normal: Vector) -> bool {
        let Self { ridges, outer, offsets, met, fits } = self;
        let (skin, first) = (ridges.skin, &ridges.faces[fan[0].0 as usize]);
        *fits += 1;
        met[node as usize] = *fits;
        offsets.clear();
        let mut planar = true;
        let mut take = |face: u32| {
            planar &= first.is_parallel_to(&ridges.faces[face as usize]);
            for &corner in &skin.facets[face as usize].corners {
                if core::mem::replace(&mut met[corner as usize], *fits) != *fits {
                    offsets.push(sub(skin.position(corner), skin.position(node)));
                }
            }
        };
        let mut last = [node; 4];
        for &(face, sign) in fan {
            take(face);
            let corners = &skin.facets[face as usize].corners;
            for &corner in
                corners.iter().filter(|&corner| *corner != node && !last.contains(corner))
            {
                if ridges.stars.row(corner as usize).len() > HUB {
                    continue;
                }
                ridges.fan(corner, face, outer);
                for &(other, turned) in &*outer {
                    if dot(ridges.faces[other as usize].normal, normal) * sign * turned > STEEPEST {
                        take(other);
                    }
                }
            }
            last[..corners.len()].copy_from_slice(corners);
        }
        planar
    }
}
