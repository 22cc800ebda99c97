//! The sampled cells that a part knows of, its own and others'.

use alloc::{vec, vec::Vec};

use meshloom_core::{Map, Result, Transform, ensure};
use meshloom_parallel::map_parts;

use super::gradient::Rules;
use super::piece::{Piece, Standing};
use crate::rows::Rows;
use crate::supermesh::{
    cells::{SHARE, Table},
    prefetch::{prefetch, prefetch_all},
};

/// How much of the star of a vertex, the cells around it, is known.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum StarState {
    Partial,
    AskedFor,
    Whole,
}

/// The global id of a vertex, and its owner.
pub(super) type Name = (u64, usize);
/// A vertex and those that it is matched with, each with the transform from there back to it.
pub(super) type Matches = (Name, Vec<(Name, Transform)>);

/// One of [`Matches`], by its number here.
pub(super) struct Partner {
    pub vertex: u32,
    pub back: Transform,
}

/// Cells and vertices from other parts are numbered after those of the piece.
pub(super) struct Patches<'a> {
    pub piece: &'a Piece<'a>,
    pub ids: Vec<u64>,
    pub corners: Table,
    /// The samples of each cell, padded to `stride` numbers.
    pub samples: Vec<f64>,
    pub stride: usize,
    /// How many of those a cell uses, by its number of corners.
    pub sample_lengths: [usize; 9],
    pub stars: Vec<StarState>,
    /// The piece's cells around each of its vertices.
    around: Rows<u32>,
    /// The other cells around vertices that were asked for, and the material of each such cell.
    pub received: Map<u32, Vec<u32>>,
    pub received_materials: Vec<u32>,
    /// Known wherever the star is whole.
    pub partners: Map<u32, Vec<Partner>>,
    /// The name of each vertex from elsewhere, and the other way round.
    strangers: Vec<Name>,
    stranger_with_id: Map<u64, u32>,
}

impl<'a> Patches<'a> {
    pub fn new(piece: &'a Piece<'a>, rules: &Rules, ghosts: bool) -> Result<Self> {
        let (space, mut sample_lengths) = (piece.space, [0; 9]);
        for shape in space.shapes() {
            sample_lengths[shape.corner_count()] = rules.point_count(shape) * space.sample_length();
        }
        let stride = sample_lengths.into_iter().fold(1, usize::max);
        let around = Rows::grouped(piece.vertices.len(), |add| {
            for cell in 0..piece.cells.len() {
                piece.cells.corners.row(cell).iter().for_each(|&v| add(v as usize, cell as u32));
            }
        });
        // A layer of ghosts surrounds only those vertices where the part has a cell of its own.
        let has_own_cell =
            |v: usize| around.row(v).iter().any(|&cell| (cell as usize) < piece.own_cells);
        let star = |(vertex, &standing)| match standing {
            Standing::Inner => StarState::Whole,
            Standing::Owner | Standing::Copy if ghosts && has_own_cell(vertex) => StarState::Whole,
            _ => StarState::Partial,
        };
        Ok(Self {
            piece,
            ids: piece.cells.ids.clone(),
            corners: piece.cells.corners.clone(),
            samples: sample(piece, rules, stride)?,
            stride,
            sample_lengths,
            stars: piece.vertices.iter().enumerate().map(star).collect(),
            around,
            received: Map::default(),
            received_materials: Vec::new(),
            partners: Map::default(),
            strangers: Vec::new(),
            stranger_with_id: Map::default(),
        })
    }

    /// The known cells around `vertex`, each once.
    #[inline]
    pub fn star(&self, vertex: u32) -> impl Iterator<Item = u32> {
        let received = self.received.get(&vertex).map_or(&[][..], |cells| cells);
        self.own_star(vertex).iter().chain(received).copied()
    }

    #[inline]
    fn own_star(&self, vertex: u32) -> &[u32] {
        if (vertex as usize) < self.around.len() { self.around.row(vertex as usize) } else { &[] }
    }

