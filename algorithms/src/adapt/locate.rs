//! Finding the cells of the input that hold points of the result, by walks that pass from part to
//! part. A walk keeps to the cells with the label of its first, and so to one material.

use alloc::vec::Vec;

use bytemuck::{Pod, Zeroable};
use meshloom_core::vector::Vector;
use meshloom_core::{Map, Result};
use meshloom_parallel::{Network, map_parts};

use super::ask::{Questions, ask, values};
use super::background::{Background, Spot};
use super::piece::{Label, Origin};

/// A walk ends after passing through that many parts without coming closer, since its point is then
/// outside the input.
const PATIENCE: u8 = 12;

/// For a cell and one of its corners: a cell of another part beyond the opposite side, and its label.
pub(super) type Beyond = Map<(u32, usize), (Origin, Label)>;

/// A part of the input.
pub(super) struct Input<'a> {
    pub background: Background,
    /// Of the cells.
    pub labels: &'a [Label],
    pub beyond: &'a Beyond,
}

/// A point, and a cell of the input at or near it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Probe {
    pub point: Vector,
    pub cell: Origin,
}

/// How a walk ended on one part.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct End {
    /// The square of the distance from the closest cell.
    miss: f64,
    closest: u64,
    /// Where it may go on.
    next: Origin,
}

impl Input<'_> {
    fn follow(&self, Probe { point, cell }: Probe) -> End {
        let (label, background) = (self.labels[cell.slot as usize], &self.background);
        let open = |cell: u32| self.labels[cell as usize] == label;
        let exit = |cell, corner| {
            self.beyond.get(&(cell, corner)).filter(|to| to.1 == label).map(|to| to.0)
        };
        let mut last: Option<(u32, Origin)> = None;
        let mut spot = background.walk(cell.slot, point, open, |cell, corner| {
            if last.is_none_or(|last| last.0 != cell) {
                last = exit(cell, corner).map(|to| (cell, to)).or(last);
            }
        });
        let mut next = last.map(|last| last.1);
        if !spot.is_inside() && next.is_none() && spot.weights.iter().any(|&weight| weight < -1e-6)
        {
            spot = background.search(spot, point, open, |seen: &Spot| {
                let mut behind = (0..4).filter(|&corner| seen.weights[corner] < 0.0);
                next = next.or_else(|| behind.find_map(|corner| exit(seen.cell, corner)));
            });
        }
        let next = next.filter(|_| !spot.is_inside()).unwrap_or(Origin::NONE);
        let is_found = spot.is_inside() && background.dimension == 3;
        End {
            miss: if is_found { 0.0 } else { background.miss(&spot, point) },
            closest: spot.cell.into(),
            next,
        }
    }
}

/// Collective. Moves each probe to the cell that holds its point, or else to the closest one found.
pub(super) fn locate(net: Network, inputs: &[Input], probes: &mut [Vec<Probe>]) -> Result<()> {
    let respond = |local: usize, probes: &[u8]| {
        let mut out = Vec::with_capacity(probes.len());
        values(probes).for_each(|probe| {
            out.extend_from_slice(bytemuck::bytes_of(&inputs[local].follow(probe)))
        });
        Ok(out)
    };
    let mut questions = map_parts(&*probes, |probes| {
        let mut questions = Questions::default();
        probes
            .iter()
            .enumerate()
            .for_each(|(number, &probe)| questions.put(probe.cell.part(), probe, number));
        questions
    });
    let fresh = |probes: &Vec<Probe>| alloc::vec![(f64::INFINITY, PATIENCE); probes.len()];
    let mut states: Vec<_> = probes.iter().map(fresh).collect();
    while net.any(questions.iter().any(|questions| !questions.is_empty()))? {
        let each =
            ask(net, questions, &respond)?.into_iter().zip(probes.iter_mut().zip(&mut states));
        questions = map_parts(each, |(answers, (probes, states))| {
            let mut questions = Questions::default();
            for (part, (number, end)) in
                answers.iter().flat_map(|a| a.each::<End>().map(|end| (a.part, end)))
            {
                let (probe, (miss, patience)) = (&mut probes[number], &mut states[number]);
                *patience -= 1;
                if end.miss < *miss {
                    (probe.cell, *miss, *patience) =
                        (Origin::new(part, end.closest as usize), end.miss, PATIENCE);
                }
                if end.next != Origin::NONE && *patience > 0 {
                    questions.put(end.next.part(), Probe { cell: end.next, ..*probe }, number);
                }
            }
            questions
        });
    }
    Ok(())
}
