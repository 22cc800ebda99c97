//! The axes and the grid in which all ranks see both meshes.

use core::array::from_fn;

use meshloom_core::{
    Bounds, Result, ensure, error,
    vector::{Vector, cross, dot, norm, scale, sub},
};
use meshloom_parallel::{Network, map_parts};

use super::cells::{Cells, NONE, SHARE};

/// Steps of the grid across the target.
const STEPS: f64 = (1 << 30) as f64;

/// Cells of dimension `d` are intersected in the first `d` axes. A flat mesh in a larger space is
/// seen along the other axes, which changes all its measures by one factor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chart {
    /// By how many places coordinates are rotated to the left.
    pub turn: u8,
    /// True measure over that in the first axes.
    pub stretch: f64,
    origin: Vector,
    steps: Vector,
}

impl Chart {
    /// Collective. `precision` is the epsilon of the coarser type of coordinates.
    pub(super) fn new(
        network: &Network<'_>,
        dimension: usize,
        precision: f64,
        [sources, targets]: [&[Cells]; 2],
    ) -> Result<Self> {
        let own = extent(sources, "source").and_then(|s| Ok((s, extent(targets, "target")?)));
        let (source, target) =
            network.reduce(network.agree(own)?, |a, b| (a.0.join(b.0), a.1.join(b.1)))?;
        let Bounds { low, high } = source.join(target);
        let (turn, stretch) = match (dimension..3).any(|axis| low[axis] < high[axis]) {
            true => flatten(network, dimension, precision, [sources, targets])?,
            false => (0, 1.0),
        };
        let [mut origin, mut size] = [target.low, target.size()];
        origin.rotate_left(turn);
        size.rotate_left(turn);
        let steps = from_fn(|k| if k < dimension && size[k] > 0.0 { STEPS / size[k] } else { 0.0 });
        Ok(Self { turn: turn as u8, stretch, origin, steps })
    }

    /// The point on the grid. Whatever is outside the target's box lands just outside it.
    #[inline]
    pub(super) fn round(&self, point: Vector) -> [i32; 3] {
        let along =
            |k: usize| ((point[k] - self.origin[k]) * self.steps[k]).clamp(-2.0, STEPS + 2.0);
        [along(0) as i32, along(1) as i32, along(2) as i32]
    }

    /// The point in the meshes' own axes.
    pub fn turned_back(&self, mut point: Vector) -> Vector {
        point.rotate_right(self.turn.into());
        point
    }
}

/// Whether the product of three differences of such coordinates is finite.
pub(super) fn is_usable(point: &Vector) -> bool {
    point.iter().fold(true, |all, x| all & (x.abs() < 1e100))
}

fn extent(parts: &[Cells], role: &str) -> Result<Bounds> {
    let shares =
        map_parts(parts.iter().flat_map(|cells| cells.points.chunks(SHARE)), |points| match points
            .iter()
            .find(|point| !is_usable(point))
        {
            Some(p) => {
                Err(error!(Invalid, "the {role} has a vertex at {p:?}, which is out of range"))
            }
            None => Ok(Bounds::around(points.iter().copied())),
        });
    shares.into_iter().try_fold(Bounds::default(), |all, share| Ok(all.join(share?)))
}

/// The turn and stretch of the line or plane that holds both meshes.
fn flatten(
    network: &Network<'_>,
    dimension: usize,
    precision: f64,
    meshes: [&[Cells]; 2],
) -> Result<(usize, f64)> {
    // Ties go to the greater point, so the partition does not matter.
    let farthest = |distance: &dyn Fn(Vector) -> f64| {
        let greater = |a: (f64, Vector), b| if b > a { b } else { a };
        let mut best = (f64::NEG_INFINITY, [0.0; 3]);
        for cells in meshes.into_iter().flatten() {
            let corners = cells.corners.entries.iter().filter(|&&corner| corner != NONE);
            let points = corners.map(|&corner| cells.points[corner as usize]);
            best = points.map(|point| (distance(point), point)).fold(best, greater);
        }
        network.reduce(best, greater)
    };
    let (reach, origin) = farthest(&norm)?;
    let (length, end) = farthest(&|point| norm(sub(point, origin)))?;
    if length <= 0.0 {
        return Ok((0, 1.0));
    }
    let along = scale(sub(end, origin), 1.0 / length);
    let (mut gap, mut stray) = farthest(&|point| norm(cross(along, sub(point, origin))))?;
    let mut direction = along;
    if dimension == 2 && gap > 0.0 {
        direction = scale(cross(along, sub(stray, origin)), 1.0 / gap);
        (gap, stray) = farthest(&|point| dot(direction, sub(point, origin)).abs())?;
    }
    let flat = ["line", "plane"][dimension - 1];
    ensure!(
        gap <= 1e-12 * length + 16.0 * precision * reach,
        Unsupported,
        "the meshes are curved or do not lie in one {flat}: the vertex at {stray:?} is {gap:.1e} off it"
    );
    let size = direction.map(f64::abs);
    let axis = (0..3).fold(2, |best, k| if size[k] > size[best] { k } else { best });
    Ok(((axis + dimension - 1) % 3, norm(direction) / size[axis]))
}
