//! Moving a vertex by a Newton step on the energy of its cells and edges.
//!
//! The step treats the metric as constant, and is taken only if the true energy falls.

use alloc::vec::Vec;

use meshloom_core::vector::{Vector, add, cross, dot, scale, sub};
use smallvec::SmallVec;

use super::shape::Course;
use super::state::{Kernel, Ring};
use super::{energy, settings::*};
use crate::adapt::measures::{TIE, distortion_at, finer, length, moments, strictest};
use crate::adapt::piece::{NONE, Origin, Point, place_of};
use crate::metric::Metric;

/// The first and second derivatives of an energy by a position.
#[derive(Default)]
struct Quadratic {
    gradient: Vector,
    hessian: [f64; 6],
}

impl Quadratic {
    /// Adds a function, with these `slopes`, of something with the gradient `along`.
    #[inline(always)]
    fn add(&mut self, along @ [x, y, z]: Vector, [first, second]: [f64; 2]) {
        self.gradient = add(self.gradient, scale(along, first));
        self.stiffen([x * x, x * y, y * y, x * z, y * z, z * z], second);
    }

    #[inline(always)]
    fn stiffen(&mut self, tensor: [f64; 6], factor: f64) {
        (0..6).for_each(|k| self.hessian[k] += factor * tensor[k]);
    }
}

/// A new place for a vertex.
struct Move {
    point: Point,
    near: u32,
    course: Course,
    /// Of the cells in its ball.
    distortions: SmallVec<[f32; 48]>,
}

