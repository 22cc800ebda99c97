//! Adapting one piece, with its shared vertices held still.
//!
//! A *sweep* visits the vertices that are *awake*: at first those with a bad edge or cell, and later
//! those about which something has changed. It collapses their short edges, splits their long ones,
//! swaps, and moves them. So the work follows the change, not the size of the mesh.

mod collapse;
mod energy;
mod images;
mod ridges;
mod settings;
mod shape;
mod smooth;
mod split;
mod state;
mod swap;

use alloc::vec::Vec;
use core::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use meshloom_core::Result;
use smallvec::SmallVec;

use super::measures::distortion_at;
use super::piece::{NONE, Node, Piece, has};
use super::rules::Rules;
use settings::*;
use state::Kernel;

/// Bounds the time on a metric that cannot be met.
const MOST_SWEEPS: u32 = 80;

/// Adapts the mesh about the pending vertices of a tidy `piece`, until it has settled or has more than
/// `most_cells`. What is left to do stays pending. `progress` gets the sweep, the cells and how many
/// vertices are awake.
pub(super) fn run(
    piece: Piece,
    rules: &Rules,
    most_cells: usize,
    progress: &dyn Fn(usize, usize, usize),
) -> Result<Piece> {
    let mut kernel = Kernel::new(piece, rules);
    kernel.survey();
    kernel.wake_pending();
    let (mut calm_sweeps, mut tidy_size) = (0.0, kernel.notes.len());
    let mut was_rough = false;
    while kernel.begin_sweep() && kernel.cell_count() <= most_cells {
        progress(kernel.sweep as usize, kernel.cell_count(), kernel.awake.len());
        let may_resize = calm_sweeps < RESIZING_SWEEPS && kernel.sweep < MOST_SWEEPS;
        let far = if may_resize { kernel.resize(most_cells) } else { Far::default() };
        if kernel.notes.len() > 2 * tidy_size
            || 2 * kernel.cell_count() < kernel.piece.cells().len()
        {
            kernel.tidy();
            tidy_size = kernel.notes.len();
        }
        let is_rough = far.edges as f64 > ROUGH_SHARE * kernel.awake.len() as f64;
        if core::mem::replace(&mut was_rough, is_rough) && !is_rough {
            kernel.wake_neglected();
        }
        kernel.improve(is_rough);
        kernel.sizing.check()?;
        if !is_rough && far.longest < VERY_LONG {
            calm_sweeps += 1.0;
        }
        if calm_sweeps >= RESIZING_SWEEPS + POLISHING_SWEEPS {
            kernel.awake.clear();
        }
    }
    Ok(kernel.finish())
}

