//! How well a mesh meets its metric, by the measures of the Unstructured Grid Adaptation Working
//! Group.

use alloc::{string::String, vec::Vec};
use core::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use meshloom_core::vector::Vector;

/// What an adaptation did to the whole mesh.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Adapted {
    /// How well the input met the metric.
    pub before: Conformity,
    /// How well the result does.
    pub after: Conformity,
    /// How many times the parts were adapted, with their boundaries moved in between.
    pub rounds: usize,
    /// The labels and the fields without a basis. They cannot be interpolated, so a new vertex or cell
    /// has the values of an old one nearby, and a new edge or face may have the initial ones.
    pub copied_fields: Vec<String>,
}

/// The least or greatest of some measure, and where it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
#[non_exhaustive]
pub struct Extreme {
    /// The length or quality.
    pub value: f64,
    /// The centre of the edge or cell that has it.
    pub at: Vector,
}

/// The lengths of edges and the qualities of cells in a metric. Quality is the mean ratio in the
/// metric of the finest corner, from 0 for a flat cell to 1 for a regular one.
///
/// Frozen cells count in `cells` alone. If all are frozen, the other figures are zero.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Conformity {
    /// How many cells the mesh has.
    pub cells: u64,
    /// How many edges were measured.
    pub edges: u64,
    /// The share of edges whose length is from 1/√2 to √2.
    pub unit_edges: f64,
    /// The shortest edge.
    pub shortest: Extreme,
    /// The longest edge.
    pub longest: Extreme,
    /// The worst cell.
    pub worst_quality: Extreme,
    /// The mean quality of the cells.
    pub mean_quality: f64,
    /// How many edges have lengths below, between and above the [`LENGTH_BOUNDS`](Self::LENGTH_BOUNDS).
    pub lengths: [u64; 10],
    /// How many cells have a quality in each tenth of the range from 0 to 1.
    pub qualities: [u64; 10],
}

impl Conformity {
    /// What divides the counts of [`lengths`](Self::lengths).
    pub const LENGTH_BOUNDS: [f64; 9] =
        [0.25, 0.5, FRAC_1_SQRT_2, 0.85, 1.0, 1.2, SQRT_2, 2.0, 4.0];
}
