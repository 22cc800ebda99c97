//! The space that a mesh fills, which bounds the sizes in it.

use meshloom_core::vector::norm;
use meshloom_core::{Bounds, Result};
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::Topology;
use num_traits::Float;

use super::tensor::Metric;

/// A size of more diagonals than this is as good as any larger, which might not be computed with.
const FARTHEST: f64 = 1e6;

#[derive(Clone, Copy)]
pub(super) struct Domain {
    /// Of the cells, and of the space around them.
    pub dimension: usize,
    pub axes: usize,
    /// Of the box around the mesh.
    pub diagonal: f64,
    /// Whether the space has a z axis, and the mesh no extent along it.
    is_level: bool,
}

impl Domain {
    /// Collective.
    pub fn of<T: Topology, C: Communicator>(mesh: &Distributed<T, C>) -> Result<Self> {
        let points = mesh.parts().iter().flat_map(|part| part.vertices().map(|v| part.position(v)));
        let size = mesh.network().reduce(Bounds::around(points), Bounds::join)?.size();
        let diagonal = Some(norm(size)).filter(|length| length.is_normal()).unwrap_or(1.0);
        let is_level = T::SPACE_DIMENSION == 3 && T::DIMENSION < 3 && size[2] <= 1e-12 * diagonal;
        Ok(Self { dimension: T::DIMENSION, axes: T::SPACE_DIMENSION, diagonal, is_level })
    }

    /// The metric that asks for nothing.
    pub fn coarsest(&self) -> Metric {
        Metric::isotropic(self.axes, self.diagonal)
    }

    /// As [`Metric::from_components`], but a size may be infinite, and a level mesh in space may
    /// have the tensors of a plane.
    pub fn metric(&self, components: &[f64]) -> Result<Metric> {
        match *components {
            [f64::INFINITY] => Ok(self.coarsest()),
            [size] if size > FARTHEST * self.diagonal => Ok(self.coarsest().scaled(FARTHEST)),
            _ if self.is_level && matches!(components.len(), 3 | 4 | 9) => {
                let mut metric = Metric::from_components(2, components)?;
                metric.0[5] = Float::sqrt(metric.determinant());
                metric.checked(3)
            }
            _ => Metric::from_components(self.axes, components),
        }
    }
}
