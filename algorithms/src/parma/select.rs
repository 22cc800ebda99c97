//! Which cavities a part offers to whom (the paper's section 3.4.2).
//!
//! Chosen cavities are taken out of the sketch for the while, which tracks their weight exactly and
//! shows what the next ones are worth.

use alloc::{collections::BinaryHeap, vec::Vec};
use core::cmp::Reverse;

use smallvec::SmallVec;

use super::Feature;
use super::sketch::Sketch;
use super::target::Step;
use super::transfer::Cavity;

/// About half of the tetrahedra around a vertex.
pub(super) const LARGEST_CAVITY: usize = 12;

/// Lower goes first: the traversal with the lowest size limit that admits the cavity, then what is
/// furthest from the core.
type Turn = (usize, Reverse<u64>, u32);

struct Selection<'a> {
    sketch: &'a mut Sketch,
    step: &'a Step<'a>,
    quotas: Vec<f64>,
    queue: BinaryHeap<Reverse<Turn>>,
    /// The nodes that were given one more part, in order.
    promised: Vec<u32>,
}

/// Cavities that fill the `quotas` of the neighbours, in the order of preference.
pub(super) fn select(sketch: &mut Sketch, quotas: Vec<f64>, step: &Step) -> Vec<Cavity> {
    let (before, budget) = (sketch.loads[step.goal], quotas.iter().sum::<f64>());
    let mut selection =
        Selection { sketch, step, quotas, queue: BinaryHeap::new(), promised: Vec::new() };
    for place in 0..selection.sketch.boundary.len() {
        selection.enqueue(selection.sketch.boundary[place]);
    }
    let mut cavities = Vec::new();
    while ((before - selection.sketch.loads[step.goal]) as f64) < budget
        && let Some(Reverse(turn)) = selection.queue.pop()
    {
        cavities.extend(selection.consider(turn).inspect(|cavity| selection.take(cavity)));
    }
    selection.put_back(&cavities);
    cavities
}

impl Selection<'_> {
    fn has_quota(&self, part: u32) -> bool {
        self.quotas[self.sketch.place_of(part)] > 0.0
    }

    fn turn(&self, node: u32) -> Option<Turn> {
        let (at, goals) = (self.sketch.node(node), self.step.goals);
        let size = if self.sketch.has_sets {
            self.sketch.objects_around(node).len()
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
        let objects = self.sketch.objects_around(node);
        let size: usize = objects.iter().map(|&object| self.sketch.members(object).len()).sum();
        let to = self.destination(node).filter(|_| size < self.sketch.size)?;
        Some(Cavity { to, objects, worth: f64::INFINITY })
    }

    /// The first part with a quota among those that share most edges with the cavity of `node`.
    fn destination(&self, node: u32) -> Option<u32> {
        let (sketch, others) = (&*self.sketch, &self.sketch.node(node).others);
        if let [only] = others[..] {
            return Some(only);
        }
        let mut edges = SmallVec::<[[u32; 2]; 64]>::new();
        for element in sketch.around(node) {
            let own = element.shape.entities(1).iter().map(|row| element.select(row));
            let shared = own.filter(|ends| ends.iter().all(|&n| !sketch.node(n).others.is_empty()));
            edges.extend(shared.map(|ends| [ends[0].min(ends[1]), ends[0].max(ends[1])]));
        }
        edges.sort_unstable();
        edges.dedup();
        let shared_with = |other: u32| {
            let has = |end: &u32| sketch.node(*end).others.contains(&other);
            edges.iter().filter(|ends| ends.iter().all(has)).count()
        };
        let ranked = others.iter().map(|&to| (shared_with(to), self.has_quota(to), Reverse(to)));
        ranked.max().and_then(|(_, has_quota, Reverse(to))| has_quota.then_some(to))
    }

    fn take(&mut self, cavity: &Cavity) {
        let (before, mut touched) = (self.sketch.loads, SmallVec::<[u32; 64]>::new());
        for &object in &cavity.objects {
            for element in self.sketch.members(object) {
                self.sketch.remove(element);
                touched.extend_from_slice(self.sketch.elements[element].corners());
            }
        }
        let lost = before[self.step.goal] - self.sketch.loads[self.step.goal];
        self.quotas[self.sketch.place_of(cavity.to)] -= lost as f64;
        touched.sort_unstable();
        touched.dedup();
        for node in touched {
            let others = &mut self.sketch.nodes[node as usize].others;
            if self.step.goals.has(Feature::Deepening) && !others.contains(&cavity.to) {
                others.push(cavity.to);
                self.promised.push(node);
            }
            self.enqueue(node);
        }
    }

    fn put_back(self, cavities: &[Cavity]) {
        for node in self.promised {
            self.sketch.nodes[node as usize].others.pop();
        }
        for &object in cavities.iter().flat_map(|cavity| &cavity.objects) {
            self.sketch.members(object).for_each(|element| self.sketch.insert(element));
        }
    }
}