    /// Starts loading the ids and samples of the piece's cells around `vertex`.
    #[inline]
    pub fn prefetch(&self, vertex: u32) {
        for cell in self.own_star(vertex).iter().map(|&cell| cell as usize) {
            prefetch(self.ids.as_ptr().wrapping_add(cell));
            prefetch_all(self.samples.as_ptr().wrapping_add(cell * self.stride), self.stride);
        }
    }

    #[inline]
    pub fn samples_of(&self, cell: u32) -> &[f64] {
        let length = match self.piece.space.degree() {
            1 => self.stride,
            _ => self.sample_lengths[self.corners.row(cell as usize).len()],
        };
        &self.samples[cell as usize * self.stride..][..length]
    }

    #[inline]
    pub fn material(&self, cell: u32) -> u32 {
        match (cell as usize).checked_sub(self.piece.cells.len()) {
            Some(received) => self.received_materials[received],
            None => self.piece.material(cell as usize),
        }
    }

    pub fn name(&self, vertex: u32) -> Name {
        match (vertex as usize).checked_sub(self.piece.vertices.len()) {
            Some(stranger) => self.strangers[stranger],
            None => self.piece.directory.name(vertex),
        }
    }

    /// The number of a vertex here, which is new if it has not been met.
    pub fn number(&mut self, (id, owner): Name) -> u32 {
        self.piece.directory.find(id).unwrap_or_else(|| {
            *self.stranger_with_id.entry(id).or_insert_with(|| {
                self.strangers.push((id, owner));
                self.stars.push(StarState::Partial);
                self.stars.len() as u32 - 1
            })
        })
    }

    pub fn set_partners(&mut self, (name, partners): Matches) {
        let vertex = self.number(name);
        let partners =
            partners.into_iter().map(|(to, back)| Partner { vertex: self.number(to), back });
        let partners = partners.collect();
        self.partners.insert(vertex, partners);
    }

    /// Once all answers are in: drops the cells that stars had already, and marks those whole.
    pub fn settle_answers(&mut self) {
        let mut own = Vec::new();
        for vertex in 0..self.stars.len() as u32 {
            if self.stars[vertex as usize] != StarState::AskedFor {
                continue;
            }
            self.stars[vertex as usize] = StarState::Whole;
            own.clear();
            own.extend(self.own_star(vertex).iter().map(|&cell| self.ids[cell as usize]));
            own.sort_unstable();
            if let Some(cells) = self.received.get_mut(&vertex) {
                cells.retain(|&cell| own.binary_search(&self.ids[cell as usize]).is_err());
                cells.sort_unstable_by_key(|&cell| self.ids[cell as usize]);
                cells.dedup_by_key(|cell| self.ids[*cell as usize]);
            }
        }
    }
}

fn sample(piece: &Piece, rules: &Rules, stride: usize) -> Result<Vec<f64>> {
    let mut samples = vec![0.0; piece.cells.len() * stride];
    let shares = samples.chunks_mut(SHARE * stride).zip((0..).step_by(SHARE));
    let done = map_parts(shares, |(samples, first)| {
        let mut gradient = vec![0.0; piece.space.width()];
        for (samples, cell) in samples.chunks_exact_mut(stride).zip(first..) {
            piece.prefetch_after(cell, &[], 0);
            let mut places = samples.chunks_exact_mut(piece.space.sample_length());
            rules.evaluate(piece, cell, &mut gradient, |point| {
                if let Some(place) = places.next() {
                    place[..3].copy_from_slice(&point.position);
                    place[3..].copy_from_slice(point.gradient);
                }
            })?;
            let finite = samples.iter().all(|value| value.is_finite());
            ensure!(finite, Argument, "the field is not finite in cell {}", piece.cells.ids[cell]);
        }
        Ok(())
    });
    done.into_iter().collect::<Result<()>>().map(|()| samples)
}
