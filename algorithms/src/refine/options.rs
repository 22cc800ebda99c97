//! What to refine, and how.

use core::fmt;

use meshloom_core::{Field, GeometricModel};

use super::goal::Goal;
use crate::partition::{Partitioner, Rib};

/// What to refine, and how.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Refinement<'a> {
    pub(super) goal: Goal,
    pub(super) model: Option<&'a dyn GeometricModel>,
    /// The sharp angle, if new vertices go onto the fitted surface.
    pub(super) fit: Option<f64>,
    pub(super) cell_limit: u64,
    pub(super) balancer: Option<&'a (dyn Partitioner + Sync)>,
    pub(super) parents: bool,
}

impl<'a> Refinement<'a> {
    /// Halves every edge, that many `times`.
    pub fn uniform(times: usize) -> Self {
        Self {
            goal: Goal::Uniform(times),
            model: None,
            fit: None,
            cell_limit: u64::MAX,
            balancer: None,
            parents: false,
        }
    }

    /// Bisects edges until none is longer than `size`, a scalar field on cells or on vertices.
    /// Infinity asks for nothing. Prisms, quadrilaterals and hexahedra are cut right through, so
    /// that layers stay layers.
    pub fn to_size(size: Field<f64>) -> Self {
        Self { goal: Goal::Size(size), ..Self::uniform(0) }
    }

    /// Halves every edge of the cells where `marks`, a scalar field on cells, is not zero. Other
    /// cells are bisected as far as conformity and their shapes need.
    pub fn marked(marks: Field<f64>) -> Self {
        Self { goal: Goal::Marked(marks), ..Self::uniform(0) }
    }

    /// Moves each new vertex to the [closest point](GeometricModel::closest_point) of the model
    /// entity that it lies on. A move that turns a cell inside out is an error.
    #[must_use]
    pub fn snap_to(self, model: &'a dyn GeometricModel) -> Self {
        Self { model: Some(model), fit: None, ..self }
    }

    /// Moves each new vertex on a boundary or interface onto the smooth surface that fits the mesh's
    /// own facets, in place of a model. Edges stay sharp where facets turn by more than
    /// `sharp_degrees`, for which [`SHARP_ANGLE`](crate::surface::SHARP_ANGLE) is a good value. Thin layers move with the
    /// wall that they stand on. A vertex stops short where it would crush a cell, which the
    /// [report](crate::refine::Report::unsnapped_vertices) counts. Curved cells follow their curves
    /// instead.
    #[must_use]
    pub fn snap_to_fit(self, sharp_degrees: f64) -> Self {
        Self { model: None, fit: Some(sharp_degrees), ..self }
    }

    /// Refuses to give the whole mesh more than `cells` cells.
    #[must_use]
    pub fn cell_limit(self, cells: u64) -> Self {
        Self { cell_limit: cells, ..self }
    }

    /// Moves cells between the parts before dividing them, so that the result is balanced.
    #[must_use]
    pub fn balanced(self) -> Self {
        self.balanced_by(&Rib)
    }

    /// [`balanced`](Self::balanced), by another `method` than [`Rib`].
    #[must_use]
    pub fn balanced_by(self, method: &'a (dyn Partitioner + Sync)) -> Self {
        Self { balancer: Some(method), ..self }
    }

    /// Keeps track of each child's [parent](crate::refine::Report::parent), for
    /// [`refine_with_report`](crate::refine::Refine::refine_with_report) to return.
    #[must_use]
    pub fn with_parents(self) -> Self {
        Self { parents: true, ..self }
    }

    pub(super) fn snaps(&self) -> bool {
        self.model.is_some() || self.fit.is_some()
    }
}

impl fmt::Debug for Refinement<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Refinement")
            .field("goal", &self.goal)
            .field("snaps", &self.snaps())
            .field("cell_limit", &self.cell_limit)
            .field("balanced", &self.balancer.is_some())
            .field("parents", &self.parents)
            .finish()
    }
}
