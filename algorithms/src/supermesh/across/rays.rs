//! Projects a simplex of a curved target onto one of the source.
//!
//! On a surface, each vertex of the target has one ray, along its normal. The three rays of a
//! triangle pierce the plane of a source triangle, and the two overlap where that image does.
//! Neighbours share their rays, so their images tile the source, at sharp edges too. The image is
//! kept in homogeneous coordinates, in which a ray may run along the plane.
//!
//! The three rays are skew, though, so in the target the shards of the source's triangles do not
//! quite meet at its vertices. The target is therefore cut by other rays, which *converge* in one
//! point and leave no slit. Along each side they lean as the true ones do on average, so the two
//! shards of a pair differ only by the distance between the meshes times the turn of the normal.
//!
//! On a curve, each vertex has instead the plane that is normal to its tangent.

use alloc::vec::Vec;
use core::array::from_fn;

use meshloom_core::vector::{Vector, add, cross, dot, norm, scale, sub};
use num_traits::Float;

use super::polygon::Polygon;
use super::shard::{Member, Shard, Weights, value};
use crate::supermesh::lanes::Lanes;

/// A vertex whose normal is nearer than this to lying in a cell takes the cell's own there.
const GRAZING: f64 = 1e-3;
/// No source that matters is steeper than this over the target.
const STEEPEST: f64 = 4.0;

/// A source that the rays meet.
#[derive(Clone, Default)]
pub(super) struct Met {
    source: usize,
    /// From which side.
    sign: f64,
    /// How far its corners lie above or below the target, at most.
    height: f64,
    /// As [`Rays::pierce`] gives them.
    depths: [[f64; 4]; 3],
    polygon: Polygon,
}

impl Met {
    /// A function that is positive on the source's side of one of its edges.
    #[inline(always)]
    fn depth(&self, side: usize) -> Weights {
        let [a, b, c, _] = self.depths[side];
        [self.sign * a, self.sign * b, self.sign * c]
    }
}

