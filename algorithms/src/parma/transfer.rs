//! Moving cavities between sketches, as far as their receivers agree.
//!
//! A receiver tries each cavity before it gives anything up itself, so it knows exactly what it
//! gains, and stays below its ceilings whatever happens to its own offers.

use alloc::vec::Vec;
use core::cmp::Reverse;

use meshloom_core::{Pack, Reader, Result, Shape};
use meshloom_parallel::{Inbox, Outbox, link::records};
use smallvec::SmallVec;

use super::select::Cavity;
use super::sketch::Sketch;
use super::target::Step;
use super::{Feature, Loads, distance};

/// To each receiver: the ceilings, and its cavities element by element.
pub(super) fn offer(sketch: &Sketch, cavities: &[Cavity], ceilings: Loads) -> Outbox {
    let mut out = Outbox::default();
    for Cavity { to, objects } in cavities {
        let bytes = out.to(*to as usize);
        if bytes.is_empty() {
            ceilings.pack(bytes);
        }
        let elements = objects.iter().flat_map(|&object| sketch.members(object));
        elements.clone().count().pack(bytes);
        for index in elements {
            let (element, weights) = (&sketch.elements[index], sketch.weights_of(index));
            (element.shape as u8, element.origin, weights.len() as u8).pack(bytes);
            element.corners().iter().for_each(|&corner| sketch.node(corner).id.pack(bytes));
            weights.iter().for_each(|weight| weight.pack(bytes));
        }
    }
    out
}

/// Takes the largest offers first, each until a cavity does not fit. Tells each sender how many.
pub(super) fn admit(sketch: &mut Sketch, mut inbox: Inbox, step: &Step) -> Result<Outbox> {
    inbox.sort_by_key(|(_, bytes)| Reverse(bytes.len()));
    let mut out = Outbox::default();
    for (source, bytes) in &inbox {
        let (mut input, mut taken) = (Reader::new(bytes), 0usize);
        let ceilings = input.read()?;
        while !input.is_empty() && try_cavity(sketch, &mut input, ceilings, step)? {
            taken += 1;
        }
        taken.pack(out.to(*source));
    }
    Ok(out)
}

fn try_cavity(
    sketch: &mut Sketch,
    input: &mut Reader,
    ceilings: Loads,
    step: &Step,
) -> Result<bool> {
    let (first, before) = (sketch.elements.len(), sketch.loads);
    for place in 0..input.read::<usize>()? {
        let (shape, origin, weights): (u8, _, u8) = input.read()?;
        let shape = Shape::ALL[usize::from(shape)];
        let corners = (0..shape.corner_count()).map(|_| Ok(sketch.node_with_id(input.read()?)));
        let corners: SmallVec<[u32; 8]> = corners.collect::<Result<_>>()?;
        sketch.push_element(shape, corners.into_iter(), origin, place == 0);
        for _ in 0..weights {
            sketch.weights.push(input.read()?);
        }
        sketch.insert(first + place);
    }
    let arrived = first..sketch.elements.len();
    let overloads = |d: usize| sketch.loads[d] > ceilings[d].max(before[d]);
    if step.goals.has(Feature::Cancellation) && (0..4).any(overloads) {
        arrived.for_each(|element| sketch.remove(element));
        sketch.truncate(first);
        return Ok(false);
    }
    for index in arrived {
        distance::update(sketch, index);
        let element = &sketch.elements[index];
        sketch
            .arrivals
            .extend((element.object as usize == index).then_some((step.number, element.origin)));
    }
    Ok(true)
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
    pub fn new(sketch: &mut Sketch, cavities: &[Cavity], answers: &Inbox) -> Result<Self> {
        let (mut taken, mut release) = (records::<usize>(answers)?, Self::default());
        for Cavity { to, objects } in cavities {
            let accepted = taken.iter_mut().find(|left| left.0 == *to as usize && left.1 > 0);
            let Some((_, left)) = accepted else {
                release.cancelled += objects.len() as u64;
                continue;
            };
            (*left, release.moved) = (*left - 1, release.moved + objects.len() as u64);
            for &object in objects {
                sketch.members(object).for_each(|element| release.remove(sketch, element, *to));
            }
        }
        release.spread.sort_unstable();
        release.spread.dedup();
        Ok(release)
    }

    fn remove(&mut self, sketch: &mut Sketch, element: usize, to: u32) {
        sketch.remove(element);
        for &corner in sketch.elements[element].corners() {
            let node = sketch.node(corner);
            self.spread.extend((!node.others.contains(&to)).then_some((corner, to)));
            self.vacated.extend(node.star.is_empty().then_some(corner));
        }
    }

    /// To the parts that had a node before: who gains it, and that this part loses it.
    pub fn announce(&self, sketch: &Sketch) -> Outbox {
        let mut out = Outbox::default();
        let gains = self.spread.iter().map(|&(node, to)| (node, to, true));
        for (node, part, has) in gains.chain(self.vacated.iter().map(|&n| (n, sketch.part, false)))
        {
            let node = sketch.node(node);
            node.others.iter().for_each(|&other| (node.id, part, has).pack(out.to(other as usize)));
        }
        out
    }

    /// Given all announcements, tells the parts that gain a node who else has it.
    pub fn introduce(&self, sketch: &mut Sketch, announced: &Inbox) -> Result<Outbox> {
        self.spread.iter().for_each(|&(node, to)| set_residence(sketch, node, to, true));
        self.vacated.iter().for_each(|&node| sketch.list(node));
        hear(sketch, announced)?;
        let mut out = Outbox::default();
        for &(node, to) in &self.spread {
            let (node, bytes) = (sketch.node(node), out.to(to as usize));
            let own = (!node.star.is_empty()).then_some(&sketch.part);
            node.others.iter().chain(own).for_each(|&part| (node.id, part, true).pack(bytes));
        }
        Ok(out)
    }
}

/// Applies announcements or introductions.
pub(super) fn hear(sketch: &mut Sketch, inbox: &Inbox) -> Result<()> {
    for (_, (id, part, has)) in records(inbox)? {
        let node = sketch.node_with_id(id);
        set_residence(sketch, node, part, has);
    }
    Ok(())
}

fn set_residence(sketch: &mut Sketch, node: u32, part: u32, has: bool) {
    let others = &mut sketch.nodes[node as usize].others;
    others.retain(|other| *other != part);
    others.extend((has && part != sketch.part).then_some(part));
    sketch.list(node);
}
