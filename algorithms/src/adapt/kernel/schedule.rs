//! How many sweeps of which kind a piece gets.
//!
//! Sweeps are *rough* while many edges are far from unit length. A few *calm* ones follow, of which
//! the last only swap and move.

use super::settings::*;

/// Bounds the time on a metric that cannot be met.
const MOST_SWEEPS: f64 = 64.0;

/// The edges far from unit length that a sweep has collapsed or split.
#[derive(Default)]
pub(super) struct Far {
    pub edges: usize,
    pub longest: f64,
}

#[derive(Default)]
pub(super) struct Schedule {
    /// Of the latest sweep.
    pub is_rough: bool,
    /// How many sweeps there have been, and how many of them were calm or idle.
    all: f64,
    calm: f64,
    idle: f64,
}

impl Schedule {
    /// Counts a sweep that has changed the number of cells by `change`, with that many vertices `awake`.
    pub fn note(&mut self, far: Far, change: usize, awake: usize) {
        self.all += 1.0;
        self.idle += f64::from(u8::from((change as f64) < IDLE_SHARE * awake as f64));
        let may_go_on = self.idle < IDLE_SWEEPS && self.all < MOST_SWEEPS;
        self.is_rough = may_go_on && far.edges as f64 > ROUGH_SHARE * awake as f64;
        self.calm += f64::from(u8::from(!may_go_on || !(self.is_rough || far.longest > VERY_LONG)));
    }

    /// Whether there has been a calm sweep.
    pub fn has_calmed(&self) -> bool {
        self.calm > 0.0
    }

    pub fn may_resize(&self) -> bool {
        self.calm < RESIZING_SWEEPS
    }

    pub fn is_over(&self) -> bool {
        self.calm >= RESIZING_SWEEPS + POLISHING_SWEEPS
    }
}
