//! Fitting a polynomial to the patch of each vertex, and growing the patches that are too small.

use alloc::{vec, vec::Vec};

use meshloom_core::Result;
use meshloom_parallel::{Network, map_parts};

use super::fetch;
use super::fit::Fitter;
use super::gradient::Rule;
use super::patches::Patches;
use super::piece::{Piece, Standing};

/// The most layers of cells in a patch. Some never suffice, as in a plate one cell thick, and would
/// grow to the whole mesh.
const MOST_LAYERS: usize = 3;
/// How many vertices make a task for one thread.
const SHARE: usize = 1 << 11;

/// The polynomial of each vertex of each piece: of all that reside there if it has `ghosts`, and
/// otherwise of those that it owns.
pub(super) fn fit_patches(net: Network, pieces: &[Piece], ghosts: bool) -> Result<Vec<Vec<f64>>> {
    let rule = pieces.first().map(|piece| Rule::for_samples(piece.space)).transpose()?;
    let parts = map_parts(pieces.iter().zip(rule.iter().cycle()), |(piece, rule)| {
        Patches::new(piece, rule, ghosts)
    });
    let mut parts: Vec<_> = net.agree(parts.into_iter().collect())?;
    let mut progress: Vec<_> = pieces.iter().map(|piece| Progress::new(piece, ghosts)).collect();
    fetch::complete_owners(net, &mut parts)?;
    loop {
        let missing =
            map_parts(progress.iter_mut().zip(&parts), |(progress, part)| progress.advance(part));
        if !net.any(missing.iter().any(|vertices| !vertices.is_empty()))? {
            return Ok(progress.into_iter().map(|progress| progress.fits).collect());
        }
        fetch::from_owners(net, &mut parts, missing)?;
    }
}

struct Progress {
    /// Both by vertex.
    pending: Vec<bool>,
    fits: Vec<f64>,
}

impl Progress {
    fn new(piece: &Piece, ghosts: bool) -> Self {
        let wanted =
            |&standing| standing != Standing::Absent && (ghosts || standing != Standing::Copy);
        let fits = vec![0.0; piece.vertices.len() * piece.space.fit_length()];
        Self { pending: piece.vertices.iter().map(wanted).collect(), fits }
    }

    /// Fits what it can, and returns the vertices whose stars the rest are waiting for.
    fn advance(&mut self, patches: &Patches) -> Vec<u32> {
        let length = patches.piece.space.fit_length();
        let shares = self.pending.chunks_mut(SHARE).zip(self.fits.chunks_mut(SHARE * length));
        let missing = map_parts(shares.zip((0..).step_by(SHARE)), |((pending, fits), first)| {
            let (mut grower, fits) = (Grower::default(), fits.chunks_exact_mut(length));
            for ((pending, fit), vertex) in pending.iter_mut().zip(fits).zip(first..) {
                *pending = *pending && !grower.fit(patches, vertex, fit);
            }
            grower.missing
        });
        missing.concat()
    }
}

#[derive(Default)]
struct Grower {
    missing: Vec<u32>,
    fitter: Fitter,
    vertices: Vec<u32>,
    patch: Vec<(u64, u32)>,
    samples: Vec<f64>,
}

impl Grower {
    /// Tells whether `vertex` has its polynomial, rather than needing cells from elsewhere.
    fn fit(&mut self, patches: &Patches, vertex: u32, fit: &mut [f64]) -> bool {
        let Self { missing, fitter, vertices, patch, samples } = self;
        let (space, position) = (&patches.piece.space, patches.piece.cells.points[vertex as usize]);
        vertices.clear();
        vertices.push(vertex);
        for layer in 1..=MOST_LAYERS {
            if !patches.collect(vertices, patch, missing) {
                return false;
            }
            samples.clear();
            patch.iter().for_each(|cell| samples.extend_from_slice(patches.samples_of(cell.1)));
            if fitter.fit(space, samples, position, layer == MOST_LAYERS, fit) {
                break;
            }
            vertices.extend(patch.iter().flat_map(|cell| patches.corners.row(cell.1 as usize)));
            vertices.sort_unstable();
            vertices.dedup();
        }
        true
    }
}
