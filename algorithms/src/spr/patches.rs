//! The sampled cells that a part knows of, its own and others', and the patches that they form.

use alloc::{vec, vec::Vec};

use meshloom_core::{Map, Result, ensure};
use meshloom_parallel::map_parts;

use super::gradient::Rule;
use super::piece::{Piece, Standing};
use crate::supermesh::{
    cells::{SHARE, Table},
    rows::Rows,
};

/// How much of the star of a vertex, the cells around it, is known.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Star {
    Partial,
    AskedFor,
    Whole,
}

/// Cells and vertices from other parts are numbered after those of the piece.
pub(super) struct Patches<'a> {
    pub piece: &'a Piece<'a>,
    pub ids: Vec<u64>,
    pub corners: Table,
    /// The samples of each cell, which are `stride` numbers together.
    pub samples: Vec<f64>,
    pub stride: usize,
    pub stars: Vec<Star>,
    /// The piece's cells around each of its vertices.
    around: Rows<u32>,
    /// Cells that were received, around vertices that were asked for. They may repeat others.
    pub received: Map<u32, Vec<u32>>,
    /// The global id and owner of each vertex from elsewhere, and the other way round.
    pub strangers: Vec<(u64, usize)>,
    pub stranger_with_id: Map<u64, u32>,
}

impl<'a> Patches<'a> {
    pub fn new(piece: &'a Piece<'a>, rule: &Rule, ghosts: bool) -> Result<Self> {
        let space = piece.space;
        let stride = space.sample_length() * [1, space.dimension + 1][space.degree() - 1];
        let around = Rows::grouped(piece.vertices.len(), |add| {
            for cell in 0..piece.cells.len() {
                piece.cells.corners.row(cell).iter().for_each(|&v| add(v as usize, cell as u32));
            }
        });
        // A layer of ghosts surrounds only those vertices where the part has a cell of its own.
        let has_own_cell =
            |v: usize| around.row(v).iter().any(|&cell| (cell as usize) < piece.own_cells);
        let star = |(vertex, &standing)| match standing {
            Standing::Inner => Star::Whole,
            Standing::Owner | Standing::Copy if ghosts && has_own_cell(vertex) => Star::Whole,
            _ => Star::Partial,
        };
        Ok(Self {
            piece,
            ids: piece.cells.ids.clone(),
            corners: piece.cells.corners.clone(),
            samples: sample(piece, rule, stride)?,
            stride,
            stars: piece.vertices.iter().enumerate().map(star).collect(),
            around,
            received: Map::default(),
            strangers: Vec::new(),
            stranger_with_id: Map::default(),
        })
    }

    /// Appends the known cells around `vertex`, each with its id.
    pub fn push_star(&self, vertex: u32, cells: &mut Vec<(u64, u32)>) {
        let is_own = (vertex as usize) < self.around.len();
        let own = if is_own { self.around.row(vertex as usize) } else { &[] };
        let all = own.iter().chain(self.received.get(&vertex).into_iter().flatten());
        cells.extend(all.map(|&cell| (self.ids[cell as usize], cell)));
    }

    /// Makes `patch` the stars of `vertices`, or else adds to `missing` those that are not whole.
    /// Cells come in the order of their ids, so that sums over them are the same on any part.
    pub fn collect(
        &self,
        vertices: &[u32],
        patch: &mut Vec<(u64, u32)>,
        missing: &mut Vec<u32>,
    ) -> bool {
        let before = missing.len();
        missing.extend(vertices.iter().filter(|&&v| self.stars[v as usize] != Star::Whole));
        if missing.len() > before {
            return false;
        }
        patch.clear();
        vertices.iter().for_each(|&vertex| self.push_star(vertex, patch));
        patch.sort_unstable_by_key(|cell| cell.0);
        patch.dedup_by_key(|cell| cell.0);
        true
    }

    pub fn samples_of(&self, cell: u32) -> &[f64] {
        &self.samples[cell as usize * self.stride..][..self.stride]
    }
}

fn sample(piece: &Piece, rule: &Rule, stride: usize) -> Result<Vec<f64>> {
    let mut samples = vec![0.0; piece.cells.len() * stride];
    let shares = samples.chunks_mut(SHARE * stride).zip((0..).step_by(SHARE));
    let done = map_parts(shares, |(samples, first)| {
        let mut gradient = vec![0.0; piece.space.width()];
        for (samples, cell) in samples.chunks_exact_mut(stride).zip(first..) {
            let mut places = samples.iter_mut();
            rule.evaluate(piece, cell, &mut gradient, |_, position, _, gradient| {
                position.iter().chain(gradient).zip(&mut places).for_each(|(v, place)| *place = *v);
            })?;
            let finite = samples.iter().all(|value| value.is_finite());
            ensure!(finite, Argument, "the field is not finite in cell {}", piece.cells.ids[cell]);
        }
        Ok(())
    });
    done.into_iter().collect::<Result<()>>().map(|()| samples)
}
