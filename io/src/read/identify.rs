//! Which points of different pieces are the same, where the file gives no ids.
//!
//! Points of one piece never are: they may be the two lips of a crack. Where no piece has two points
//! at a place, all points there are one. Elsewhere pieces are joined along the sides that two of them
//! have in common, which leaves each lip with its own.

use meshloom_core::Map;

use super::coincide;
use crate::contents::Contents;

/// Gives ids to the points of pieces that lack them, in the order that they first appear.
pub(crate) fn identify_points(pieces: &mut [Contents]) {
    if pieces.iter().all(has_ids) {
        return;
    }
    pieces.iter_mut().for_each(Contents::drop_unused_points);
    let points: Vec<_> = pieces.iter().flat_map(|piece| &piece.points).copied().collect();
    let reaches: Vec<_> = pieces.iter().flat_map(coincide::reaches).collect();
    let places = coincide::firsts(&points, &reaches);
    let owners = pieces.iter().enumerate().map(|(i, piece)| vec![i; piece.points.len()]);
    let owners: Vec<_> = owners.flatten().collect();
    let crowded = crowded_places(&places, &owners);
    let mut firsts: Vec<_> =
        (0..).zip(&places).map(|(i, &at)| if crowded[at] { i } else { at }).collect();
    if crowded.contains(&true) {
        if pieces.iter().all(shares_no_points) {
            firsts = (0..points.len()).collect();
        } else {
            join_along_sides(pieces, &places, &crowded, &owners, &mut firsts);
        }
        pieces[0].notice(
            "the pieces have no global ids, and points within a piece coincide: these were kept \
             apart, but a crack that runs between two pieces cannot be told from a joint",
        );
    }
    let (mut ids, mut next) = (Vec::with_capacity(firsts.len()), 0..);
    for (i, first) in firsts.into_iter().enumerate() {
        ids.push(if first == i { next.next().unwrap_or(0) } else { ids[first] });
    }
    let mut ids = ids.into_iter();
    for piece in pieces {
        piece.point_ids = ids.by_ref().take(piece.points.len()).collect();
    }
}

pub(super) fn has_ids(piece: &Contents) -> bool {
    piece.point_ids.len() == piece.points.len()
        && piece.point_ids.iter().all(|id| id.cast_signed() >= 0)
}

/// Whether some piece has several points at each place.
fn crowded_places(places: &[usize], owners: &[usize]) -> Vec<bool> {
    let (mut last, mut crowded) = (vec![None; places.len()], vec![false; places.len()]);
    for (&place, &owner) in places.iter().zip(owners) {
        crowded[place] |= last[place].replace(owner) == Some(owner);
    }
    crowded
}

/// Whether each cell has its own points, as those of a discontinuous field do.
fn shares_no_points(piece: &Contents) -> bool {
    let cells = &piece.elements[piece.dimension()];
    cells.corners.len() + cells.higher.points.len() <= piece.points.len()
}

fn join_along_sides(
    pieces: &[Contents],
    places: &[usize],
    crowded: &[bool],
    owners: &[usize],
    firsts: &mut [usize],
) {
    // The points that are joined so far, under the first of them.
    let mut joined = Map::<usize, Vec<usize>>::default();
    let sides = crowded_sides(pieces, places, crowded);
    for uses in sides.chunk_by(|a, b| a.0 == b.0) {
        let [(_, one), (_, other)] = uses else { continue };
        for (&a, &b) in one.iter().zip(other).filter(|pair| crowded[places[*pair.0]]) {
            let ends = [firsts[a].min(firsts[b]), firsts[a].max(firsts[b])];
            let [mut low, high] = ends.map(|end| joined.get(&end).cloned().unwrap_or(vec![end]));
            if low.iter().all(|&a| high.iter().all(|&b| owners[a] != owners[b])) {
                high.iter().for_each(|&point| firsts[point] = ends[0]);
                low.extend(high);
                joined.insert(ends[0], low);
            }
        }
    }
}

/// Each side of a cell that has a corner at a crowded place: its places, ascending, and its points in
/// that order. The sides ascend too.
fn crowded_sides(
    pieces: &[Contents],
    places: &[usize],
    crowded: &[bool],
) -> Vec<(Vec<usize>, Vec<usize>)> {
    let (mut sides, mut start) = (Vec::new(), 0);
    for piece in pieces {
        let cells = &piece.elements[piece.dimension()];
        for (shape, corners) in cells.shapes.iter().zip(cells.iter()) {
            for side in shape.sides() {
                let points = side.iter().map(|&corner| start + corners[usize::from(corner)]);
                if points.clone().any(|point| crowded[places[point]]) {
                    let mut points: Vec<_> = points.collect();
                    points.sort_unstable_by_key(|&point| places[point]);
                    sides.push((points.iter().map(|&point| places[point]).collect(), points));
                }
            }
        }
        start += piece.points.len();
    }
    sides.sort_unstable();
    sides
}
