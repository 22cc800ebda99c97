//! The thresholds of the kernel, found by measuring quality and time on layers, fronts and uniform
//! sizes. Lengths are in the metric.

// Energy.

/// Of the cube of a distortion, beside the distortion itself.
pub(super) const STEEPNESS: f64 = 0.03;
/// Of a cell in a good mesh.
pub(super) const USUAL_ENERGY: f64 = 1.8;
/// Of an edge at either end of the range of unit lengths, before it levels off.
pub(super) const EDGE_WEIGHT: f64 = 3.0;
/// No edge costs more than its weight over this.
pub(super) const LEVELLING: f64 = 0.5;
/// The share of the curvature of an edge's energy that a Newton step counts.
pub(super) const EDGE_STIFFNESS: f64 = 0.7;

// Splits.

/// A longer edge is split on easier terms.
pub(super) const URGENTLY_LONG: f64 = 2.1;
/// The worst that such a split makes of a cell that has a still longer edge.
pub(super) const URGENT_SPLIT_QUALITY: f64 = 0.05;
/// Or of one that has an edge that is frozen or shared.
pub(super) const HELD_QUALITY: f64 = 0.25;
/// Any other split makes no edge shorter than this.
pub(super) const SPLIT_SHORTEST: f64 = 0.62;
/// Nor a cell below this quality, unless there was one.
pub(super) const SPLIT_QUALITY: f64 = 0.25;
/// No split makes an edge of over this share of its own.
pub(super) const SPLIT_PROGRESS: f64 = 0.96;

// Collapses.

/// A shorter edge is collapsed on easier terms.
pub(super) const URGENTLY_SHORT: f64 = 0.4;
/// The longest edge that such a collapse makes.
pub(super) const URGENT_LONGEST: f64 = 1.8;
/// Unless the edge is shorter than this, and so hardly changes the others.
pub(super) const NEGLIGIBLE: f64 = 0.25;
/// The worst cell that it makes, unless there was one.
pub(super) const URGENT_QUALITY: f64 = 0.25;
/// The longest edge that any other collapse makes.
pub(super) const COLLAPSE_LONGEST: f64 = 1.55;
/// The worst cell that it makes, unless there was one.
pub(super) const COLLAPSE_QUALITY: f64 = 0.45;
/// A cell below this quality may lose an edge of unit length too.
pub(super) const MENDING_QUALITY: f64 = 0.55;
/// If that leaves no cell with over this share of its distortion.
pub(super) const MENDING_GAIN: f64 = 0.8;
/// Up to this length.
pub(super) const MENDING_LENGTH: f64 = 2.0;

// Swaps.

/// The least energy that a swap saves.
pub(super) const SWAP_GAIN: f64 = 0.2;
/// The worst cell that it makes, unless there was one.
pub(super) const SWAP_QUALITY: f64 = 0.55;
/// The longest edge that it makes, unless it removes a longer one.
pub(super) const SWAP_LONGEST: f64 = 1.5;
/// What is assumed of cells not yet measured, to give up on a swap early.
pub(super) const HOPED_DISTORTION: f64 = 1.3;
/// Swaps are tried on the edges of cells below this quality.
pub(super) const SWAPPING_QUALITY: f64 = 0.64;
/// And on the faces of those below this.
pub(super) const FACE_QUALITY: f64 = 0.6;
/// A cell below this quality may be peeled off a curved boundary.
pub(super) const PEELING_QUALITY: f64 = 0.55;

// Moves.

/// Twice the least energy that a move is expected to save.
pub(super) const MOVE_GAIN: f64 = 0.5;
/// In the metric.
pub(super) const LONGEST_STEP: f64 = 0.3;
/// Of the Newton step.
pub(super) const OVERRELAXATION: f64 = 1.3;
/// The share of a step that is tried if the whole fails.
pub(super) const SECOND_TRY: f64 = 0.35;
/// A move that saves more energy keeps its vertex awake.
pub(super) const GAIN_TO_STAY_AWAKE: f64 = 1.5;
/// One that saves more wakes the neighbours too.
pub(super) const GAIN_TO_WAKE: f64 = 5.0;
/// The worst cell that a move makes, unless there was one.
pub(super) const MOVE_QUALITY: f64 = 0.6;
/// A vertex is moved if it has a cell below this quality, or an edge near the end of the range.
pub(super) const SMOOTHING_QUALITY: f64 = 0.68;
/// How near.
pub(super) const MARGIN: f64 = 1.01;

// Sweeps.

/// A vertex starts awake if it has a cell below this quality, or an edge that is not of unit length.
pub(super) const WAKING_QUALITY: f64 = 0.61;
/// A shorter edge is far from unit length.
pub(super) const FAR_SHORT: f64 = 0.4;
/// And so is a longer one.
pub(super) const FAR_LONG: f64 = 2.2;
/// A sweep is rough if it resizes this many such edges for each vertex that is awake.
pub(super) const ROUGH_SHARE: f64 = 0.05;
/// It mends only the cells below this quality.
pub(super) const ROUGH_QUALITY: f64 = 0.4;
/// A sweep is calm unless it is rough, or splits an edge longer than this.
pub(super) const VERY_LONG: f64 = 5.0;
/// A sweep is idle if it changes the number of cells by less than this for each vertex that is awake.
pub(super) const IDLE_SHARE: f64 = 0.1;
/// After that many, splits and collapses are undoing each other, and every sweep counts as calm.
pub(super) const IDLE_SWEEPS: f64 = 8.0;
/// How many calm sweeps collapse and split.
pub(super) const RESIZING_SWEEPS: f64 = 4.0;
/// How many follow that only swap and move.
pub(super) const POLISHING_SWEEPS: f64 = 3.0;
/// A shared vertex needs another round if an edge at it is off by this factor.
pub(super) const SEAM_FACTOR: f64 = 1.8;
/// Or if a cell is below this quality.
pub(super) const SEAM_QUALITY: f64 = 0.6;
/// If it was no better when the round began, an earlier one has done what it can. It counts as
/// better if its distortion, or the factor of an edge, has grown by more than this.
pub(super) const SEAM_WORSENING: f64 = 1.02;
