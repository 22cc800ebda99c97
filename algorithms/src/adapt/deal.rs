//! Dealing the cells of all pieces out anew.

use alloc::vec::Vec;

use meshloom_core::Result;
use meshloom_parallel::{Network, map_parts};

use super::piece::Piece;
use super::transit::{migrate, share};
use crate::partition::{Objects, Partitioner, Rib, relabel};

/// The imbalance of cells that is worth a new partition.
const TOLERANCE: f64 = 1.03;

/// Collective. Whether parts with that many `cells` each need a new partition.
pub(super) fn is_imbalanced(net: Network, cells: Vec<u64>) -> Result<bool> {
    let join = |a: (u64, u64), b: (u64, u64)| (a.0 + b.0, a.1.max(b.1));
    let own = cells.into_iter().map(|cells| (cells, cells)).fold((0, 0), join);
    let (total, most) = net.reduce(own, join)?;
    Ok(most as f64 > TOLERANCE * total as f64 / net.placement().part_count() as f64)
}

/// Collective. Gives all pieces as many cells, if they differ or their shape `is_ragged`.
pub(super) fn balance(net: Network, pieces: &mut [Piece], is_ragged: bool) -> Result<()> {
    let cells = pieces.iter().map(|piece| piece.cells().len() as u64).collect();
    if net.placement().part_count() > 1 && (is_ragged || is_imbalanced(net, cells)?) {
        deal(net, pieces, &|_, _| 1.0)?;
    }
    Ok(())
}

/// Collective. Gives all pieces the same `weight` of cells, and leaves them tidy and shared.
pub(super) fn deal(
    net: Network,
    pieces: &mut [Piece],
    weight: &(dyn Fn(&Piece, usize) -> f64 + Sync),
) -> Result<()> {
    let (count, cells) = (net.placement().part_count(), |piece: &Piece| 0..piece.cells().len());
    let each = pieces.iter().zip(net.local_parts());
    let ids =
        each.flat_map(|(piece, part)| cells(piece).map(move |c| (part as u64) << 32 | c as u64));
    let centers: Vec<Vec<_>> = map_parts(&*pieces, |p| cells(p).map(|c| p.center(c)).collect());
    let weights: Vec<Vec<_>> = map_parts(&*pieces, |p| cells(p).map(|c| weight(p, c)).collect());
    let objects = Objects::from_arrays(ids.collect(), centers.concat(), weights.concat());
    drop((centers, weights));
    let mut parts = net.agree(Rib.assign(net, &objects, count))?.into_iter();
    drop(objects);
    let mut destinations: Vec<Vec<_>> =
        pieces.iter().map(|piece| parts.by_ref().take(piece.cells().len()).collect()).collect();
    drop(parts);
    relabel::keep_most(net, &|_, _| 1, &mut destinations, count)?;
    let narrow = |parts: Vec<usize>| parts.iter().map(|&part| part as u32).collect();
    migrate(net, pieces, destinations.into_iter().map(narrow).collect())?;
    share(net, pieces).map(|_| ())
}
