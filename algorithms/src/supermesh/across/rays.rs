//! Projects a simplex of a curved target onto one of the source.
//!
//! On a surface, each vertex of the target has one ray, along its normal. The three rays of a
//! triangle pierce the plane of a source triangle, and the two overlap where that image does.
//! Neighbours share their rays, so their images tile the source, at sharp edges too. The image is
//! kept in homogeneous coordinates, in which a ray may run along the plane.
//!
//! On a curve, each vertex has instead the plane that is normal to its tangent.

use core::array::from_fn;

use meshloom_core::vector::{Vector, add, cross, dot, norm, scale, sub};

use super::shard::{Member, Shard, Weights, value};

/// A vertex whose normal is nearer than this to lying in a cell takes the cell's own there.
const GRAZING: f64 = 1e-3;

/// The rays of one simplex of the target, in axes in which it is the reference simplex.
pub(super) struct Rays<'a> {
    target: &'a Member,
    dimension: usize,
    /// The gradients of the two reference coordinates and of the height. On a curve: the tangents
    /// at both ends.
    axes: [Vector; 3],
    /// For each of the two coordinates, how far each ray moves along it for a unit of height.
    drifts: [Weights; 2],
    /// The largest of those.
    most_drift: f64,
    /// The rounding error of a coordinate nearby.
    noise: f64,
}

impl<'a> Rays<'a> {
    /// `normals` are those of the part's vertices. `None` if the simplex has no measure.
    #[inline(always)]
    pub fn new(dimension: usize, target: &'a Member, normals: &[Vector]) -> Option<Self> {
        let [o, a, b, _] = target.corners;
        let (u, v) = (sub(a, o), sub(b, o));
        let own = if dimension == 1 { u } else { cross(u, v) };
        let (size, square) = (norm(own), dot(u, u).max(dot(v, v)));
        if size <= if dimension == 1 { 0.0 } else { 64.0 * f64::EPSILON * square } {
            return None;
        }
        let (own, sign) = (scale(own, 1.0 / size), f64::from(target.facing.signum()));
        // Each is made as long as lifts it by one.
        let rays = target.vertices.map(|vertex| {
            let normal = normals[vertex as usize];
            let lift = dot(normal, own);
            if sign * lift > GRAZING { scale(normal, 1.0 / lift) } else { own }
        });
        let (axes, noise) = match dimension {
            1 => (rays.map(|ray| scale(ray, 1.0 / size)), 1.0),
            _ => {
                let duals = [cross(v, own), cross(own, u)].map(|dual| scale(dual, 1.0 / size));
                ([duals[0], duals[1], own], square / size)
            }
        };
        let drifts: [Weights; 2] = from_fn(|k| rays.map(|ray| dot(axes[k], ray)));
        let most_drift = drifts.as_flattened().iter().fold(0.0, |most: f64, d| most.max(d.abs()));
        Some(Self {
            target,
            dimension,
            axes,
            drifts,
            most_drift,
            noise: 8.0 * f64::EPSILON * noise,
        })
    }

    /// Adds what the target shares with `source`, if they are within reach of each other. Where
    /// both enclose a body they must face the same way, which tells the sides of a thin one apart.
    #[inline(always)]
    pub fn cut(&self, source: &Member, number: usize, shards: &mut alloc::vec::Vec<Shard>) {
        let depths = if self.dimension == 1 { self.on_curve(source) } else { self.pierce(source) };
        let Some(depths) = depths else { return };
        let facing = self.target.facing * source.facing;
        for sign in [1.0, -1.0] {
            let is_met = |depth: &Weights| depth.iter().any(|&d| sign * d > 0.0);
            if f64::from(facing) * sign == -4.0 || !depths[..=self.dimension].iter().all(is_met) {
                continue;
            }
            let depths = depths.map(|depth| scale(depth, sign));
            let Some(mut shard) = Shard::cut(self.dimension, depths, number) else { continue };
            let centre = shard.centre();
            let apart = sub(source.corners[0], self.target.corners[0]);
            let there = add(apart, source.offset(image(&shard, &centre)));
            shard.sign = sign;
            shard.distance = norm(sub(there, self.target.offset(centre)));
            if shard.distance <= self.target.reach + source.reach {
                shards.push(shard);
            }
        }
    }

    /// For each corner of `source`, its homogeneous coordinate where each ray pierces its plane.
    #[inline(always)]
    fn pierce(&self, source: &Member) -> Option<[Weights; 4]> {
        let offsets: [Vector; 3] = from_fn(|j| sub(source.corners[j], self.target.corners[0]));
        let [x, y, heights] = self.axes.map(|axis| offsets.map(|offset| dot(axis, offset)));
        let greatest = |[a, b, c]: Weights| {
            let most = if a > b { a } else { b };
            if most > c { most } else { c }
        };
        let margin = self.most_drift * greatest(heights.map(f64::abs));
        let farthest = [greatest(x), greatest(y), 0.5 * greatest(sub([1.0; 3], add(x, y)))];
        if farthest.iter().fold(false, |is_beyond, &most| is_beyond | (most < -margin)) {
            return None;
        }
        // From each ray to each corner of the source, at the corner's height.
        let across: [[Weights; 2]; 3] = from_fn(|j| {
            let along =
                |at: f64, ends: Weights, drifts| sub(sub([at; 3], ends), scale(drifts, heights[j]));
            [along(x[j], [0., 1., 0.], self.drifts[0]), along(y[j], [0., 0., 1.], self.drifts[1])]
        });
        let mut depths = [[0.0; 3]; 4];
        for (k, depth) in depths[..3].iter_mut().enumerate() {
            let ([px, py], [qx, qy]) = (across[(k + 1) % 3], across[(k + 2) % 3]);
            *depth = from_fn(|ray| {
                let size = (px[ray].abs() + py[ray].abs()) + (qx[ray].abs() + qy[ray].abs());
                let area = px[ray] * qy[ray] - py[ray] * qx[ray];
                if area.abs() <= self.noise * size { 0.0 } else { area }
            });
        }
        Some(depths)
    }

    /// For each end of `source`, its homogeneous coordinate where each plane cuts its line.
    #[inline(always)]
    fn on_curve(&self, source: &Member) -> Option<[Weights; 4]> {
        let ahead = |end: usize| {
            let of = |i: usize| dot(sub(source.corners[end], self.target.corners[i]), self.axes[i]);
            [of(0), of(1), 0.0].map(|d| if d.abs() <= self.noise { 0.0 } else { d })
        };
        Some([ahead(1), scale(ahead(0), -1.0), [0.0; 3], [0.0; 3]])
    }
}

/// The barycentric coordinates in the source of a point of a shard.
#[inline(always)]
pub(super) fn image(shard: &Shard, point: &Weights) -> Weights {
    let depths: Weights = from_fn(|corner| value(&shard.depths[corner], point).max(0.0));
    let sum = depths[0] + depths[1] + depths[2];
    if sum > 0.0 { scale(depths, 1.0 / sum) } else { [1.0, 0.0, 0.0] }
}
