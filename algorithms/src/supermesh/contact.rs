//! Finds out how two meshes lie to each other: in one line, plane or space, or on a curved one.

use alloc::vec::Vec;

use meshloom_core::{
    Result, Shape, error,
    vector::{Vector, cross, dot, norm, scale, sub},
};
use meshloom_parallel::Network;

use super::{
    cells::{Cells, NONE},
    chart::{Chart, Contact, extent},
    rounding::Rounding,
};

/// However coarsely coordinates are rounded, a plane is no thicker than this share of its length.
const THICKEST: f64 = 1e-3;

/// Collective. Each pair of arguments holds the source's, then the target's.
pub(super) fn chart(
    network: &Network<'_>,
    [from, to]: [usize; 2],
    meshes: [&[Cells]; 2],
    gap: Option<f64>,
) -> Result<Chart> {
    let points = meshes.map(|parts| parts.iter().map(|c| &*c.points).collect::<Vec<_>>());
    let source = extent(network, &points[0], "source")?;
    let target = extent(network, &points[1], "target")?;
    let (both, dimension) = (source.join(target), from.max(to));
    let rounding =
        || Ok(Rounding::of(network, &points[0])?.max(Rounding::of(network, &points[1])?));
    let mut view = (0, 1.0);
    if (dimension..3).any(|axis| both.low[axis] < both.high[axis]) {
        let flat = Flat::through(network, dimension, meshes)?;
        if flat.holds(network, meshes, &rounding)? {
            view = flat.view();
        } else if from == to {
            return Ok(Chart::new(Contact::Curved { gap }, 3, view, both));
        } else {
            let Flat { stray, gap, .. } = flat;
            return Err(error!(
                Unsupported,
                "a curve meets a surface only if both lie in one plane, and the vertex at {stray:?} is {gap:.1e} off it"
            ));
        }
    }
    if from == to {
        return Ok(Chart::new(Contact::Flat, dimension, view, target));
    }
    let rounding = rounding().map(|rounding: Rounding| rounding.binary.max(rounding.decimal))?;
    Ok(Chart::new(Contact::Embedded { rounding }, dimension, view, both))
}

/// The line or plane through vertices that are far apart.
struct Flat {
    dimension: usize,
    /// Along the line, or normal to the plane.
    direction: Vector,
    length: f64,
    /// The vertex that is farthest from it, and how far.
    stray: Vector,
    gap: f64,
}

impl Flat {
    fn through(network: &Network<'_>, dimension: usize, meshes: [&[Cells]; 2]) -> Result<Self> {
        // Ties go to the greater point, so the partition does not matter.
        let used: Vec<Vec<Vector>> = meshes.into_iter().flatten().map(used_points).collect();
        let farthest = |distance: &dyn Fn(Vector) -> f64| {
            let greater = |a: (f64, Vector), b| if b > a { b } else { a };
            let points = used.iter().flatten().map(|&point| (distance(point), point));
            network.reduce(points.fold((f64::NEG_INFINITY, [0.0; 3]), greater), greater)
        };
        let (_, origin) = farthest(&norm)?;
        let (length, end) = farthest(&|point| norm(sub(point, origin)))?;
        if length <= 0.0 {
            let direction = [[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]][dimension - 1];
            return Ok(Self { dimension, direction, length: 0.0, stray: origin, gap: 0.0 });
        }
        let along = scale(sub(end, origin), 1.0 / length);
        let (mut gap, mut stray) = farthest(&|point| norm(cross(along, sub(point, origin))))?;
        let mut direction = along;
        if dimension == 2 && gap > 0.0 {
            direction = scale(cross(along, sub(stray, origin)), 1.0 / gap);
            (gap, stray) = farthest(&|point| dot(direction, sub(point, origin)).abs())?;
        }
        Ok(Self { dimension, direction, length, stray, gap })
    }

    /// Whether rounding explains how far the vertices are from it.
    fn holds(
        &self,
        network: &Network<'_>,
        meshes: [&[Cells]; 2],
        rounding: &dyn Fn() -> Result<Rounding>,
    ) -> Result<bool> {
        let exact = 1e-12 * self.length + 16.0 * f64::EPSILON * (norm(self.stray) + self.length);
        if self.gap <= exact || self.gap > THICKEST * self.length {
            return Ok(self.gap <= exact);
        }
        // Rounding leaves a constant coordinate constant, so layers along an axis are meant.
        let Rounding { binary, decimal } = rounding()?;
        let is_along_axis = self.direction.iter().any(|x| x.abs() > 1.0 - THICKEST * THICKEST);
        let rounding = if is_along_axis { binary } else { binary.max(decimal) };
        if self.gap > exact + 16.0 * rounding {
            return Ok(false);
        }
        // The rim of a thin body stands across it.
        let mut parts = meshes.into_iter().flatten().filter(|c| c.dimension == self.dimension);
        let has_rim = parts.any(|cells| (0..cells.len()).any(|cell| self.is_across(cells, cell)));
        Ok(!network.any(has_rim)?)
    }

    fn is_across(&self, cells: &Cells, cell: usize) -> bool {
        let corners = cells.points_of(cell);
        let own = match cells.shape(cell) {
            Shape::Line => sub(corners[1], corners[0]),
            shape => shape.area_vector(&corners),
        };
        dot(own, self.direction).abs() < 0.5 * norm(own) * norm(self.direction)
    }

    /// The turn and the stretch of a chart.
    fn view(&self) -> (usize, f64) {
        let size = self.direction.map(f64::abs);
        let axis = (0..3).fold(2, |best, k| if size[k] > size[best] { k } else { best });
        ((axis + self.dimension - 1) % 3, norm(self.direction) / size[axis])
    }
}

/// The points that are corners of a cell.
fn used_points(cells: &Cells) -> Vec<Vector> {
    let mut is_used = alloc::vec![false; cells.points.len()];
    for &corner in cells.corners.entries.iter().filter(|&&corner| corner != NONE) {
        is_used[corner as usize] = true;
    }
    cells.points.iter().zip(is_used).filter(|pair| pair.1).map(|pair| *pair.0).collect()
}
