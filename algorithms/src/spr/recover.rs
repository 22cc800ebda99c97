//! Fitting a polynomial to the patch of each site, and evaluating those at the field's nodes.

use alloc::{vec, vec::Vec};

use meshloom_core::Result;
use meshloom_parallel::{Network, map_parts};

use super::gradient::Rules;
use super::grow::Grower;
use super::patches::{Matches, Patches};
use super::piece::Piece;
use super::sites::{Site, Sites};
use super::{fetch, fit};

/// How many sites make a task for one thread.
const SHARE: usize = 1 << 11;

/// The polynomial of each site of each piece, given the `matches` of its vertices.
pub(super) fn fit_patches(
    net: Network,
    pieces: &[Piece],
    sites: &[Sites],
    matches: Vec<Vec<Matches>>,
    ghosts: bool,
) -> Result<Vec<Vec<f64>>> {
    let parts = pieces.first().map_or(Ok(Vec::new()), |first| {
        let rules = Rules::for_samples(first.space)?;
        let parts = map_parts(pieces.iter().zip(matches), |(piece, matches)| {
            let mut patches = Patches::new(piece, &rules, ghosts)?;
            matches.into_iter().for_each(|matches| patches.set_partners(matches));
            Ok(patches)
        });
        parts.into_iter().collect()
    });
    let mut parts = net.agree(parts)?;
    let mut progress: Vec<_> = pieces.iter().zip(sites).map(Progress::new).collect();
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
    /// Both by site.
    pending: Vec<Option<Site>>,
    fits: Vec<f64>,
}

impl Progress {
    fn new((piece, sites): (&Piece, &Sites)) -> Self {
        let fits = vec![0.0; sites.all.len() * fit::length(&piece.space)];
        Self { pending: sites.all.clone(), fits }
    }

    /// Fits what it can, and returns the vertices whose stars the rest are waiting for.
    fn advance(&mut self, patches: &Patches) -> Vec<u32> {
        let length = fit::length(&patches.piece.space);
        let shares = self.pending.chunks_mut(SHARE).zip(self.fits.chunks_mut(SHARE * length));
        let missing = map_parts(shares, |(pending, fits)| {
            let mut grower = Grower::default();
            for (pending, fit) in pending.iter_mut().zip(fits.chunks_exact_mut(length)) {
                pending.inspect(|site| patches.prefetch(site.vertex + 1));
                pending.take_if(|site| grower.fit(patches, *site, fit));
            }
            grower.missing
        });
        missing.concat()
    }
}

/// The recovered gradient of one piece.
pub(super) struct Recovered {
    /// At each node of the field or, by material, at each node of each cell slot.
    pub values: Vec<f64>,
    /// By material, how many nodes a cell has room for.
    pub room: Option<usize>,
}

impl Recovered {
    /// A vertex takes the value of its own polynomial, and any other node the mean of those of its
    /// entity's corners.
    pub fn new(piece: &Piece, sites: &Sites, fits: &[f64], room: Option<usize>) -> Self {
        let (space, points) = (&piece.space, &piece.cells.points);
        let (length, width) = (fit::length(space), space.width());
        let evaluate = |node: usize, material: u32, out: &mut [f64]| {
            let (corners, position) = match node.checked_sub(points.len()) {
                Some(middle) => (piece.spans.row(middle), piece.middles[middle]),
                None => (&[node as u32][..], points[node]),
            };
            for &corner in corners {
                let fit = &fits[sites.number(corner, material) * length..][..length];
                fit::add_value(space, fit, position, 1.0 / corners.len() as f64, out);
            }
        };
        let count = room.map_or(points.len() + piece.middles.len(), |room| room * piece.cell_slots);
        let mut recovered = Self { values: vec![0.0; count * width], room };
        if room.is_none() {
            let nodes = recovered.values.chunks_exact_mut(width).enumerate();
            nodes.for_each(|(node, out)| evaluate(node, 0, out));
            return recovered;
        }
        for cell in 0..piece.own_cells {
            for (rank, &node) in piece.nodes_of(cell).iter().enumerate() {
                let first = recovered.place(piece, cell, rank, node) * width;
                evaluate(
                    node as usize,
                    piece.material(cell),
                    &mut recovered.values[first..][..width],
                );
            }
        }
        recovered
    }

    /// Where the value at `node` is, which has that `rank` among those of `cell`.
    #[inline]
    pub fn place(&self, piece: &Piece, cell: usize, rank: usize, node: u32) -> usize {
        self.room.map_or(node as usize, |room| room * piece.cells.handle(cell).index() + rank)
    }
}
