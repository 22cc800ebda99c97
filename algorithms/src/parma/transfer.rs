//! Moving cavities between working parts, as far as their receivers agree.
//!
//! A receiver tries each cavity before it gives anything up itself, so it knows exactly what it
//! gains, and stays below its ceilings whatever happens to its own offers.

use alloc::vec::Vec;
use core::cmp::Reverse;

use meshloom_core::{Pack, Reader, Result, Shape};
use meshloom_parallel::{Inbox, Outbox, link::records};
use smallvec::SmallVec;

use super::distance;
use super::goal::Loads;
use super::working_part::{Objects, WorkingPart};

/// Some objects, and the part that they are to go to.
#[derive(Clone)]
pub(super) struct Cavity {
    pub to: u32,
    pub objects: Objects,
    /// How much the sender's penalty falls by it. The receiver's must rise by less.
    pub worth: f64,
}

/// The penalty of a part, if it had these loads.
pub(super) type Judge<'a> = &'a (dyn Fn(&WorkingPart, &Loads) -> f64 + Sync);

/// To each receiver: the ceilings, and its cavities element by element.
pub(super) fn offer(working: &WorkingPart, cavities: &[Cavity], ceilings: Loads) -> Outbox {
    let mut out = Outbox::default();
    for Cavity { to, objects, worth } in cavities {
        let bytes = out.to(*to as usize);
        if bytes.is_empty() {
            ceilings[..working.counted.len()].iter().for_each(|ceiling| ceiling.pack(bytes));
        }
        let elements = objects.iter().flat_map(|&object| working.members(object));
        (elements.clone().count() as u32, *worth).pack(bytes);
        for index in elements {
            let (element, weights) = (&working.elements[index], working.weights_of(index));
            let matched = !working.joints_of(index).eq(element.corners().iter().copied());
            (element.shape as u8, element.origin, weights.len() as u8, matched).pack(bytes);
            for &corner in element.corners() {
                working.node(corner).id.pack(bytes);
                if matched {
                    working.node(working.joint(corner)).id.pack(bytes);
                }
            }
            weights.iter().for_each(|weight| weight.pack(bytes));
        }
    }
    out
}

/// Takes the largest offers first, each until a cavity does not fit. Tells each sender how many.
/// `number` counts the iterations from 1.
pub(super) fn admit(
    working: &mut WorkingPart,
    mut inbox: Inbox,
    number: usize,
    judge: Judge,
) -> Result<Outbox> {
    inbox.sort_by_key(|(_, bytes)| Reverse(bytes.len()));
    let mut out = Outbox::default();
    for (source, bytes) in &inbox {
        let (mut input, mut taken) = (Reader::new(bytes), 0usize);
        let ceilings = working.counted.iter().map(|_| input.read());
        let ceilings: SmallVec<[u64; 8]> = ceilings.collect::<Result<_>>()?;
        while !input.is_empty() {
            let (first, before) = (working.elements.len(), working.loads);
            let worth = read_cavity(working, &mut input)?;
            let (arrived, after) = (first..working.elements.len(), &working.loads);
            let overloads =
                |(goal, ceiling): (usize, &u64)| after[goal] > before[goal].max(*ceiling);
            if ceilings.iter().enumerate().any(overloads)
                || judge(working, after) - judge(working, &before) >= worth
            {
                arrived.for_each(|element| working.remove(element));
                working.truncate(first);
                break;
            }
            arrived.for_each(|element| welcome(working, element, number));
            taken += 1;
        }
        taken.pack(out.to(*source));
    }
    Ok(out)
}

