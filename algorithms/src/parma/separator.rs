//! Finding cavities that shorten the boundary with one neighbour, however many joints they span.
//!
//! If a part gives up all elements around a set of joints, it loses that set. The receiver gains
//! the joints of those elements that it lacks. So the move saves joints if the set has fewer such
//! *new* joints than members, and by Hall's theorem there is such a set just when the members cannot
//! each be matched with a new joint of their own.
//!
//! The shared joints are therefore matched one by one, along augmenting paths. When
//! a search for a path fails, the joints that it visited are a set that saves one.

use alloc::{vec, vec::Vec};

use super::trial::Trial;
use super::working_part::{Objects, WorkingPart};

const NONE: u32 = u32::MAX;
/// A search gives up after this many members, which bounds its cost.
const LARGEST_SET: usize = 64;

#[derive(Clone, Copy)]
struct Mark {
    /// The member that this joint is matched with as a new one, or [`NONE`].
    mate: u32,
    /// The last search that reached it, or [`NONE`] if the receiver has it.
    search: u32,
}

const UNMARKED: Mark = Mark { mate: NONE, search: 0 };

/// A member that a search has reached, through the new joint that it is matched with, from the
/// member at an earlier place.
#[derive(Clone, Copy)]
struct Visit {
    member: u32,
    through: u32,
    from: usize,
}

enum Found {
    /// The new joint that was matched for the first time.
    Path(u32),
    /// The visited members save a joint.
    Saving,
    TooLarge,
}

/// Offers each neighbour that `is_receiver` the cavities that save joints.
pub(super) fn try_shortcuts(trial: &mut Trial, is_receiver: impl Fn(u32) -> bool) {
    let working = &*trial.working;
    let mut shared: Vec<Vec<u32>> = vec![Vec::new(); working.neighbors.len()];
    for &node in working.boundary.iter().filter(|&&node| working.joint(node) == node) {
        for &other in working.node(node).others.iter().filter(|&&other| is_receiver(other)) {
            shared[working.place_of(other)].push(node);
        }
    }
    let marks = vec![UNMARKED; working.nodes.len()];
    let mut matching = Matching { marks, visits: Vec::new(), searches: 0 };
    for (place, joints) in shared.into_iter().enumerate() {
        matching.run(trial, joints, trial.working.neighbors[place] as u32);
    }
}

struct Matching {
    marks: Vec<Mark>,
    visits: Vec<Visit>,
    searches: u32,
}

impl Matching {
    /// `joints` are those that are shared with `to`. Each that gets marked is added, to be cleared.
    fn run(&mut self, trial: &mut Trial, mut joints: Vec<u32>, to: u32) {
        joints.iter().for_each(|&joint| self.marks[joint as usize].search = NONE);
        for place in 0..joints.len() {
            match self.search(trial.working, joints[place]) {
                Found::Path(joint) => joints.push(joint),
                Found::Saving => self.offer(trial, to),
                Found::TooLarge => {}
            }
        }
        joints.into_iter().for_each(|joint| self.marks[joint as usize] = UNMARKED);
    }

    /// Breadth first, from a member without a match.
    fn search(&mut self, working: &WorkingPart, start: u32) -> Found {
        self.searches += 1;
        self.visits.clear();
        self.visits.push(Visit { member: start, through: NONE, from: 0 });
        let mut from = 0;
        while let Some(&Visit { member, .. }) = self.visits.get(from) {
            if self.visits.len() > LARGEST_SET {
                return Found::TooLarge;
            }
            for &element in &working.node(member).star {
                for joint in working.joints_of(element as usize) {
                    let mark = &mut self.marks[joint as usize];
                    if mark.search >= self.searches {
                        continue;
                    }
                    mark.search = self.searches;
                    if mark.mate == NONE {
                        self.augment(from, joint);
                        return Found::Path(joint);
                    }
                    self.visits.push(Visit { member: mark.mate, through: joint, from });
                }
            }
            from += 1;
        }
        Found::Saving
    }

    /// Matches the member at `place` with `joint`, and each before it with the one that comes free.
    fn augment(&mut self, mut place: usize, mut joint: u32) {
        while joint != NONE {
            let visit = self.visits[place];
            self.marks[joint as usize].mate = visit.member;
            (place, joint) = (visit.from, visit.through);
        }
    }

    fn offer(&mut self, trial: &mut Trial, to: u32) {
        let around = self.visits.iter().flat_map(|visit| trial.working.around(visit.member));
        let mut objects: Objects = around.map(|element| element.object).collect();
        objects.sort_unstable();
        objects.dedup();
        if trial.try_cavity(objects, to) {
            self.visits[1..]
                .iter()
                .for_each(|visit| self.marks[visit.through as usize].search = NONE);
        }
    }
}
