//! One part's search for moves that lower the penalty.
//!
//! Chosen cavities are taken out of the working part for the while, and put to the account of their
//! receivers, so each next one is priced on top of those.

use alloc::{vec, vec::Vec};
use core::array::from_fn;

use super::goal::{JOINTS, Loads};
use super::penalty::{Penalty, Urgency};
use super::select::LARGEST_CAVITY;
use super::transfer::Cavity;
use super::working_part::{Objects, WorkingPart};

/// What a part tells its neighbours.
pub(super) type Status = (Loads, Urgency);

/// A move must lower the penalty by more than rounding could.
const LEAST_GAIN: f64 = 1e-6;

pub(super) struct Trial<'a> {
    pub working: &'a mut WorkingPart,
    penalty: &'a Penalty,
    /// Of each neighbour, as if it had taken what it is offered.
    neighbors: Vec<Status>,
    cavities: Vec<Cavity>,
    /// The nodes that were given one more part, in order.
    promised: Vec<u32>,
    /// While a cavity is priced: how many of its elements have been seen at each node, and the
    /// nodes where that is not zero.
    uses: Vec<u32>,
    used: Vec<u32>,
}

/// What a move would do.
struct Price {
    /// The loads of the receiver afterwards.
    receiver: Loads,
    /// How far the penalty of this part falls, and that of both.
    worth: f64,
    gain: f64,
}

impl<'a> Trial<'a> {
    pub fn new(working: &'a mut WorkingPart, penalty: &'a Penalty, neighbors: Vec<Status>) -> Self {
        let (uses, (cavities, promised, used)) = (vec![0; working.nodes.len()], Default::default());
        Self { working, penalty, neighbors, cavities, promised, uses, used }
    }

    /// Tries the objects around each boundary joint and each single one on the boundary, the most
    /// gainful first.
    pub fn try_small_cavities(&mut self, is_receiver: &dyn Fn(u32) -> bool) {
        let mut moves: Vec<(f64, u32, Objects)> = Vec::new();
        for place in 0..self.working.boundary.len() {
            let node = self.working.boundary[place];
            if self.working.joint(node) != node {
                continue;
            }
            let around = self.working.objects_around(node);
            for to in
                self.working.node(node).others.clone().into_iter().filter(|&to| is_receiver(to))
            {
                let mut consider = |this: &mut Self, objects: &[u32]| {
                    let price = this.price(objects, to);
                    moves.extend(price.map(|price| (price.gain, to, objects.into())));
                };
                if (2..=LARGEST_CAVITY).contains(&around.len()) {
                    consider(self, &around);
                }
                for place in 0..self.working.node(node).star.len() {
                    let element = self.working.node(node).star[place] as usize;
                    // Each is met from the first of its joints that the receiver has.
                    let is_shared = |&joint: &u32| self.working.node(joint).others.contains(&to);
                    if self.working.joints_of(element).find(is_shared) == Some(node) {
                        consider(self, &[self.working.elements[element].object]);
                    }
                }
            }
        }
        moves.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, to, mut objects) in moves {
            objects.retain(|object| self.working.elements[*object as usize].present);
            self.try_cavity(objects, to);
        }
    }

    /// Takes the cavity if that lowers the penalty, and tells whether it did.
    pub fn try_cavity(&mut self, objects: Objects, to: u32) -> bool {
        let Some(Price { receiver, worth, .. }) = self.price(&objects, to) else { return false };
        self.neighbors[self.working.place_of(to)].0 = receiver;
        for &object in &objects {
            for element in self.working.members(object) {
                self.working.remove(element);
                for node in self.working.nodes_of(element) {
                    let others = &mut self.working.nodes[node as usize].others;
                    if !others.contains(&to) {
                        others.push(to);
                        self.promised.push(node);
                    }
                }
            }
        }
        self.cavities.push(Cavity { to, objects, worth });
        true
    }

    /// `None` unless it gains, leaves this part something, and joins the receiver at a side.
    fn price(&mut self, objects: &[u32], to: u32) -> Option<Price> {
        let working = &*self.working;
        let mut elements = objects.iter().flat_map(|&object| working.members(object));
        let joins = |element: usize| {
            let sides = working.elements[element].shape.sides();
            sides.iter().any(|side| working.shares_side(element, side, to))
        };
        if elements.clone().count() >= working.size || !elements.any(joins) {
            return None;
        }
        let [lost, gained] = self.changes(objects, to);
        let (own, (theirs, urgency)) = (&*self.working, &self.neighbors[self.working.place_of(to)]);
        let left = from_fn(|goal| own.loads[goal].saturating_sub(lost[goal]));
        let receiver = from_fn(|goal| theirs[goal] + gained[goal]);
        let worth =
            self.penalty.of(&own.loads, &own.urgency) - self.penalty.of(&left, &own.urgency);
        let gain = worth + self.penalty.of(theirs, urgency) - self.penalty.of(&receiver, urgency);
        (gain > LEAST_GAIN).then_some(Price { receiver, worth, gain })
    }

    /// What this part loses with the `objects`, which are ascending, and what the receiver gains. That
    /// is taken to have any edge or face whose nodes it has.
    fn changes(&mut self, objects: &[u32], to: u32) -> [Loads; 2] {
        let (working, [mut lost, mut gained]) = (&*self.working, [Loads::default(); 2]);
        let is_new = |node: &u32| !working.node(*node).others.contains(&to);
        for element in objects.iter().flat_map(|&object| working.members(object)) {
            for node in working.nodes_of(element) {
                let uses = &mut self.uses[node as usize];
                *uses += 1;
                if *uses == 1 {
                    self.used.push(node);
                }
                if working.joint(node) == node {
                    lost[JOINTS] += u64::from(*uses as usize == working.node(node).star.len());
                    gained[JOINTS] += u64::from(*uses == 1 && is_new(&node));
                }
            }
            working.for_each_counted(element, |goal, nodes, weight| {
                // Each entity counts once: as lost at the last element that has it, as gained at the first.
                let (is_last, is_first) = match *nodes {
                    [] => (true, true),
                    [node] => {
                        let uses = self.uses[node as usize] as usize;
                        (uses == working.node(node).star.len(), uses == 1)
                    }
                    _ => {
                        let star = working.node(nodes[0]).star.iter().map(|&other| other as usize);
                        let mut others =
                            star.filter(|&o| o != element && working.elements[o].has(nodes));
                        let has_left = |other: usize| {
                            other < element
                                && objects.binary_search(&working.elements[other].object).is_ok()
                        };
                        (others.clone().all(has_left), !others.any(has_left))
                    }
                };
                lost[goal] += weight * u64::from(is_last);
                gained[goal] +=
                    weight * u64::from(is_first && (nodes.is_empty() || nodes.iter().any(is_new)));
            });
        }
        self.used.drain(..).for_each(|node| self.uses[node as usize] = 0);
        [lost, gained]
    }

    /// Puts the working part back as it was, and returns what was chosen.
    pub fn finish(self) -> Vec<Cavity> {
        for node in self.promised {
            self.working.nodes[node as usize].others.pop();
        }
        for &object in self.cavities.iter().flat_map(|cavity| &cavity.objects) {
            self.working.members(object).for_each(|element| self.working.insert(element));
        }
        self.cavities
    }
}
