//! Curving the new cells of a mesh that was curved.

use alloc::{vec, vec::Vec};

use meshloom_core::vector::Vector;
use meshloom_core::{Entity, GeometricModel, Kind, Map, Result, Slot, Vertex};
use meshloom_parallel::{Network, Part, map_parts};
use meshloom_topology::{Mesh, Topology};

use super::background::barycentric;
use super::carry::Intact;
use super::copies::synchronize;
use super::piece::Piece;
use crate::surface::{on_segment, on_triangle};

/// Collective. Puts the nodes of new edges and faces on the patches of the `pieces`, or on the user's
/// `model`, and blends the rest into them. Intact entities keep theirs.
pub(super) fn curve<T: Topology>(
    net: Network,
    parts: &mut [Part<T>],
    pieces: &[Piece],
    intact: &[Intact],
    model: Option<&dyn GeometricModel>,
) -> Result<()> {
    let curve_each = |parts: &mut [Part<T>], kept: &[Intact]| -> Result<Vec<Intact>> {
        let each = parts.iter_mut().zip(pieces).zip(kept);
        let placed = map_parts(each, |((part, piece), kept)| {
            place_nodes(part.mesh_mut(), piece, kept, model)
        });
        net.agree(placed.into_iter().collect())
    };
    let placed = curve_each(parts, intact)?;
    if net.placement().part_count() > 1 {
        // A part can have an edge on a surface without any patch of it, and must be told its curve.
        synchronize(net, parts, intact, &placed)?;
        let mut kept = intact.to_vec();
        kept.iter_mut().for_each(|kept| kept[Kind::Edge as usize].fill(true));
        curve_each(parts, &kept)?;
    }
    Ok(())
}

/// Returns which entities lie on a patch.
fn place_nodes<T: Topology>(
    mesh: &mut Mesh<T>,
    piece: &Piece,
    intact: &Intact,
    model: Option<&dyn GeometricModel>,
) -> Result<Intact> {
    let mut placed = Kind::ALL.map(|kind| vec![false; mesh.slot_count(kind)]);
    let Some((_, column)) = mesh.geometry_column() else { return Ok(placed) };
    // A curved simplex of the lowest dimension that has the entity, unless that is a straight ridge.
    let mut carriers = Map::<Entity, (usize, u32)>::default();
    for d in (1..=T::DIMENSION.min(2)).rev() {
        for (simplex, corners) in (0..).zip(&piece.simplices[d].corners) {
            let corners = corners.map(|vertex| Vertex::new(vertex as usize));
            let is_needed = d == 1 || piece.simplices[d].is_curved(simplex);
            if let Some(entity) = is_needed.then(|| mesh.find(&corners[..=d])).flatten() {
                carriers.insert(entity, (d, simplex));
                carriers.extend(
                    mesh.adjacent(entity, 1).filter(|_| d == 2).map(|edge| (edge, (d, simplex))),
                );
            }
        }
    }
    let (mut last, mut rank) = (None, 0);
    let nodes = mesh.curved_nodes(column.schema(), &mut |entity, point| {
        rank = if last.replace(entity) == Some(entity) { rank + 1 } else { 0 };
        let slot = mesh.slot(entity).unwrap_or(Slot::new(Kind::Vertex, 0));
        let is_kept = intact[slot.kind as usize].get(slot.index) == Some(&true)
            || !has_free_cell(mesh, piece, entity);
        if is_kept {
            let stored = column
                .get(slot)
                .and_then(|bytes| bytes.chunks_exact(size_of::<Vector>()).nth(rank));
            return stored
                .map(bytemuck::pod_read_unaligned)
                .filter(|p: &Vector| !p[0].is_nan())
                .unwrap_or(point);
        }
        let point =
            carriers.get(&entity).map_or(point, |&(d, simplex)| on_patch(piece, d, simplex, point));
        let on = mesh.classification(entity);
        model
            .filter(|_| on.dimension < T::SPACE_DIMENSION)
            .and_then(|m| m.closest_point(on, point))
            .unwrap_or(point)
    })?;
    for slot in carriers.keys().filter_map(|&entity| mesh.slot(entity)) {
        placed[slot.kind as usize][slot.index] = true;
    }
    mesh.set_curved_nodes(&nodes).map(|()| placed)
}

fn has_free_cell<T: Topology>(mesh: &Mesh<T>, piece: &Piece, entity: Entity) -> bool {
    let mut found = entity.as_cell().is_some();
    if !found {
        mesh.for_each_cell(entity, |cell| found |= cell.index() < piece.cells().len());
    }
    found
}

/// The point of a patch that lies over `point`.
fn on_patch(piece: &Piece, d: usize, simplex: u32, point: Vector) -> Vector {
    let simplices = &piece.simplices[d];
    let positions =
        [0, 1, d].map(|k| piece.points[simplices.corners[simplex as usize][k] as usize].position);
    let ([a, b, c], directions) = (positions, *simplices.directions(simplex));
    let [u, v, w, _] = barycentric(d, |corner| positions[corner], point);
    match d {
        _ if !simplices.is_curved(simplex) => point,
        1 => on_segment([a, b], [directions[0], directions[1]], v).0,
        _ => on_triangle([a, b, c], directions, [u, v, w]).0,
    }
}
