//! One curved triangle or segment, and its point nearest to another.

use alloc::vec::Vec;

use meshloom_core::vector::{Vector, add, dot, scale, sub};
use meshloom_core::{Pack, Reader, Result};
use rstar::{AABB, PointDistance, RTreeObject};

use super::bezier::{Bow, lift};

/// Each multiplies the error by about the distance over the radius of curvature.
const MOST_STEPS: usize = 24;
/// In barycentric coordinates: the step of the differences, and one too small to go on for.
const PROBE: f64 = 1e-5;
const SETTLED: f64 = 1e-11;

/// A segment repeats its second corner.
#[derive(Clone, Copy, Debug)]
pub(super) struct Patch {
    pub corners: [Vector; 3],
    /// Of the side that starts at each corner.
    pub bows: [Bow; 3],
}

impl Patch {
    /// By Gauss and Newton's method, which goes to the nearest point of the tangent triangle.
    pub fn closest_point(&self, point: Vector) -> Vector {
        let target = sub(point, self.corners[0]);
        let [a, b] = [1, 2].map(|corner| sub(self.corners[corner], self.corners[0]));
        let at = |[u, v]: [f64; 2]| {
            add(add(scale(a, u), scale(b, v)), lift(&self.bows, [1.0 - u - v, u, v]))
        };
        let nearest = |a, b, target| match self.corners[1] == self.corners[2] {
            true => [on_line(a, target), 0.0],
            false => on_triangle(a, b, target),
        };
        let [mut u, mut v] = nearest(a, b, target);
        for _ in 0..if self.bows == [Bow::default(); 3] { 0 } else { MOST_STEPS } {
            let [a, b] = [[PROBE, 0.0], [0.0, PROBE]].map(|[du, dv]| {
                scale(sub(at([u + du, v + dv]), at([u - du, v - dv])), 0.5 / PROBE)
            });
            let origin = sub(at([u, v]), add(scale(a, u), scale(b, v)));
            let before = [u, v];
            [u, v] = nearest(a, b, sub(target, origin));
            if (u - before[0]).abs() + (v - before[1]).abs() < SETTLED {
                break;
            }
        }
        add(self.corners[0], at([u, v]))
    }
}

/// The share of `along` that comes nearest to `target`, from 0 to 1.
fn on_line(along: Vector, target: Vector) -> f64 {
    let square = dot(along, along);
    if square > 0.0 { (dot(along, target) / square).clamp(0.0, 1.0) } else { 0.0 }
}

/// The shares of the sides `a` and `b` at the point of their triangle that is nearest to `target`.
fn on_triangle(a: Vector, b: Vector, target: Vector) -> [f64; 2] {
    let (aa, ab, bb, at, bt) = (dot(a, a), dot(a, b), dot(b, b), dot(a, target), dot(b, target));
    let [u, v] = [bb * at - ab * bt, aa * bt - ab * at].map(|x| x / (aa * bb - ab * ab));
    if u >= 0.0 && v >= 0.0 && u + v <= 1.0 {
        return [u, v];
    }
    let distance = |[u, v]: [f64; 2]| {
        let gap = sub(add(scale(a, u), scale(b, v)), target);
        dot(gap, gap)
    };
    let far = on_line(sub(b, a), sub(target, a));
    let nearer = |best, other| if distance(other) < distance(best) { other } else { best };
    [[on_line(a, target), 0.0], [0.0, on_line(b, target)]]
        .into_iter()
        .fold([1.0 - far, far], nearer)
}

impl RTreeObject for Patch {
    type Envelope = AABB<Vector>;

    /// The patch lies within the hull of its corners, each moved by at most the largest bow.
    fn envelope(&self) -> AABB<Vector> {
        let controls = self.bows.iter().flat_map(|bow| bow.0);
        let reach = controls.fold([0.0; 3], |most, c| [0, 1, 2].map(|k| c[k].abs().max(most[k])));
        let flat = AABB::from_points(&self.corners);
        AABB::from_corners(sub(flat.lower(), reach), add(flat.upper(), reach))
    }
}

impl PointDistance for Patch {
    fn distance_2(&self, point: &Vector) -> f64 {
        let gap = sub(self.closest_point(*point), *point);
        dot(gap, gap)
    }
}

impl Pack for Patch {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.corners, self.bows.map(|bow| bow.0)).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        Ok(Self { corners: input.read()?, bows: input.read::<[_; 3]>()?.map(Bow) })
    }
}
