//! Moving the new vertices of a round onto the smooth surface that fits the mesh's facets.
//!
//! A *center* is a new vertex, numbered as [`Division::centers`] lists them, and its *shift* is what
//! is added to its straight position. Every copy of a center gets the same bits.

mod border;
mod layers;
mod restraint;

use alloc::vec::Vec;

use meshloom_core::vector::{Vector, add, dot, scale, sub};
use meshloom_core::{Result, Shape};
use meshloom_parallel::{Network, Part, map_parts};
use meshloom_topology::Topology;

use super::{divided::Divided, division::Division, pattern::Patterns};
use crate::surface::bulges;
use border::Border;

/// The shift of each center of each local part, and how many of those that the parts own stay
/// short of the surface.
pub(super) fn shifts<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    (divisions, patterns): (&[Division], &Patterns),
    sharp_degrees: f64,
) -> Result<(Vec<Vec<Vector>>, u64)> {
    let all = parts.iter().zip(divisions);
    let all: Vec<_> = all.map(|(part, division)| Divided { part, division, patterns }).collect();
    let own = map_parts(all.iter().zip(bulges(net, parts, sharp_degrees)?), |(divided, bulges)| {
        divided.division.edges().map(|(_, ends)| bulges.of(&ends)).collect::<Vec<_>>()
    });
    let border = Border::of(&all);
    let carried = layers::carry(net, &all, &border, &own)?;
    let mut shifts = map_parts(all.iter().zip(own).zip(carried), |((divided, own), carried)| {
        with_boxes(divided, own.into_iter().zip(carried).map(combine).collect())
    });
    border.average_matches(net, &mut shifts)?;
    let held = restraint::restrain(net, &all, &border, &mut shifts)?;
    Ok((shifts, held))
}

/// The shift of an edge, from its `bulge` onto a curved wall and what layers have `carried` to it.
/// With both, it slides along that wall.
fn combine((bulge, carried): (Option<Vector>, Option<Vector>)) -> Vector {
    let (bulge, carried) = (bulge.unwrap_or_default(), carried.unwrap_or_default());
    let square = dot(bulge, bulge).max(f64::MIN_POSITIVE);
    add(bulge, sub(carried, scale(bulge, dot(carried, bulge) / square)))
}

/// The `shifts` of the edges, followed by those of quadrilaterals and hexahedra, which blend the
/// shifts around them as Coons's patch does.
fn with_boxes<T: Topology>(
    &Divided { part, division, .. }: &Divided<T>,
    mut shifts: Vec<Vector>,
) -> Vec<Vector> {
    for entity in division.boxes() {
        let (shape, corners) = (part.shape(entity), part.corners(entity));
        let edges = shape.entities(1).iter().filter_map(|row| division.center_in(&corners, row));
        let sum = edges.map(|center| shifts[center]).fold([0.0; 3], add);
        shifts.push(match shape {
            Shape::Quadrilateral => scale(sum, 0.5),
            Shape::Hexahedron => scale(sum, 0.25),
            _ => [0.0; 3],
        });
    }
    shifts
}
