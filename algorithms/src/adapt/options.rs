//! What to adapt to, and what to keep.

use alloc::vec::Vec;
use core::fmt;

use meshloom_core::vector::Vector;
use meshloom_core::{Field, GeometricModel, Region, Result};

use super::sizing::MetricFunction;
use crate::metric::Metric;
use crate::surface::SHARP_ANGLE;

/// What to adapt a mesh to, and how.
#[derive(Clone)]
#[non_exhaustive]
pub struct Adaptation<'a> {
    pub(super) goal: Goal<'a>,
    pub(super) model: Option<&'a dyn GeometricModel>,
    pub(super) sharp_angle: f64,
    pub(super) conserved: Vec<Field<f64>>,
    pub(super) frozen: Vec<Region<'a>>,
    pub(super) cell_limit: u64,
    pub(super) progress: Option<&'a (dyn Fn(Progress) + Sync)>,
}

#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    Size(f64),
    Field(Field<f64>),
    Function(MetricFunction<'a>),
}

/// How far an adaptation has come on one part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Counted from one. The boundaries between parts move after each round.
    pub round: usize,
    /// The pass over the part within this round, counted from one.
    pub sweep: usize,
    /// How many cells the part has now.
    pub cells: u64,
    /// How many of its vertices this sweep visits.
    pub waiting: u64,
}

impl<'a> Adaptation<'a> {
    fn to(goal: Goal<'a>) -> Self {
        Self {
            goal,
            model: None,
            sharp_angle: SHARP_ANGLE,
            conserved: Vec::new(),
            frozen: Vec::new(),
            cell_limit: u64::MAX,
            progress: None,
        }
    }

    /// Aims for edges of length `size` everywhere.
    pub fn to_uniform_size(size: f64) -> Self {
        Self::to(Goal::Size(size))
    }

    /// Aims for the sizes or metrics in a field on vertices or cells, with the components that
    /// [`Metric::from_components`] takes. Between vertices they are interpolated by logarithm.
    pub fn to_field(metric: Field<f64>) -> Self {
        Self::to(Goal::Field(metric))
    }

    /// Aims for the metric that a function gives at each position, with the axes of the mesh's
    /// space. An error from it ends the adaptation.
    pub fn to_function(metric: &'a (dyn Fn(Vector) -> Result<Metric> + Sync)) -> Self {
        Self::to(Goal::Function(metric))
    }

    /// Puts each vertex that is made or moved on a curve or surface at the
    /// [closest point](GeometricModel::closest_point) of its model entity, where `model` has one.
    #[must_use]
    pub fn snap_to(self, model: &'a dyn GeometricModel) -> Self {
        Self { model: Some(model), ..self }
    }

    /// Keeps the edges and corners at which a surface or curve turns by more than `degrees`, which
    /// is 40 by default, and takes the rest to be smooth. Zero keeps the shape of the facets exactly.
    #[must_use]
    pub fn sharp_angle(self, degrees: f64) -> Self {
        Self { sharp_angle: degrees, ..self }
    }

    /// Keeps the integral of `field` in each material, by projecting it rather than interpolating.
    /// Call it for each such field.
    #[must_use]
    pub fn conserve(mut self, field: Field<f64>) -> Self {
        self.conserved.push(field);
        self
    }

    /// Leaves the entities of a group or model entity as they are. Call it for each such region.
    #[must_use]
    pub fn freeze(mut self, region: impl Into<Region<'a>>) -> Self {
        self.frozen.push(region.into());
        self
    }

    /// Refuses to give the whole mesh more than `cells` cells.
    #[must_use]
    pub fn cell_limit(self, cells: u64) -> Self {
        Self { cell_limit: cells, ..self }
    }

    /// Calls `report` before each sweep of this rank's first part, perhaps on another thread.
    #[must_use]
    pub fn progress(self, report: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self { progress: Some(report), ..self }
    }
}

impl fmt::Debug for Adaptation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = f.debug_struct("Adaptation");
        match self.goal {
            Goal::Size(size) => out.field("size", &size),
            Goal::Field(field) => out.field("field", &field),
            Goal::Function(_) => out.field("function", &".."),
        };
        out.field("snaps", &self.model.is_some())
            .field("sharp_angle", &self.sharp_angle)
            .field("conserved", &self.conserved)
            .field("frozen", &self.frozen)
            .field("cell_limit", &self.cell_limit)
            .finish()
    }
}
