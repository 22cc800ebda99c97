//! All that is fitted to one part's skin, and the forms in which algorithms take it.

use alloc::vec::Vec;

use meshloom_core::vector::{Vector, add, scale, sub};
use meshloom_core::{Map, Vertex};

use super::bezier::Bow;
use super::curves::Curves;
use super::normals::{Normals, normals};
use super::ridges::Ridges;
use super::skin::Skin;
use crate::supermesh::cells::NONE;

/// The shape of one part, by the slots of its vertices. All copies of an entity get the same bits.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fit {
    /// The triangles that are not flat, with the unit normal at each corner.
    pub triangles: Vec<([u32; 3], [Vector; 3])>,
    /// Every ridge and edge on a model curve, with the unit tangents at its ends. They are zero if
    /// it is straight.
    pub segments: Vec<([u32; 2], [Vector; 2])>,
    /// Model points, tips, and where curves end, meet or turn sharply.
    pub corners: Vec<u32>,
}

/// How far the fitted shape is from the middles of one part's edges and quadrilaterals.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bulges(Map<[u32; 2], Vector>);

impl Bulges {
    /// What to add to the middle of the edge or quadrilateral with these `corners`, unless its
    /// edges are straight.
    pub fn of(&self, corners: &[Vertex]) -> Option<Vector> {
        let edge = |a: Vertex, b: Vertex| {
            self.0.get(&[a.min(b), a.max(b)].map(|end| end.index() as u32)).copied()
        };
        match *corners {
            [a, b] => edge(a, b),
            // Coons's patch. Pairing opposite sides makes the sum the same from any first corner.
            [a, b, c, d] => {
                let pairs = [[edge(a, b), edge(c, d)], [edge(b, c), edge(d, a)]];
                let pairs = pairs.map(|pair| pair.into_iter().flatten().reduce(add));
                pairs.into_iter().flatten().reduce(add).map(|sum| scale(sum, 0.5))
            }
            _ => None,
        }
    }
}

pub(super) struct Shape<'a> {
    pub ridges: Ridges<'a>,
    pub normals: Normals,
    pub curves: Curves<'a>,
}

impl<'a> Shape<'a> {
    pub fn of(skin: &'a Skin, sharp_degrees: f64) -> Self {
        let ridges = Ridges::find(skin, sharp_degrees);
        Self { normals: normals(&ridges), curves: Curves::find(&ridges), ridges }
    }

    /// `has_edge` tells whether the part has an edge between two of its vertices.
    pub fn fit(&self, has_edge: &dyn Fn([u32; 2]) -> bool) -> Fit {
        let (skin, mut fit) = (self.ridges.skin, Fit::default());
        for (number, facet) in skin.facets.iter().enumerate().filter(|facet| facet.1.is_local) {
            let (face, [a, b, c, _]) =
                (&self.ridges.faces[number], self.normals.at_corners[number]);
            let normals = [a, b, c].map(|n| if n == [0.0; 3] { face.normal } else { n });
            if let Ok(corners) = facet.corners[..].try_into()
                && !self.is_flat(number)
            {
                fit.triangles.extend(skin.slots(corners).map(|slots| (slots, normals)));
            }
        }
        for segment in &self.curves.segments {
            if let Some(ends) = skin.slots(segment.ends)
                && (segment.is_local || has_edge(ends))
            {
                fit.segments.push((ends, self.curves.tangents(segment).unwrap_or_default()));
            }
        }
        fit.corners = self.corners().map(|node| skin.nodes[node as usize].slot).collect();
        fit
    }

    pub fn bulges(&self) -> Bulges {
        let skin = self.ridges.skin;
        let bulges = self.bows().into_iter().filter_map(|(ends, bow)| {
            skin.slots(ends).map(|[a, b]| ([a.min(b), a.max(b)], bow.at(0.5)))
        });
        Bulges(bulges.collect())
    }

    /// The nodes that are corners, among the part's vertices.
    pub fn corners(&self) -> impl Iterator<Item = u32> {
        let nodes = self.ridges.skin.nodes.iter().zip(&self.normals.tips).zip(0..);
        nodes.filter_map(|((node, &is_tip), number)| {
            let is_corner = || node.is_model_point || is_tip || self.curves.is_corner(number);
            (node.slot != NONE && is_corner()).then_some(number)
        })
    }

    /// Of the curved edges between the part's vertices, from the node with the lower id.
    pub fn bows(&self) -> Map<[u32; 2], Bow> {
        let (skin, mut bows) = (self.ridges.skin, Map::default());
        let chord = |[a, b]: [u32; 2]| sub(skin.position(b), skin.position(a));
        for segment in self.curves.segments.iter().filter(|s| skin.slots(s.ends).is_some()) {
            if let Some(tangents) = self.curves.tangents(segment) {
                bows.insert(segment.ends, Bow::along(chord(segment.ends), tangents));
            }
        }
        for (number, facet) in skin.facets.iter().enumerate() {
            for (side, &other) in self.ridges.faces[number].across.iter().enumerate() {
                if other == NONE
                    || (other as usize) < number
                    || skin.slots(facet.side(side)).is_none()
                {
                    continue;
                }
                let mut corners = [side, (side + 1) % facet.corners.len()];
                corners.sort_unstable_by_key(|&k| skin.nodes[facet.corners[k] as usize].id);
                let normals = corners.map(|k| self.normals.at_corners[number][k]);
                let stays = |face: usize| self.is_flat_at(face, &normals);
                if !stays(number) && !stays(other as usize) {
                    let ends = corners.map(|k| facet.corners[k]);
                    bows.insert(ends, Bow::across(chord(ends), normals));
                }
            }
        }
        bows
    }

    fn is_flat(&self, facet: usize) -> bool {
        self.is_flat_at(facet, &self.normals.at_corners[facet])
    }

    fn is_flat_at(&self, facet: usize, normals: &[Vector]) -> bool {
        let face = &self.ridges.faces[facet];
        face.is_flat || normals.iter().all(|&normal| face.faces_along(normal, 0.0))
    }
}
