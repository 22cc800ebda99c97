//! Keeping vertices on their curves and surfaces.
//!
//! A curved triangle or segment stands for the cubic patch that its corners and directions define.
//! A new position is on that patch, or on the user's model if it knows the entity.

use meshloom_core::vector::{Vector, add, cross, dot, norm, scale, sub};

use super::state::Kernel;
use crate::adapt::piece::{Directions, FLAT, place_of};
use crate::surface::{on_segment, on_triangle};

/// The cosine of the most that a collapse, swap or move may turn a triangle or segment.
pub(super) const STEADY: f64 = 0.7;

/// A triangle or segment in space.
#[derive(Clone, Copy)]
pub(super) struct Patch {
    dimension: usize,
    pub positions: [Vector; 3],
    pub directions: Directions,
}

impl Patch {
    /// Its normal or tangent.
    #[inline]
    pub fn facing(&self) -> Vector {
        let [a, b, c] = self.positions;
        if self.dimension == 1 { sub(b, a) } else { cross(sub(b, a), sub(c, a)) }
    }

    /// The cosine of the greatest angle between it and its directions.
    fn alignment(&self) -> f64 {
        let (facing, directions) = (self.facing(), &self.directions[..=self.dimension]);
        let cosines = directions.iter().filter(|&&d| d != [0.0; 3]).map(|&d| dot(d, facing).abs());
        cosines.fold(f64::INFINITY, f64::min) / norm(facing)
    }

    /// The position and direction at barycentric `weights`.
    pub fn at(&self, weights: [f64; 3]) -> (Vector, Vector) {
        let ([a, b, _], [u, v, _]) = (self.positions, self.directions);
        match self.dimension {
            1 => on_segment([a, b], [u, v], weights[1]),
            _ => on_triangle(self.positions, self.directions, weights),
        }
    }

    /// The same with one corner elsewhere.
    #[inline]
    pub fn with(mut self, corner: usize, position: Vector, direction: Vector) -> Self {
        (self.positions[corner], self.directions[corner]) = (position, direction);
        self
    }

    /// Whether it faces within the angle of that `cosine` of the way that `old` does.
    #[inline]
    pub fn faces_like(&self, old: &Self, cosine: f64) -> bool {
        let (new, old) = (self.facing(), old.facing());
        dot(new, old) > cosine * norm(new) * norm(old)
    }
}

/// Where a vertex goes on its features, which gives them their new directions there.
#[derive(Clone, Copy)]
pub(super) enum Course {
    /// That share of the way to a neighbour.
    Along(u32, f64),
    /// To where the surface has this normal, or within a flat one or a solid if it is zero.
    Across(Vector),
}

