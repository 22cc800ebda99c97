//! A mesh as it was, to find points in by walking from a cell nearby.
//!
//! A walk passes only through sides, so it stays on its own side of a crack or a thin wall, where a
//! search by position could not tell the two apart.

use alloc::vec::Vec;

use arrayvec::ArrayVec;
use meshloom_core::vector::{Vector, add, cross, dot, scale, sub};

use super::balls::Balls;
use super::piece::{Corners, NONE, Piece, has, replaced};

/// A point whose weights are all above minus this is inside.
const INSIDE: f64 = 1e-11;
/// The cells that a walk remembers, so as not to go in circles.
const TRAIL: usize = 16;
/// The most cells that are searched around a walk that is stuck.
const SEARCH: usize = 96;
/// The cells of a vertex that has more are not looked through if those of another will do.
const HUB: usize = 64;

/// A point in or near a cell.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub cell: u32,
    /// Barycentric. Some are negative if the point is outside.
    pub weights: [f64; 4],
}

impl Spot {
    pub fn is_inside(&self) -> bool {
        self.weights.iter().all(|&weight| weight >= -INSIDE)
    }

    /// The weights of a point of the cell that is close by.
    pub fn clamped(&self) -> [f64; 4] {
        let weights = self.weights.map(|weight| weight.max(0.0));
        let factor = 1.0 / weights.iter().sum::<f64>();
        weights.map(|weight| weight * factor)
    }
}

pub(super) struct Background {
    pub dimension: usize,
    pub positions: Vec<Vector>,
    pub cells: Vec<Corners>,
    pub balls: Balls,
}

impl Background {
    pub fn new(dimension: usize, positions: Vec<Vector>, cells: Vec<Corners>) -> Self {
        Self { dimension, balls: Balls::new(positions.len(), &cells, 0), positions, cells }
    }

    pub fn of(piece: &Piece) -> Self {
        let positions = piece.points.iter().map(|point| point.position).collect();
        Self::new(piece.dimension, positions, piece.cells().corners.clone())
    }

    /// Where `point` is relative to `cell`, once projected onto its plane or line.
    #[inline]
    pub fn spot(&self, cell: u32, point: Vector) -> Spot {
        let corners = self.cells[cell as usize];
        let position = |corner: usize| self.positions[corners[corner] as usize];
        Spot { cell, weights: barycentric(self.dimension, position, point) }
    }

    /// The square of the distance from `point` to its cell, or a little more.
    pub fn miss(&self, spot: &Spot, point: Vector) -> f64 {
        let corners = self.cells[spot.cell as usize][..=self.dimension].iter().zip(spot.clamped());
        let offsets =
            corners.map(|(&v, weight)| scale(sub(self.positions[v as usize], point), weight));
        let offset = offsets.fold([0.0; 3], add);
        dot(offset, offset)
    }

    /// The other cells that have the side of `cell` opposite `corner`.
    #[inline]
    fn across(&self, cell: u32, corner: usize) -> impl Iterator<Item = u32> {
        let corners = self.cells[cell as usize];
        let pivot = corners[usize::from(corner == 0)];
        let side = replaced(replaced(corners, corners[corner], pivot), NONE, pivot);
        let mut ball = self.balls.of(pivot);
        if ball.len() > HUB {
            ball = side.iter().map(|&v| self.balls.of(v)).min_by_key(|b| b.len()).unwrap_or(ball);
        }
        ball.iter().copied().filter(move |&other| {
            let corners = &self.cells[other as usize];
            (other != cell)
                & has(corners, side[1])
                & has(corners, side[2])
                & has(corners, side[3])
                & has(corners, side[0])
        })
    }

