//! Adapting one piece, with its shared vertices held still.
//!
//! A *sweep* visits the vertices that are *awake*: at first those with a bad edge or cell, and later
//! those about which something has changed. It collapses their short edges, splits their long ones,
//! swaps, and moves them. So the work follows the change, not the size of the mesh.

mod collapse;
mod energy;
mod images;
mod peel;
mod ridges;
mod schedule;
mod settings;
mod shape;
mod smooth;
mod split;
mod state;
mod swap;
mod sweep;

use core::f64::consts::SQRT_2;

use meshloom_core::Result;

use super::measures::distortion_at;
use super::piece::{Node, Piece};
use super::rules::Rules;
use schedule::{Far, Schedule};
use settings::*;
use state::{Kernel, Notes};

/// How far a round takes the mesh.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// Until few edges are far from unit length. More would be undone when the seams follow.
    Rough,
    Finished,
}

/// Adapts the mesh about the pending vertices of a tidy `piece`, until it has settled or has more than
/// `most_cells`. What is left to do stays pending. `progress` gets the sweep, the cells and how many
/// vertices are awake.
pub(super) fn run(
    piece: Piece,
    rules: &Rules,
    (aim, most_cells): (Aim, usize),
    progress: &dyn Fn(usize, usize, usize),
) -> Result<Piece> {
    let mut kernel = Kernel::new(piece, rules);
    kernel.survey();
    kernel.wake_pending();
    let (mut schedule, mut tidy_size) = (Schedule::default(), kernel.notes.len());
    let is_over =
        |schedule: &Schedule| schedule.is_over() || (aim == Aim::Rough && schedule.has_calmed());
    while !is_over(&schedule) && kernel.begin_sweep() && kernel.cell_count() <= most_cells {
        let (cells, was_rough) = (kernel.cell_count(), schedule.is_rough);
        progress(kernel.sweep as usize, cells, kernel.awake.len());
        let far = if schedule.may_resize() { kernel.resize(most_cells) } else { Far::default() };
        if kernel.notes.len() > 2 * tidy_size
            || 2 * kernel.cell_count() < kernel.piece.cells().len()
        {
            kernel.tidy();
            tidy_size = kernel.notes.len();
        }
        schedule.note(far, cells.abs_diff(kernel.cell_count()), kernel.awake.len());
        if was_rough && !schedule.is_rough && aim == Aim::Finished {
            kernel.wake_neglected();
        }
        kernel.improve(schedule.is_rough || aim == Aim::Rough);
        kernel.sizing.check()?;
    }
    if is_over(&schedule) {
        kernel.awake.clear();
    }
    Ok(kernel.finish(aim))
}

impl Kernel<'_> {
    /// Wakes the pending vertices that have something to mend.
    fn wake_pending(&mut self) {
        for vertex in 0..self.notes.len() as u32 {
            if self.node(vertex).is(Node::PENDING) {
                let is_bad = self.is_bad(vertex, SQRT_2, WAKING_QUALITY);
                if !is_bad || !self.node(vertex).is(Node::SHARED) {
                    self.piece.nodes[vertex as usize].flags &= !Node::PENDING;
                }
                if is_bad {
                    self.wake(vertex);
                }
            } else if self.node(vertex).is(Node::SHARED) {
                self.notes[vertex as usize].flaws = self.flaws(vertex).map(|flaw| flaw as f32);
            }
        }
    }

    /// The worst distortion at `vertex`, and the greatest factor by which an edge of it is off.
    fn flaws(&mut self, vertex: u32) -> [f64; 2] {
        let ring = self.ring(self.dimension(), vertex);
        let lengths = ring.iter().map(|&other| self.length([vertex, other]));
        [self.worst(self.ball(vertex)), lengths.fold(1.0, |most, l| l.max(1.0 / l).max(most))]
    }

    /// Wakes the vertices that rough sweeps have let sleep with something to mend.
    fn wake_neglected(&mut self) {
        for vertex in 0..self.notes.len() as u32 {
            let is_asleep = (1..self.sweep).contains(&self.notes[vertex as usize].awake_until);
            if is_asleep && self.is_bad(vertex, SQRT_2, WAKING_QUALITY) {
                self.wake(vertex);
            }
        }
    }

    /// Whether `vertex` has a cell below that `quality`, or an edge that is off by that `factor`.
    fn is_bad(&mut self, vertex: u32, factor: f64, quality: f64) -> bool {
        self.worst(self.ball(vertex)) > distortion_at(quality) || {
            let ring = self.ring(self.dimension(), vertex);
            ring.iter()
                .any(|&other| !(1.0 / factor..=factor).contains(&self.length([vertex, other])))
        }
    }

    /// Lets those vertices sleep that nothing has woken, and tells whether any are left.
    fn begin_sweep(&mut self) -> bool {
        self.sweep += 1;
        let mut awake = core::mem::take(&mut self.awake);
        awake.retain(|&v| {
            self.notes[v as usize].awake_until >= self.sweep && !self.ball(v).is_empty()
        });
        awake.sort_unstable();
        self.awake = awake;
        !self.awake.is_empty()
    }

    /// Marks what a later round must look at: whatever is still awake, and the shared vertices that
    /// the changes have left in a poor state.
    fn finish(mut self, aim: Aim) -> Piece {
        let bounds = match aim {
            Aim::Rough => [f64::INFINITY, 1.0 / FAR_SHORT],
            Aim::Finished => [distortion_at(SEAM_QUALITY), SEAM_FACTOR],
        };
        for vertex in 0..self.notes.len() as u32 {
            let Notes { awake_until, flaws: before, .. } = self.notes[vertex as usize];
            if awake_until > 0 && self.node(vertex).is(Node::SHARED) {
                let flaws = self.flaws(vertex);
                let is_new =
                    |k: usize| flaws[k] > bounds[k].max(SEAM_WORSENING * f64::from(before[k]));
                if is_new(0) || is_new(1) {
                    self.awake.push(vertex);
                } else if aim == Aim::Rough {
                    self.piece.nodes[vertex as usize].flags &= !Node::PENDING;
                }
            }
        }
        self.awake
            .iter()
            .for_each(|&vertex| self.piece.nodes[vertex as usize].flags |= Node::PENDING);
        self.piece
    }
}
