//! What all pieces must respect, whatever the mesh type.

use alloc::vec::Vec;

use meshloom_core::{GeometricModel, ModelEntity, Transform};

use super::sizing::MetricFunction;

pub(super) struct Rules<'a> {
    /// Of the space.
    pub axes: usize,
    /// Whether coordinates are stored as `f32`.
    pub is_single: bool,
    /// The model's entities, by class.
    pub classes: Vec<ModelEntity>,
    pub model: Option<&'a dyn GeometricModel>,
    pub function: Option<MetricFunction<'a>>,
    /// The cosine of the greatest angle between a facet and the surface that it stands for.
    pub least_alignment: f64,
    /// Every map between periodic matches.
    pub transforms: Vec<Transform>,
    /// How far a transform may put a vertex from its match.
    pub match_tolerance: f64,
    pub part_count: usize,
}

impl Rules<'_> {
    /// The relative rounding error of a stored coordinate.
    pub fn precision(&self) -> f64 {
        if self.is_single { f32::EPSILON.into() } else { f64::EPSILON }
    }
}