impl Kernel<'_> {
    /// Moves `vertex`, with its images, if that lowers the energy. `ring` has its neighbours.
    pub(super) fn smooth(&mut self, vertex: u32, ring: Ring) -> Option<()> {
        let freedom = Some(self.freedom(vertex)).filter(|&freedom| freedom > 0)?;
        let images = self.images([vertex]);
        let is_alike = images.iter().all(|image| self.freedom(image.vertices[0]) == freedom);
        let may_move = is_alike && (freedom == 1 || !self.is_on_axis(&[vertex]));
        let tangents = may_move.then(|| self.tangents(vertex, freedom))?;

        let others: Vec<_> =
            images[1..].iter().map(|i| self.ring(self.dimension(), i.vertices[0])).collect();
        let (rings, mut before) = (core::iter::once(&ring).chain(&others), 0.0);
        let (mut gradient, mut hessian) = ([0.0; 3], [[0.0; 3]; 3]);
        (freedom..3).for_each(|unused| hessian[unused][unused] = 1.0);
        for (image, ring) in images.iter().zip(rings.clone()) {
            let (energy, own) = self.expand(image.vertices[0], ring);
            let tangents = tangents.map(|tangent| self.turned(image, tangent));
            for (row, &tangent) in tangents.iter().enumerate() {
                let bent = Metric(own.hessian).apply(tangent);
                gradient[row] += dot(own.gradient, tangent);
                hessian[row] = add(hessian[row], tangents.map(|other| dot(bent, other)));
            }
            before += energy;
        }
        let shares = solve(hessian, gradient);
        (dot(shares, gradient) > MOVE_GAIN).then_some(())?;
        let step = (0..3).fold([0.0; 3], |step, k| sub(step, scale(tangents[k], shares[k])));
        let reach = (LONGEST_STEP / self.point(vertex).metric().length(step)).min(OVERRELAXATION);

        let (moves, after) = [reach, SECOND_TRY * reach].into_iter().find_map(|share| {
            let step = scale(step, share);
            let target =
                self.snapped(self.node(vertex).class, self.slide(vertex, freedom, step)?.0);
            let shift = sub(target, self.position(vertex));
            let (mut moves, mut after) = (SmallVec::<[Move; 1]>::new(), 0.0);
            // Images may have cells in common, so each is tried with the earlier ones in place.
            let is_sound = images.iter().zip(rings.clone()).all(|(image, ring)| {
                let [own] = image.vertices;
                let position = self.rounded(add(self.position(own), self.turned(image, shift)));
                let course = self.slide(own, freedom, self.turned(image, step));
                let new = course
                    .and_then(|(_, course)| self.try_move(own, ring, position, course, &mut after));
                new.is_some_and(|mut new| {
                    core::mem::swap(&mut self.piece.points[own as usize], &mut new.point);
                    moves.push(new);
                    true
                })
            });
            for (image, new) in images.iter().zip(&mut moves) {
                core::mem::swap(&mut self.piece.points[image.vertices[0] as usize], &mut new.point);
            }
            (is_sound && after < before).then_some((moves, after))
        })?;
        for ((image, ring), new) in images.iter().zip(rings).zip(&moves) {
            self.relocate(image.vertices[0], new);
            if before - after > GAIN_TO_STAY_AWAKE {
                self.wake(image.vertices[0]);
            }
            if before - after > GAIN_TO_WAKE {
                ring.iter().for_each(|&other| self.wake(other));
            }
        }
        Some(())
    }

    /// The energy at `vertex`, and its derivatives.
    fn expand(&self, vertex: u32, ring: &[u32]) -> (f64, Quadratic) {
        let (own, mut total, mut sum) = (self.point(vertex), 0.0, Quadratic::default());
        for other in ring.iter().map(|&other| self.point(other)) {
            let (length, edge) = (length(own, other), sub(own.position, other.position));
            let pull = add(own.metric().apply(edge), other.metric().apply(edge));
            total += energy::of_edge(length);
            sum.add(scale(pull, 1.0 / dot(pull, edge)), energy::edge_slopes(length));
        }
        for &cell in self.ball(vertex) {
            let (corners, distortion) = (self.cell(cell), self.distortion_of(cell));
            let place = place_of(&corners, vertex);
            total += energy::of_cell(distortion);
            let edge = |other: &Point| sub(other.position, own.position);
            // The gradient of the logarithm of the measure, and its power in the distortion.
            let ((finest, squares), edges, growth, power) = match self.dimension() {
                3 => {
                    let other = |k: usize| self.point(corners[place ^ k]);
                    let (b, c, d) = (other(1), other(2), other(3));
                    let (u, v, w) = (edge(b), edge(c), edge(d));
                    let normal = cross(sub(v, u), sub(w, u));
                    let growth = scale(normal, -1.0 / dot(normal, u));
                    (
                        strictest([own, b, c, d], moments(u, v, w, 4.0), TIE),
                        add(add(u, v), w),
                        growth,
                        2.0,
                    )
                }
                2 => {
                    let [b, c] = [1, 2].map(|k| self.point(corners[(place + k) % 3]));
                    let (finest, [u, v]) = (finer(finer(own, b), c), [b, c].map(edge));
                    let normal = cross(cross(u, v), sub(v, u));
                    (
                        (finest, moments(u, v, [0.0; 3], 3.0).squares(finest)),
                        add(u, v),
                        scale(normal, -1.0 / dot(normal, u)),
                        3.0,
                    )
                }
                _ => continue,
            };
            let (slopes, spread) = (energy::cell_slopes(distortion), 6.0 / squares);
            sum.add(
                sub(scale(finest.metric().apply(edges), -spread), scale(growth, power)),
                slopes,
            );
            sum.stiffen(finest.tensor, slopes[0] * spread * (self.dimension() as f64 + 0.5));
        }
        (total, sum)
    }

    /// Adds the energy with `vertex` at `position` to `total`, if it may go there.
    fn try_move(
        &mut self,
        vertex: u32,
        ring: &[u32],
        position: Vector,
        course: Course,
        total: &mut f64,
    ) -> Option<Move> {
        position.iter().all(|x| x.is_finite()).then_some(())?;
        let mut near = self.notes[vertex as usize].near;
        let point = self.sizing.at(self.rules.axes, position, &mut near)?;
        let most = distortion_at(MOVE_QUALITY).max(self.worst(self.ball(vertex)));
        let mut distortions = SmallVec::new();
        for &cell in self.ball(vertex) {
            let distortion =
                Some(self.distortion_with(cell, vertex, &point)).filter(|&d| d <= most)?;
            *total += energy::of_cell(distortion);
            distortions.push(distortion as f32);
        }
        *total += ring
            .iter()
            .map(|&other| energy::of_edge(length(&point, self.point(other))))
            .sum::<f64>();
        self.keeps_shape(vertex, position, course, NONE).then_some(Move {
            point,
            near,
            course,
            distortions,
        })
    }

    fn relocate(&mut self, vertex: u32, new: &Move) {
        self.redirect(vertex, new.course);
        self.piece.points[vertex as usize] = new.point;
        self.piece.nodes[vertex as usize].origin = Origin::NONE;
        self.notes[vertex as usize].near = new.near;
        for (&cell, &distortion) in
            self.balls[self.piece.dimension].of(vertex).iter().zip(&new.distortions)
        {
            self.distortions[cell as usize] = distortion;
        }
    }
}

/// By Cramer's rule, for a symmetric matrix.
fn solve([a, b, c]: [Vector; 3], right: Vector) -> Vector {
    let inverse = [cross(b, c), cross(c, a), cross(a, b)];
    scale(inverse.map(|row| dot(row, right)), 1.0 / dot(a, inverse[0]))
}
