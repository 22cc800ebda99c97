//! Sharp edges and smooth surfaces, from the facets of a mesh alone.
//!
//! Each part takes its faces on model surfaces and its edges on model curves, and borrows those
//! nearby from its neighbours. It finds the ridges among them, fits a normal on each side of those
//! at every vertex and a tangent along them, and spans the facets with cubic patches.

mod bezier;
mod curves;
mod model;
mod normals;
mod patch;
mod quadric;
mod ridges;
mod shape;
mod skin;
#[cfg(test)]
mod tests;

use alloc::vec::Vec;

use meshloom_core::{Result, Vertex};
use meshloom_parallel::{Network, Part, map_parts};
use meshloom_topology::Topology;

pub(crate) use bezier::{on_segment, on_triangle};
pub use model::Surface;
use shape::Shape;
pub(crate) use shape::{Bulges, Fit};
use skin::skins;

/// The turn between two facets, in degrees, past which their edge is sharp unless another angle is
/// asked for. A chamfer of 45° is sharp, and a circle of ten edges is smooth.
pub const SHARP_ANGLE: f64 = 40.0;

/// The normals, tangents and corners of each local part. Collective.
pub(crate) fn fit<T: Topology>(net: Network, parts: &[Part<T>], degrees: f64) -> Result<Vec<Fit>> {
    let skins = skins(net, parts, degrees)?;
    Ok(map_parts(skins.iter().zip(parts), |(skin, part)| {
        let edge = |ends: [u32; 2]| part.find(&ends.map(|end| Vertex::new(end as usize)));
        Shape::of(skin, degrees).fit(&|ends| edge(ends).is_some_and(|edge| !part.is_ghost(edge)))
    }))
}

/// Where the middles of each local part's edges and faces belong. Collective.
pub(crate) fn bulges<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    degrees: f64,
) -> Result<Vec<Bulges>> {
    Ok(map_parts(&skins(net, parts, degrees)?, |skin| Shape::of(skin, degrees).bulges()))
}