/// Inserts the elements of a cavity, and returns its worth.
fn read_cavity(working: &mut WorkingPart, input: &mut Reader) -> Result<f64> {
    let (count, worth): (u32, f64) = input.read()?;
    for place in 0..count {
        let (shape, origin, weights, matched): (u8, _, u8, bool) = input.read()?;
        let (shape, mut corners) = (Shape::ALL[usize::from(shape)], [0; 8]);
        for corner in &mut corners[..shape.corner_count()] {
            let id = input.read()?;
            let joint = if matched { input.read()? } else { id };
            *corner = working.node_with_id(id);
            if joint != id {
                working.join_class(*corner, joint);
            }
        }
        working.push_element(
            shape,
            corners.into_iter().take(shape.corner_count()),
            origin,
            place == 0,
        );
        for _ in 0..weights {
            working.weights.push(input.read()?);
        }
        working.insert(working.elements.len() - 1);
    }
    Ok(worth)
}

fn welcome(working: &mut WorkingPart, index: usize, number: usize) {
    if working.has_distances {
        distance::update(working, index);
    }
    let element = &working.elements[index];
    working.arrivals.extend((element.object as usize == index).then_some((number, element.origin)));
}

/// What a part has given up in an iteration.
#[derive(Default)]
pub(super) struct Release {
    /// Each node with a part that did not have it before.
    spread: Vec<(u32, u32)>,
    /// The nodes that it has no longer.
    vacated: Vec<u32>,
    pub moved: u64,
    pub cancelled: u64,
}

impl Release {
    /// Removes the cavities that the `answers` accept.
    pub fn new(working: &mut WorkingPart, cavities: &[Cavity], answers: &Inbox) -> Result<Self> {
        let (mut taken, mut release) = (records::<usize>(answers)?, Self::default());
        for Cavity { to, objects, .. } in cavities {
            let accepted = taken.iter_mut().find(|left| left.0 == *to as usize && left.1 > 0);
            let Some((_, left)) = accepted else {
                release.cancelled += objects.len() as u64;
                continue;
            };
            (*left, release.moved) = (*left - 1, release.moved + objects.len() as u64);
            for &object in objects {
                working.members(object).for_each(|element| release.remove(working, element, *to));
            }
        }
        release.spread.sort_unstable();
        release.spread.dedup();
        Ok(release)
    }

    fn remove(&mut self, working: &mut WorkingPart, element: usize, to: u32) {
        working.remove(element);
        for corner in working.nodes_of(element) {
            let node = working.node(corner);
            self.spread.extend((!node.others.contains(&to)).then_some((corner, to)));
            self.vacated.extend(node.star.is_empty().then_some(corner));
        }
    }

    /// To the parts that had a node before: who gains it, and that this part loses it.
    pub fn announce(&self, working: &WorkingPart) -> Outbox {
        let mut out = Outbox::default();
        let gains = self.spread.iter().map(|&(node, to)| (node, to, true));
        for (node, part, has) in gains.chain(self.vacated.iter().map(|&n| (n, working.part, false)))
        {
            let node = working.node(node);
            node.others.iter().for_each(|&other| (node.id, part, has).pack(out.to(other as usize)));
        }
        out
    }

    /// Given all announcements, tells the parts that gain a node who else has it.
    pub fn introduce(&self, working: &mut WorkingPart, announced: &Inbox) -> Result<Outbox> {
        self.spread.iter().for_each(|&(node, to)| working.set_residence(node, to, true));
        self.vacated.iter().for_each(|&node| working.list(node));
        hear(working, announced)?;
        let mut out = Outbox::default();
        for &(node, to) in &self.spread {
            let (node, bytes) = (working.node(node), out.to(to as usize));
            let own = (!node.star.is_empty()).then_some(&working.part);
            node.others.iter().chain(own).for_each(|&part| (node.id, part, true).pack(bytes));
        }
        Ok(out)
    }
}

/// Applies announcements or introductions.
pub(super) fn hear(working: &mut WorkingPart, inbox: &Inbox) -> Result<()> {
    for (_, (id, part, has)) in records(inbox)? {
        let node = working.node_with_id(id);
        working.set_residence(node, part, has);
    }
    Ok(())
}