/// The edges far from unit length that a sweep has collapsed or split.
#[derive(Default)]
struct Far {
    edges: usize,
    longest: f64,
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
            }
        }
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

    /// Whether the edge is visited from `vertex` rather than from `other`.
    #[inline]
    fn leads(&self, vertex: u32, other: u32) -> bool {
        vertex < other || self.notes[other as usize].awake_until < self.sweep
    }

    /// Collapses and splits, the worst edges first.
    fn resize(&mut self, most_cells: usize) -> Far {
        let (mut short, mut long) = (Vec::new(), Vec::new());
        for place in 0..self.awake.len() {
            let vertex = self.awake[place];
            for &other in &self.ring(self.dimension(), vertex) {
                let length =
                    if self.leads(vertex, other) { self.length([vertex, other]) } else { 1.0 };
                // Only a few bits of the length count, so that the order in space mostly survives.
                let grade = (length as f32).to_bits() >> 21;
                if length < FRAC_1_SQRT_2 {
                    short.push((grade, [vertex, other]));
                } else if length > SQRT_2 {
                    long.push((!grade, [vertex, other]));
                }
            }
        }
        let mut far = Far::default();
        short.sort_unstable();
        for (_, edge) in short {
            let length = self.length(edge);
            far.edges +=
                usize::from(self.collapse(edge, length, f64::MAX).is_some() && length < FAR_SHORT);
        }
        long.sort_unstable();
        for (_, edge) in long {
            let length = self.length(edge);
            let has_room = self.cell_count() <= most_cells;
            if has_room && self.split(edge, length).is_some() && length > FAR_LONG {
                far = Far { edges: far.edges + 1, longest: far.longest.max(length) };
            }
        }
        far
    }

    /// Swaps and moves about the vertices that are awake. While the mesh `is_rough` most of that would
    /// be undone, so only the worst cells are mended.
    fn improve(&mut self, is_rough: bool) {
        let poor = distortion_at(if is_rough { ROUGH_QUALITY } else { SWAPPING_QUALITY });
        let fair = distortion_at(if is_rough { ROUGH_QUALITY } else { SMOOTHING_QUALITY });
        for place in 0..self.awake.len() {
            let vertex = self.awake[place];
            let worst = self.worst(self.ball(vertex));
            if is_rough && worst <= poor {
                continue;
            }
            let mut ring = self.ring(self.dimension(), vertex);
            let is_poor = |&cell: &u32| self.distortion_of(cell) > poor;
            let cells =
                self.ball(vertex).iter().copied().filter(|cell| worst > poor && is_poor(cell));
            let cells: SmallVec<[_; 16]> = cells.map(|cell| (cell, self.cell(cell))).collect();
            let (mut is_uneven, mut has_changed) = (false, false);
            for &other in &ring {
                let length = if is_rough { 1.0 } else { self.length([vertex, other]) };
                let is_off = !(FRAC_1_SQRT_2 * MARGIN..=SQRT_2 / MARGIN).contains(&length);
                is_uneven |= is_off;
                if self.leads(vertex, other)
                    && (is_off || cells.iter().any(|cell| has(&cell.1, other)))
                {
                    has_changed |= self.swap_edge([vertex, other]).is_some();
                }
            }
            for (cell, corners) in cells {
                has_changed |=
                    self.cell(cell) == corners && self.mend(vertex, cell, is_rough).is_some();
            }
            if has_changed {
                ring = self.ring(self.dimension(), vertex);
            }
            if is_uneven || worst > fair {
                self.smooth(vertex, ring);
            }
        }
    }

    /// The last resorts for a poor `cell` of `vertex`: swapping a face, and collapsing an edge.
    fn mend(&mut self, vertex: u32, cell: u32, is_rough: bool) -> Option<()> {
        let (corners, distortion) = (self.cell(cell), self.distortion_of(cell));
        let mut others = corners.into_iter().filter(|&other| other != vertex && other != NONE);
        let is_first = corners[3] != NONE && others.clone().all(|other| self.leads(vertex, other));
        if is_first && distortion > distortion_at(FACE_QUALITY) && self.swap_face(cell).is_some() {
            return Some(());
        }
        (!is_rough && distortion > distortion_at(MENDING_QUALITY)).then_some(())?;
        others.find_map(|other| {
            let length = self.length([vertex, other]);
            (self.leads(vertex, other) && length < MENDING_LENGTH)
                .then(|| self.collapse([vertex, other], length, 0.8 * distortion))?
        })
    }

    /// Marks what a later round must look at: whatever is still awake, and the shared vertices that
    /// the changes have left in a poor state.
    fn finish(mut self) -> Piece {
        for vertex in 0..self.notes.len() as u32 {
            let was_woken = self.notes[vertex as usize].awake_until > 0;
            if was_woken
                && self.node(vertex).is(Node::SHARED)
                && self.is_bad(vertex, SEAM_FACTOR, SEAM_QUALITY)
            {
                self.awake.push(vertex);
            }
        }
        self.awake
            .iter()
            .for_each(|&vertex| self.piece.nodes[vertex as usize].flags |= Node::PENDING);
        self.piece
    }
}
