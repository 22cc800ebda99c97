//! A continuous field of normals on a surface, or of tangents on a curve: one at each vertex.

use alloc::{vec, vec::Vec};

use meshloom_core::{
    Pack, Result,
    vector::{Vector, add, cross, dot, norm, scale, sub},
};
use meshloom_parallel::{Inbox, Network, Outbox, link::records, map_parts};
use num_traits::Float;

use super::patches::{Rim, direction};
use crate::supermesh::{Chart, cells::Cells, pairing::host};

/// Collective. Sets `Cells::normals`, once the cells face one way. Vertices on the `rims` of the
/// parts share their sums with all others at the same position.
pub(in crate::supermesh) fn find_normals(
    network: Network<'_>,
    parts: &mut [Cells],
    rims: &[Rim],
    chart: &Chart,
) -> Result<()> {
    let hosts = network.placement().part_count();
    let posted = map_parts(parts.iter_mut().zip(rims), |(cells, rim)| {
        cells.normals = local_sums(cells);
        let mut vertices: Vec<u32> = rim.iter().flat_map(|side| side.0).collect();
        vertices.sort_unstable();
        vertices.dedup();
        let mut outbox = Outbox::default();
        for vertex in vertices {
            let place = chart.weld(cells.points[vertex as usize]);
            (place, vertex, cells.normals[vertex as usize])
                .pack(outbox.to(host((0, place), hosts)));
        }
        outbox
    });
    let answers = network.exchange(posted)?.iter().map(add_up).collect();
    let answers = network.exchange(network.agree(answers)?)?;
    let finished = map_parts(parts.iter_mut().zip(answers), |(cells, inbox)| {
        for (_, (vertex, sum)) in records::<(u32, Vector)>(&inbox)? {
            cells.normals[vertex as usize] = sum;
        }
        cells.normals.iter_mut().for_each(|normal| *normal = unit(*normal));
        Ok(())
    });
    network.agree(finished.into_iter().collect())
}

fn unit(vector: Vector) -> Vector {
    let length = norm(vector);
    if length > 0.0 { scale(vector, 1.0 / length) } else { vector }
}

/// Each cell counts by its angle at the vertex, so the normal at a sharp edge halves it however
/// its two sides are meshed.
fn local_sums(cells: &Cells) -> Vec<Vector> {
    let mut sums = vec![[0.0; 3]; cells.points.len()];
    for cell in 0..cells.len() {
        cells.corners.prefetch_after(cell, &cells.points, 1);
        cells.corners.prefetch_after(cell, &sums, 1);
        let (row, corners) = (cells.corners.row(cell), cells.points_of(cell));
        let own = direction(&corners);
        let own = scale(unit(own), cells.facing[cell].signum().into());
        let mut before = corners[corners.len() - 1];
        for (i, (&vertex, &corner)) in row.iter().zip(&corners).enumerate() {
            let after = *corners.get(i + 1).unwrap_or(&corners[0]);
            let weight =
                if row.len() == 2 { 1.0 } else { angle(sub(before, corner), sub(after, corner)) };
            sums[vertex as usize] = add(sums[vertex as usize], scale(own, weight));
            before = corner;
        }
    }
    sums
}

/// To within 0.02, from square roots alone, so that all machines get the same bits.
fn angle(u: Vector, v: Vector) -> f64 {
    let (sine, cosine) = (norm(cross(u, v)), dot(u, v));
    let length = Float::sqrt(sine * sine + cosine * cosine);
    if length == 0.0 {
        return 0.0;
    }
    // Snell's formula is accurate for acute angles.
    let acute = 3.0 * sine / (2.0 * length + cosine.abs());
    let acute = acute * (1.0 + 0.0093 * Float::powi(acute, 4));
    if cosine < 0.0 { core::f64::consts::PI - acute } else { acute }
}

/// Tells each vertex the sum over all at its position.
fn add_up(inbox: &Inbox) -> Result<Outbox> {
    let mut told = records::<([i32; 3], u32, Vector)>(inbox)?;
    told.sort_by_key(|(_, (place, ..))| *place);
    let mut outbox = Outbox::default();
    for run in told.chunk_by(|a, b| a.1.0 == b.1.0).filter(|run| run.len() > 1) {
        let sum = run.iter().fold([0.0; 3], |sum, (_, (.., normal))| add(sum, *normal));
        run.iter().for_each(|&(part, (_, vertex, _))| (vertex, sum).pack(outbox.to(part)));
    }
    Ok(outbox)
}
