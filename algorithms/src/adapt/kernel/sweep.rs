//! The two halves of a sweep, which choose the edges and vertices to try the operations on.

use alloc::vec::Vec;
use core::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use smallvec::SmallVec;

use super::schedule::Far;
use super::settings::*;
use super::state::Kernel;
use crate::adapt::measures::distortion_at;
use crate::adapt::piece::{NONE, has};

impl Kernel<'_> {
    /// Whether the edge is visited from `vertex` rather than from `other`.
    #[inline]
    fn leads(&self, vertex: u32, other: u32) -> bool {
        vertex < other || self.notes[other as usize].awake_until < self.sweep
    }

    /// Collapses and splits, the worst edges first.
    pub(super) fn resize(&mut self, most_cells: usize) -> Far {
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
    pub(super) fn improve(&mut self, is_rough: bool) {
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
                .then(|| self.collapse([vertex, other], length, MENDING_GAIN * distortion))?
        })
    }
}