impl Kernel<'_> {
    /// The dimensions that have patches.
    #[inline]
    pub(super) fn patch_dimensions(&self) -> core::ops::RangeInclusive<usize> {
        1..=self.dimension().min(2)
    }

    #[inline]
    pub(super) fn patch(&self, dimension: usize, simplex: u32) -> Patch {
        let corners = self.corners(dimension, simplex);
        let positions = [
            self.position(corners[0]),
            self.position(corners[1]),
            self.position(corners[dimension]),
        ];
        let directions = *self.piece.simplices[dimension].directions(simplex);
        Patch { dimension, positions, directions }
    }

    #[inline]
    pub(super) fn is_curved(&self, dimension: usize, simplex: u32) -> bool {
        self.piece.simplices[dimension].is_curved(simplex)
    }

    /// Whether the features of this simplex can leave their plane or line.
    pub(super) fn may_bend(&self, dimension: usize, simplex: u32) -> bool {
        self.is_curved(dimension, simplex) || self.rules.model.is_some()
    }

    /// The position and direction at the share `t` of the way along an edge of a simplex.
    pub(super) fn along(
        &self,
        d: usize,
        simplex: u32,
        [a, b]: [u32; 2],
        t: f64,
    ) -> (Vector, Vector) {
        if !self.is_curved(d, simplex) {
            return (self.between([a, b], t), [0.0; 3]);
        }
        let (corners, mut weights) = (self.corners(d, simplex), [0.0; 3]);
        (weights[place_of(&corners, a)], weights[place_of(&corners, b)]) = (1.0 - t, t);
        self.patch(d, simplex).at(weights)
    }

    /// On the straight edge. A coordinate that its ends have in common stays exactly as it is.
    #[inline]
    pub(super) fn between(&self, [a, b]: [u32; 2], t: f64) -> Vector {
        add(self.position(a), scale(sub(self.position(b), self.position(a)), t))
    }

    /// Takes `position` to the user's model, if that knows the shape of the `class`.
    pub(super) fn snapped(&self, class: u32, position: Vector) -> Vector {
        let Some(model) = self.rules.model else { return position };
        let on = self.rules.classes[class as usize];
        let closest = (on.dimension < self.rules.axes).then(|| model.closest_point(on, position));
        closest.flatten().unwrap_or(position)
    }

    /// `position` as the mesh will store it.
    #[inline]
    pub(super) fn rounded(&self, position: Vector) -> Vector {
        if self.rules.is_single { position.map(|x| f64::from(x as f32)) } else { position }
    }

    /// The direction that a simplex has at `vertex` once that has taken its `course`.
    pub(super) fn direction_after(
        &self,
        d: usize,
        simplex: u32,
        vertex: u32,
        course: Course,
    ) -> Vector {
        let direction =
            |s| self.piece.simplices[d].directions(s)[place_of(&self.corners(d, s), vertex)];
        match course {
            _ if !self.is_curved(d, simplex) => [0.0; 3],
            Course::Across(normal) => normal,
            Course::Along(other, t) => {
                // A ridge has a normal for each side.
                let likeness = |&s: &u32| dot(direction(s), direction(simplex)).abs();
                let sides = self.around(d, [vertex, other]);
                let side = sides.max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
                side.map_or(direction(simplex), |side| self.along(d, side, [vertex, other], t).1)
            }
        }
    }

    /// Whether `new` may replace a patch like `old`: it is not folded over, and stands for the
    /// surface well enough, or no worse than one of that `alignment`.
    pub(super) fn may_replace(
        &self,
        old: &Patch,
        new: &Patch,
        alignment: impl Fn() -> f64,
    ) -> bool {
        let is_aligned = |own: f64| own >= self.rules.least_alignment || own >= alignment();
        new.faces_like(old, STEADY) && (new.directions == FLAT || is_aligned(new.alignment()))
    }

    /// The worst alignment of these simplices.
    pub(super) fn alignment(&self, d: usize, simplices: &[u32]) -> f64 {
        simplices.iter().map(|&simplex| self.patch(d, simplex).alignment()).fold(1.0, f64::min)
    }

    /// Whether the patches at `vertex` keep their shape if it takes its `course` to `position`.
    /// Those that also have `spared` are about to go.
    pub(super) fn keeps_shape(
        &self,
        vertex: u32,
        position: Vector,
        course: Course,
        spared: u32,
    ) -> bool {
        self.patch_dimensions().all(|d| {
            let ball = self.balls[d].of(vertex);
            ball.iter().all(|&simplex| {
                let corners = self.corners(d, simplex);
                corners[..=d].contains(&spared) || {
                    let direction = self.direction_after(d, simplex, vertex, course);
                    let old = self.patch(d, simplex);
                    let new = old.with(place_of(&corners, vertex), position, direction);
                    self.may_replace(&old, &new, || self.alignment(d, ball))
                }
            })
        })
    }

    /// Gives the patches at `vertex` their directions for its `course`, before it takes it.
    pub(super) fn redirect(&mut self, vertex: u32, course: Course) {
        for d in self.patch_dimensions().rev() {
            let curved = self.balls[d].of(vertex).iter().copied().filter(|&s| self.is_curved(d, s));
            let new: smallvec::SmallVec<[_; 12]> =
                curved.map(|s| (s, self.direction_after(d, s, vertex, course))).collect();
            for (simplex, direction) in new {
                let corner = place_of(&self.corners(d, simplex), vertex);
                self.piece.simplices[d].directions[simplex as usize][corner] = direction;
            }
        }
    }

    /// Where `vertex`, with that `freedom`, ends if it takes a `step` along its tangents. It does not
    /// leave its own simplices.
    pub(super) fn slide(
        &self,
        vertex: u32,
        freedom: usize,
        step: Vector,
    ) -> Option<(Vector, Course)> {
        let (from, ball) = (self.position(vertex), self.balls[freedom].of(vertex));
        match freedom {
            1 => ball.iter().find_map(|&segment| {
                let other =
                    self.corners(1, segment)[1 - place_of(&self.corners(1, segment), vertex)];
                let edge = sub(self.position(other), from);
                let t = (dot(step, edge) / dot(edge, edge)).min(0.5);
                (t > 0.0).then(|| {
                    (self.along(1, segment, [vertex, other], t).0, Course::Along(other, t))
                })
            }),
            2 if self.is_curved(2, ball[0]) => {
                let within = |&triangle: &u32| {
                    let (patch, own) =
                        (self.patch(2, triangle), place_of(&self.corners(2, triangle), vertex));
                    let [u, v] = [1, 2].map(|k| sub(patch.positions[(own + k) % 3], from));
                    // Seen along the vertex's normal, its triangles leave no gap between them.
                    let normal = patch.directions[own];
                    let areas = [cross(step, v), cross(u, step)].map(|area| dot(area, normal));
                    let [s, t] = areas.map(|area| area / dot(cross(u, v), normal));
                    let mut weights = [1.0 - s - t; 3];
                    (weights[(own + 1) % 3], weights[(own + 2) % 3]) = (s, t);
                    weights.iter().all(|&weight| weight >= 0.0).then(|| patch.at(weights))
                };
                ball.iter()
                    .find_map(within)
                    .map(|(position, normal)| (position, Course::Across(normal)))
            }
            _ => Some((add(from, step), Course::Across([0.0; 3]))),
        }
    }

    /// As many independent directions that `vertex` may move in as it has `freedom`.
    pub(super) fn tangents(&self, vertex: u32, freedom: usize) -> [Vector; 3] {
        let ball = self.balls[freedom].of(vertex);
        match freedom {
            1 => [self.patch(1, ball[0]).facing(), [0.0; 3], [0.0; 3]],
            2 => {
                // The plane of the largest triangle has the least rounding error.
                let size = |&triangle: &u32| norm(self.patch(2, triangle).facing()).to_bits();
                let largest = ball.iter().copied().max_by_key(size).unwrap_or(ball[0]);
                let Patch { positions: [a, b, c], directions, .. } = self.patch(2, largest);
                let normal = directions[place_of(&self.corners(2, largest), vertex)];
                [sub(b, a), sub(c, a), [0.0; 3]]
                    .map(|edge| sub(edge, scale(normal, dot(edge, normal))))
            }
            _ => [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        }
    }
}