/// The rays of one simplex of the target, in axes in which it is the reference simplex.
pub(super) struct Rays<'a> {
    target: &'a Member,
    dimension: usize,
    /// The gradients of the two reference coordinates and of the height. On a curve: the tangents
    /// at both ends.
    axes: [Vector; 3],
    /// For each of the two coordinates, how far each ray moves along it for a unit of height.
    drifts: [Weights; 2],
    /// The same for the rays that converge.
    converging: [Weights; 2],
    /// The largest of those.
    most_drift: f64,
    /// How far a ray drifts at most over a height as great as the simplex is long.
    lean: f64,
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
        let rays: [Vector; 3] = from_fn(|corner| {
            let normal = normals[target.vertices[corner] as usize];
            let lift = dot(normal, own);
            if sign * lift > GRAZING { scale(normal, 1.0 / lift) } else { own }
        });
        let (axes, noise) = match dimension {
            1 => (rays.map(|ray| scale(ray, 1.0 / size)), 1.0),
            _ => {
                let duals = [scale(cross(v, own), 1.0 / size), scale(cross(own, u), 1.0 / size)];
                ([duals[0], duals[1], own], square / size)
            }
        };
        let drifts: [Weights; 2] = [along(axes[0], &rays), along(axes[1], &rays)];
        let [x, y] = drifts;
        let (left, low) = (0.5 * (x[0] + x[2]), 0.5 * (y[0] + y[1]));
        let spread = 0.5 * ((x[1] + y[1]) + (x[2] + y[2])) - (left + low);
        let converging = [[left, left + spread, left], [low, low, low + spread]];
        let most_drift =
            greatest([farthest(x), farthest(y), farthest([left + spread, low + spread, 0.0])]);
        Some(Self {
            target,
            dimension,
            axes,
            drifts,
            converging,
            most_drift,
            lean: most_drift * Float::sqrt(square),
            noise: 8.0 * f64::EPSILON * noise,
        })
    }

    /// Adds what the target shares with the `sources` that are `near` to the `shards` that tile the
    /// target, and on a surface to the `twins` that tile the source, if those are wanted.
    #[inline(always)]
    pub fn cut<L: Lanes>(
        &self,
        sources: &[Member],
        (near, met): (&mut [usize], &mut Vec<Met>),
        shards: &mut Vec<Shard>,
        twins: Option<&mut Vec<Shard>>,
    ) {
        if self.dimension == 1 {
            return near.iter().for_each(|&at| self.cut_curve(&sources[at], at, shards));
        }
        // Here and below, candidates are dropped at random, and so without a branch.
        let mut count = 0;
        for place in 0..near.len() {
            let at = near[place];
            near[count] = at;
            count += usize::from(self.may_meet::<L>(self.place(&sources[at])));
        }
        if met.len() <= 2 * count {
            met.resize(2 * count + 1, Met::default());
        }
        for (drifts, shards) in [(&self.converging, Some(shards)), (&self.drifts, twins)] {
            if let Some(shards) = shards {
                let count = self.meet::<L>(sources, &near[..count], drifts, met);
                self.clip::<L>(sources, &mut met[..count], shards);
            }
        }
    }

    /// Where both enclose a body they must face the same way, which tells the sides of a thin one
    /// apart.
    #[inline(always)]
    fn may_face(&self, source: &Member, sign: i8) -> bool {
        self.target.facing * source.facing * sign != -4
    }

    #[inline(always)]
    fn is_within_reach(&self, source: &Member, shard: &Shard) -> bool {
        distance(self.target, source, shard) <= self.target.reach + source.reach
    }

    /// The two coordinates and the height of the corners of `source`.
    #[inline(always)]
    fn place<L: Lanes>(&self, source: &Member) -> [L; 3] {
        let (rows, origin) = (&source.rows, &self.target.corners[0]);
        let x = L::load(&rows[0]).sub(L::splat(origin[0]));
        let y = L::load(&rows[1]).sub(L::splat(origin[1]));
        let z = L::load(&rows[2]).sub(L::splat(origin[2]));
        let mut placed = [x; 3];
        for (to, &[a, b, c]) in placed.iter_mut().zip(&self.axes) {
            *to = x.mul(L::splat(a)).add(y.mul(L::splat(b))).add(z.mul(L::splat(c)));
        }
        placed
    }

    /// False if the rays pass all corners of a source on one side.
    #[inline(always)]
    fn may_meet<L: Lanes>(&self, [x, y, heights]: [L; 3]) -> bool {
        let rest = L::splat(1.0).sub(x).sub(y).mul(L::splat(0.5));
        let (least, drift) =
            (L::splat(-STEEPEST * self.lean), heights.mul(L::splat(self.most_drift)));
        let (up, down, mut may_meet) = (least.add(drift), least.sub(drift), true);
        for side in [x, y, rest] {
            may_meet &= up.above(side) & down.above(side) != 0b1111;
        }
        may_meet
    }

    /// Lists those of the `near` sources that rays with these `drifts` meet, and returns their count.
    #[inline(always)]
    fn meet<L: Lanes>(
        &self,
        sources: &[Member],
        near: &[usize],
        drifts: &[Weights; 2],
        met: &mut [Met],
    ) -> usize {
        let (mut count, zero) = (0, L::splat(0.0));
        for &at in near {
            let placed = self.place::<L>(&sources[at]);
            let (depths, [a, b, c, _]) = (self.pierce(placed, drifts), placed[2].values());
            let (mut ahead, mut behind) =
                (self.may_face(&sources[at], 1), self.may_face(&sources[at], -1));
            for depth in depths {
                ahead &= depth.above(zero) & 0b111 != 0;
                behind &= zero.above(depth) & 0b111 != 0;
            }
            let depths = [depths[0].values(), depths[1].values(), depths[2].values()];
            let mut put = |place: usize, sign: f64| {
                let to = &mut met[place];
                (to.source, to.sign, to.height, to.depths) =
                    (at, sign, farthest([a, b, c]), depths);
            };
            put(count, f64::from(2 * i8::from(ahead) - 1));
            count += usize::from(ahead | behind);
            if ahead & behind {
                put(count, -1.0);
                count += 1;
            }
        }
        count
    }

    /// For each corner of a source, its homogeneous coordinate where each ray pierces its plane.
    #[inline(always)]
    fn pierce<L: Lanes>(&self, placed: [L; 3], &[[a, b, c], [d, e, f]]: &[Weights; 2]) -> [L; 3] {
        let (x, y, heights) = (placed[0].values(), placed[1].values(), placed[2].values());
        // From each ray to each corner of the source, at the corner's height, and a bound on that.
        let mut across = [(placed[0], placed[0], 0.0); 3];
        for (j, to) in across.iter_mut().enumerate() {
            let height = L::splat(heights[j]);
            *to = (
                L::splat(x[j])
                    .sub(L::load(&[0., 1., 0., 0.]))
                    .sub(L::load(&[a, b, c, 0.]).mul(height)),
                L::splat(y[j])
                    .sub(L::load(&[0., 0., 1., 0.]))
                    .sub(L::load(&[d, e, f, 0.]).mul(height)),
                x[j].abs() + y[j].abs() + 1.0 + self.most_drift * heights[j].abs(),
            );
        }
        let mut depths = placed;
        for (k, depth) in depths.iter_mut().enumerate() {
            let ((px, py, p), (qx, qy, q)) = (across[(k + 1) % 3], across[(k + 2) % 3]);
            *depth = px.mul(qy).sub(py.mul(qx)).snapped(L::splat(self.noise * (p + q)));
        }
        depths
    }

    /// Adds a shard for each source that is `met` within reach. A cut is a chain of dependent steps,
    /// so making the first of all and then the next lets the processor work on several at once.
    #[inline(always)]
    fn clip<L: Lanes>(&self, sources: &[Member], met: &mut [Met], shards: &mut Vec<Shard>) {
        for met in &mut *met {
            met.polygon.start();
            met.polygon.clip::<L, 0>(&met.depth(0));
        }
        for met in &mut *met {
            met.polygon.clip::<L, 1>(&met.depth(1));
        }
        for met in &mut *met {
            met.polygon.clip::<L, 2>(&met.depth(2));
        }
        for met in &*met {
            let (source, depths) =
                (&sources[met.source], [met.depth(0), met.depth(1), met.depth(2), [0.0; 3]]);
            let is_close = (1.0 + 2.0 * self.lean) * met.height <= self.target.reach + source.reach;
            shards.push(Shard::of(&met.polygon, depths, met.source, met.sign));
            shards.pop_if(|shard| {
                shard.is_empty() || !(is_close || self.is_within_reach(source, shard))
            });
        }
    }

    fn cut_curve(&self, source: &Member, number: usize, shards: &mut Vec<Shard>) {
        for sign in [1, -1].into_iter().filter(|&sign| self.may_face(source, sign)) {
            let depths = self.on_curve(source).map(|depth| scale(depth, sign.into()));
            let is_met = depths[..2].iter().all(|&depth| greatest(depth) > 0.0);
            let shard = is_met.then(|| Shard::cut(1, depths, number)).flatten();
            let shard = shard.filter(|shard| self.is_within_reach(source, shard));
            shards.extend(shard.map(|shard| Shard { sign: sign.into(), ..shard }));
        }
    }

    /// For each end of `source`, its homogeneous coordinate where each plane cuts its line.
    #[inline(always)]
    fn on_curve(&self, source: &Member) -> [Weights; 4] {
        let ahead = |end: usize| {
            let of = |i: usize| dot(sub(source.corners[end], self.target.corners[i]), self.axes[i]);
            [of(0), of(1), 0.0].map(|d| if d.abs() <= self.noise { 0.0 } else { d })
        };
        [ahead(1), scale(ahead(0), -1.0), [0.0; 3], [0.0; 3]]
    }
}

#[inline(always)]
fn along(axis: Vector, [a, b, c]: &[Vector; 3]) -> Weights {
    [dot(axis, *a), dot(axis, *b), dot(axis, *c)]
}

#[inline(always)]
fn greatest([a, b, c]: Weights) -> f64 {
    let most = if a > b { a } else { b };
    if most > c { most } else { c }
}

#[inline(always)]
fn farthest([a, b, c]: Weights) -> f64 {
    greatest([a.abs(), b.abs(), c.abs()])
}

/// Between the two meshes, at the centre of their `shard`.
pub(super) fn distance(target: &Member, source: &Member, shard: &Shard) -> f64 {
    let (centre, apart) = (shard.centre(), sub(source.corners[0], target.corners[0]));
    norm(sub(add(apart, source.offset(image(shard, &centre))), target.offset(centre)))
}

/// The barycentric coordinates in the source of a point of a shard.
#[inline(always)]
pub(super) fn image(shard: &Shard, point: &Weights) -> Weights {
    let depths: Weights = from_fn(|corner| value(&shard.depths[corner], point).max(0.0));
    let sum = depths[0] + depths[1] + depths[2];
    if sum > 0.0 { scale(depths, 1.0 / sum) } else { [1.0, 0.0, 0.0] }
}
