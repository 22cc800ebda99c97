//! What balancing did.

use alloc::vec::Vec;
use core::fmt;

use meshloom_core::Kind;

/// The result of [`balance`](super::Balance::balance) or [`improve`](super::Balance::improve), the same on every rank. It displays as a
/// line for each outcome.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// One for each listed kind, in the order of work.
    pub outcomes: Vec<Outcome>,
    /// Every iteration.
    pub history: Vec<Iteration>,
    /// How many of the iterations the mesh followed. Later ones did not improve on that state.
    pub kept: usize,
}

/// How one kind of entity fared. If it has several weights, imbalances are those of the worst.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The kind.
    pub kind: Kind,
    /// The imbalance that was asked for.
    pub tolerance: f64,
    /// The weighted imbalance at the start.
    pub before: f64,
    /// The weighted imbalance that the mesh has now.
    pub after: f64,
    /// Why work on it ended.
    pub stop: Stop,
}

/// Why work on a kind ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// It is within its tolerance.
    Balanced,
    /// Cells still moved, but to no avail.
    Stagnated,
    /// No heavy part could pass anything to a neighbour.
    Blocked,
    /// It had all the iterations that were allowed.
    IterationLimit,
    /// It was within its tolerance only in states that were worse for another kind.
    Conflict,
}

/// The state after one iteration.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// The kind that was being balanced. If all were, the one furthest above its tolerance.
    pub kind: Kind,
    /// The weighted imbalance of each listed kind, in the order of [`Report::outcomes`].
    pub imbalance: Vec<f64>,
    /// The mean number of vertices that a part shares with others.
    pub mean_boundary_vertices: f64,
    /// How many partition objects moved.
    pub moved: u64,
    /// How many were offered and refused.
    pub cancelled: u64,
}

impl Report {
    /// Whether every kind is within its tolerance.
    pub fn is_balanced(&self) -> bool {
        self.outcomes.iter().all(Outcome::is_met)
    }
}

impl Outcome {
    /// Whether the kind is within its tolerance.
    pub fn is_met(&self) -> bool {
        self.stop == Stop::Balanced
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.outcomes.iter().try_for_each(|outcome| writeln!(f, "{outcome}"))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { kind, tolerance, before, after, stop } = self;
        write!(f, "{kind} imbalance went from {before:.3} to {after:.3}, ")?;
        match self.is_met() {
            true => write!(f, "within {tolerance}"),
            false => write!(f, "and missed {tolerance}: {stop}"),
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Balanced => "the tolerance was reached",
            Self::Stagnated => "diffusion stagnated",
            Self::Blocked => "no heavy part could pass anything to a neighbour",
            Self::IterationLimit => "the limit on iterations was reached",
            Self::Conflict => "it conflicts with another priority",
        })
    }
}
