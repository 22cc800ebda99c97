//! How much each part gives to which neighbour (the paper's section 3.3).

use alloc::{vec, vec::Vec};

use super::Feature;
use super::goal::{Goals, JOINTS, Loads, Reals};
use super::working_part::WorkingPart;

/// What all parts know in one iteration.
pub(super) struct Step<'a> {
    pub goals: &'a Goals,
    /// The goal being worked on.
    pub goal: usize,
    /// The most that a part should have for that and for each goal before it; otherwise infinite.
    pub limits: Reals,
    /// The pressure of a heavy part.
    pub reach: u8,
}

/// What a part tells its neighbours.
pub(super) type Status = (Loads, u8);

/// What a part means to give up.
pub(super) struct Targets {
    /// The load for each of its neighbours.
    pub quotas: Vec<f64>,
    /// The most that a neighbour may have after taking it.
    pub ceilings: Loads,
}

impl Step<'_> {
    pub fn is_heavy(&self, loads: &Loads) -> bool {
        loads[self.goal] as f64 > self.limits[self.goal]
    }

    /// How near a part is to any of the limits; 1 at the first of them.
    fn fullness(&self, loads: &Loads) -> f64 {
        (0..JOINTS).map(|d| loads[d] as f64 / self.limits[d]).fold(0.0, f64::max)
    }

    /// Whether a part has room for more for the goals that came before.
    fn is_light(&self, loads: &Loads, heavy: &Loads) -> bool {
        let mut earlier = (0..JOINTS).filter(|&d| d != self.goal && self.limits[d].is_finite());
        match self.goals.has(Feature::Relay) {
            true => earlier.all(|d| loads[d] as f64 <= self.limits[d]),
            false => earlier.all(|d| loads[d] < heavy[d]),
        }
    }
}

/// Equation 1, given the status of each neighbour. A part under pressure that is not heavy itself
/// applies it to fullness, so that it makes room for whichever goal has least.
pub(super) fn choose(working: &WorkingPart, neighbors: &[Status], step: &Step) -> Option<Targets> {
    let (own, d) = (&working.loads, step.goal);
    let (heavy, fullness) = (step.is_heavy(own), step.fullness(own));
    let difference = |(theirs, pressure): &Status| match heavy {
        true if step.is_light(theirs, own) => own[d] as f64 - theirs[d] as f64,
        false if *pressure < working.pressure => {
            (fullness - step.fullness(theirs)) * step.limits[d]
        }
        _ => 0.0,
    };
    if !neighbors.iter().any(|status| difference(status) > 0.0) {
        return None;
    }
    let sides = count_shared_sides(working);
    let rate = step.goals.rate / sides.iter().sum::<f64>();
    let quotas =
        neighbors.iter().zip(sides).map(|(s, sides)| rate * sides * difference(s).max(0.0));
    let mut ceilings = step.limits.map(|limit| limit as u64);
    if heavy {
        ceilings[d] = own[d] - 1;
    }
    if !step.goals.has(Feature::Cancellation) {
        ceilings.fill(u64::MAX);
    }
    Some(Targets { quotas: quotas.collect(), ceilings })
}

/// For each neighbour, the sides whose nodes it has too, and at least 1.
fn count_shared_sides(working: &WorkingPart) -> Vec<f64> {
    let mut counts = vec![0.0f64; working.neighbors.len()];
    for &node in &working.boundary {
        for element in working.around(node) {
            let corner = |place: u8| element.corners()[usize::from(place)];
            for side in element.shape.sides().iter().filter(|side| corner(side[0]) == node) {
                for &other in &working.node(node).others {
                    if side[1..].iter().all(|&at| working.node(corner(at)).others.contains(&other))
                    {
                        counts[working.place_of(other)] += 1.0;
                    }
                }
            }
        }
    }
    counts.into_iter().map(|count| count.max(1.0)).collect()
}
