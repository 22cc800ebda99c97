//! When diffusion needs help, and when it has stalled (the paper's section 3.5).

use alloc::vec::Vec;

use super::{Feature, Stop, goal::Goals};

/// How many iterations in a row may fail to relieve the heavy parts.
const PATIENCE: u8 = 8;
/// What must be left of the least strain so far, at most, to count as relief.
const RELIEF: f64 = 0.98;
/// An iteration that leaves more of the strain than this is slow.
const SLOW: f64 = 0.8;
/// How many parts away from a heavy one its pressure is felt, at most.
const FURTHEST: u8 = 4;

/// Follows the iterations on one kind.
pub(super) struct Watch {
    /// The imbalance and the mean boundary after each iteration.
    series: Vec<[f64; 2]>,
    strain: f64,
    least_strain: f64,
    /// How many iterations in a row have brought no relief.
    futile: u8,
    /// How many have been slow.
    slow: u8,
    /// Whether the last moved nothing.
    idle: bool,
}

impl Watch {
    pub fn new() -> Self {
        let strain = f64::INFINITY;
        Self { series: Vec::new(), strain, least_strain: strain, futile: 0, slow: 0, idle: false }
    }

    pub fn note(&mut self, figures: [f64; 2], strain: f64, moved: u64) {
        self.series.push(figures);
        self.slow = self.slow.saturating_add(u8::from(strain > SLOW * self.strain));
        (self.strain, self.idle) = (strain, moved == 0);
        match strain < RELIEF * self.least_strain {
            true => (self.least_strain, self.futile) = (strain, 0),
            false => self.futile = self.futile.saturating_add(1),
        }
    }

    /// Pressure reaches further the longer the heavy parts fail on their own.
    pub fn reach(&self, goals: &Goals) -> u8 {
        if goals.has(Feature::Relay) { 1 + self.slow.div_ceil(2).min(FURTHEST) } else { 1 }
    }

    pub fn has_been_slow(&self) -> bool {
        self.slow > 0
    }

    pub fn verdict(&self, goals: &Goals, target: f64) -> Option<Stop> {
        let stalled = match goals.has(Feature::Relay) {
            true => self.futile >= PATIENCE,
            false => self.idle || self.is_flat(target),
        };
        stalled.then_some(if self.idle { Stop::Blocked } else { Stop::Stagnated })
    }

    /// The paper's test: by backward differences of second order, both figures change by less than
    /// a hundredth.
    fn is_flat(&self, target: f64) -> bool {
        let [.., a, b, c] = self.series[..] else { return false };
        let rate = |i: usize| (1.5 * c[i] - 2.0 * b[i] + 0.5 * a[i]).abs();
        rate(0) < target / 100.0 && rate(1) < self.series[0][1] / 100.0
    }
}
