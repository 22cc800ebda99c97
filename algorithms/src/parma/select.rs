//! Which cavities a part offers to whom (the paper's section 3.4.2).
//!
//! Chosen cavities are taken out of the working part for the while, which tracks their weight exactly and
//! shows what the next ones are worth.

use alloc::{collections::BinaryHeap, vec::Vec};
use core::cmp::Reverse;

use smallvec::SmallVec;

use super::Feature;
use super::target::Step;
use super::transfer::Cavity;
use super::working_part::WorkingPart;

/// About half of the tetrahedra around a vertex.
pub(super) const LARGEST_CAVITY: usize = 12;

/// Lower goes first: the traversal with the lowest size limit that admits the cavity, then what is
/// furthest from the core.
type Turn = (usize, Reverse<u64>, u32);

struct Selection<'a> {
    working: &'a mut WorkingPart,
    step: &'a Step<'a>,
    quotas: Vec<f64>,
    queue: BinaryHeap<Reverse<Turn>>,
    /// The nodes that were given one more part, in order.
    promised: Vec<u32>,
}

/// Cavities that fill the `quotas` of the neighbours, in the order of preference.
pub(super) fn select(working: &mut WorkingPart, quotas: Vec<f64>, step: &Step) -> Vec<Cavity> {
    let (before, budget) = (working.loads[step.goal], quotas.iter().sum::<f64>());
    let mut selection =
        Selection { working, step, quotas, queue: BinaryHeap::new(), promised: Vec::new() };
    for place in 0..selection.working.boundary.len() {
        selection.enqueue(selection.working.boundary[place]);
    }
    let mut cavities = Vec::new();
    while ((before - selection.working.loads[step.goal]) as f64) < budget
        && let Some(Reverse(turn)) = selection.queue.pop()
    {
        cavities.extend(selection.consider(turn).inspect(|cavity| selection.take(cavity)));
    }
    selection.put_back(&cavities);
    cavities
}

impl Selection<'_> {
    fn has_quota(&self, part: u32) -> bool {
        self.quotas[self.working.place_of(part)] > 0.0
    }

    fn turn(&self, node: u32) -> Option<Turn> {
        let (at, goals) = (self.working.node(node), self.step.goals);
        let size = if self.working.has_sets {
            self.working.objects_around(node).len()
        } else {
            at.star.len()
        };
        let wanted = (1..=LARGEST_CAVITY).contains(&size)
            && !at.is_class
            && at.others.iter().any(|&other| self.has_quota(other));
        let traversal = if goals.has(Feature::GrowingCavities) { size.div_ceil(2) } else { 0 };
        let distance = if goals.has(Feature::CoreDistance) { at.distance } else { 0 };
        wanted.then_some((traversal, Reverse(distance), node))
    }

    fn enqueue(&mut self, node: u32) {
        self.queue.extend(self.turn(node).map(Reverse));
    }

    /// The cavity whose turn it is, unless that has changed or cannot go.
    fn consider(&self, turn: Turn) -> Option<Cavity> {
        let (_, _, node) = self.turn(turn.2).filter(|&now| now == turn)?;
        let objects = self.working.objects_around(node);
        let size: usize = objects.iter().map(|&object| self.working.members(object).len()).sum();
        let to = self.destination(node).filter(|_| size < self.working.size)?;
        Some(Cavity { to, objects, worth: f64::INFINITY })
    }

    /// The first part with a quota among those that share most edges with the cavity of `node`.
    fn destination(&self, node: u32) -> Option<u32> {
        let (working, others) = (&*self.working, &self.working.node(node).others);
        if let [only] = others[..] {
            return Some(only);
        }
        let mut edges = SmallVec::<[[u32; 2]; 64]>::new();
        for element in working.around(node) {
            let own = element.shape.entities(1).iter().map(|row| element.select(row));
            let shared =
                own.filter(|ends| ends.iter().all(|&n| !working.node(n).others.is_empty()));
            edges.extend(shared.map(|ends| [ends[0].min(ends[1]), ends[0].max(ends[1])]));
        }
        edges.sort_unstable();
        edges.dedup();
        let shared_with = |other: u32| {
            let has = |end: &u32| working.node(*end).others.contains(&other);
            edges.iter().filter(|ends| ends.iter().all(has)).count()
        };
        let ranked = others.iter().map(|&to| (shared_with(to), self.has_quota(to), Reverse(to)));
        ranked.max().and_then(|(_, has_quota, Reverse(to))| has_quota.then_some(to))
    }

    fn take(&mut self, cavity: &Cavity) {
        let (before, mut touched) = (self.working.loads, SmallVec::<[u32; 64]>::new());
        for &object in &cavity.objects {
            for element in self.working.members(object) {
                self.working.remove(element);
                touched.extend_from_slice(self.working.elements[element].corners());
            }
        }
        let lost = before[self.step.goal] - self.working.loads[self.step.goal];
        self.quotas[self.working.place_of(cavity.to)] -= lost as f64;
        touched.sort_unstable();
        touched.dedup();
        for node in touched {
            let others = &mut self.working.nodes[node as usize].others;
            if self.step.goals.has(Feature::Deepening) && !others.contains(&cavity.to) {
                others.push(cavity.to);
                self.promised.push(node);
            }
            self.enqueue(node);
        }
    }

    fn put_back(self, cavities: &[Cavity]) {
        for node in self.promised {
            self.working.nodes[node as usize].others.pop();
        }
        for &object in cavities.iter().flat_map(|cavity| &cavity.objects) {
            self.working.members(object).for_each(|element| self.working.insert(element));
        }
    }
}
