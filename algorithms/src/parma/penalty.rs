//! The one number that descent lowers: a sum over the parts of what is wrong with each.
//!
//! A part pays 1 for each of its joints, which keeps boundaries short. For each goal it pays a
//! little for load above the mean, which keeps room free, and more for load above the limit. That
//! last price doubles while the part stays above, until some neighbour finds it worth taking the
//! load and passing it on.

use core::array::from_fn;

use super::goal::{JOINTS, Loads};
use super::progress::Progress;

/// For each goal, how often the price of an excess has doubled.
pub(super) type Urgency = [u8; JOINTS];

/// The price stops doubling after this many times.
const MOST_URGENT: u8 = 10;
/// What a part at the limit pays for crowding, for each joint that it has above the mean.
const CROWDING: f64 = 0.15;

pub(super) struct Penalty {
    goals: usize,
    terms: [Term; JOINTS],
}

#[derive(Clone, Copy, Default)]
struct Term {
    mean: f64,
    limit: f64,
    /// The factor of the square of the load above the mean.
    crowding: f64,
    /// The first price of each unit above the limit.
    excess: f64,
}

impl Penalty {
    pub fn new(progress: &Progress) -> Self {
        let goals = progress.goals.list.len();
        let term = |goal: usize| {
            let (mean, target) = (progress.now.mean[goal], progress.target(goal));
            // As many joints as a unit of this load brings along, on average.
            let unit = progress.now.mean[JOINTS] / mean;
            let crowding = CROWDING * unit / (mean * (target - 1.0).max(0.01));
            Term { mean, limit: (target * mean) as u64 as f64, crowding, excess: unit }
        };
        let has_load = |goal: usize| goal < goals && progress.now.mean[goal] > 0.0;
        Self {
            goals,
            terms: from_fn(|goal| if has_load(goal) { term(goal) } else { Term::default() }),
        }
    }

    #[inline]
    pub fn of(&self, loads: &Loads, urgency: &Urgency) -> f64 {
        let mut sum = loads[JOINTS] as f64;
        for ((term, &load), &urgency) in self.terms[..self.goals].iter().zip(loads).zip(urgency) {
            let [above, excess] = [term.mean, term.limit].map(|line| (load as f64 - line).max(0.0));
            sum += term.crowding * above * above + term.excess * f64::from(1 << urgency) * excess;
        }
        sum
    }

    pub fn is_over(&self, loads: &Loads) -> bool {
        (0..self.goals).any(|goal| loads[goal] as f64 > self.terms[goal].limit)
    }

    /// Raises the prices of the goals that a part is over the limit of.
    pub fn urge(&self, loads: &Loads, urgency: &mut Urgency) {
        for ((term, &load), urgency) in self.terms[..self.goals].iter().zip(loads).zip(urgency) {
            *urgency = (*urgency + u8::from(load as f64 > term.limit)).min(MOST_URGENT);
        }
    }
}