    /// Walks from `start` towards `point` through cells that are `open`, and returns the cell that
    /// holds it, or else the closest on the way. `blocked` hears of each cell and corner whose
    /// opposite side it could not pass.
    #[inline]
    pub fn walk(
        &self,
        start: u32,
        point: Vector,
        open: impl Fn(u32) -> bool,
        mut blocked: impl FnMut(u32, usize),
    ) -> Spot {
        let (mut spot, mut trail) = (self.spot(start, point), [NONE; TRAIL]);
        let mut best = (f64::INFINITY, spot);
        for step in 0..self.cells.len().min(1 << 12) {
            if spot.is_inside() {
                // On a folded surface, a point far off may lie over a cell.
                let closer = self.dimension == 3 || self.miss(&spot, point) <= best.0;
                return if closer { spot } else { best.1 };
            }
            trail[step % TRAIL] = spot.cell;
            let (mut weights, mut next, mut is_stopped) = (spot.weights, None, false);
            while next.is_none() {
                let corner =
                    (1..4).fold(0, |low, k| if weights[k] < weights[low] { k } else { low });
                if weights[corner] >= -INSIDE || weights[corner].is_nan() {
                    break;
                }
                weights[corner] = 0.0;
                let beyond = self.across(spot.cell, corner).filter(|&cell| open(cell));
                let mut fresh = beyond.filter(|c| !trail.contains(c)).map(|c| self.spot(c, point));
                next = match self.dimension {
                    3 => fresh.next(),
                    _ => fresh.min_by(|a, b| self.miss(a, point).total_cmp(&self.miss(b, point))),
                };
                if next.is_none() {
                    is_stopped = true;
                    blocked(spot.cell, corner);
                }
            }
            if is_stopped || self.dimension < 3 || step >= 4 * TRAIL {
                let miss = self.miss(&spot, point);
                best = if miss < best.0 { (miss, spot) } else { best };
            }
            let Some(next) = next else { break };
            spot = next;
        }
        if best.0.is_finite() { best.1 } else { spot }
    }

    /// Looks around the end of a walk that did not arrive, closest cells first, since it may have
    /// met a re-entrant corner. `visit` hears of each cell.
    pub fn search(
        &self,
        end: Spot,
        point: Vector,
        open: impl Fn(u32) -> bool,
        mut visit: impl FnMut(&Spot),
    ) -> Spot {
        let mut seen = ArrayVec::<(f64, Spot), SEARCH>::new();
        seen.push((self.miss(&end, point), end));
        let mut best = seen[0];
        while let Some(closest) = seen.iter_mut().min_by(|a, b| a.0.total_cmp(&b.0)) {
            if !core::mem::replace(&mut closest.0, f64::INFINITY).is_finite() {
                break;
            }
            let from = closest.1.cell;
            for cell in (0..=self.dimension).flat_map(|corner| self.across(from, corner)) {
                if open(cell) && seen.iter().all(|(_, spot)| spot.cell != cell) {
                    let spot = self.spot(cell, point);
                    let found = (self.miss(&spot, point), spot);
                    visit(&spot);
                    best = if found.0 < best.0 { found } else { best };
                    if (found.0 <= best.0 && spot.is_inside()) || seen.try_push(found).is_err() {
                        return best.1;
                    }
                }
            }
        }
        best.1
    }
}

/// The weights of the corners of a simplex, each at its `position`, that give `point` or its projection.
#[inline]
pub(super) fn barycentric(
    dimension: usize,
    position: impl Fn(usize) -> Vector,
    point: Vector,
) -> [f64; 4] {
    let first = position(0);
    let edge = |corner: usize| sub(position(corner), first);
    let (u, offset) = (edge(1), sub(point, first));
    let [b, c, d] = match dimension {
        3 => {
            let (v, w) = (edge(2), edge(3));
            let normals = [cross(v, w), cross(w, u), cross(u, v)];
            scale(normals.map(|normal| dot(normal, offset)), 1.0 / dot(normals[0], u))
        }
        2 => {
            let (v, normal) = (edge(2), cross(u, edge(2)));
            let areas = [dot(cross(offset, v), normal), dot(cross(u, offset), normal), 0.0];
            scale(areas, 1.0 / dot(normal, normal))
        }
        _ => [dot(offset, u) / dot(u, u), 0.0, 0.0],
    };
    [1.0 - b - c - d, b, c, d]
}
