//! Vertices that lie on one another.
//!
//! Space is cut into boxes much wider than the tolerance, and the vertices of each box meet on one
//! rank. A vertex within the tolerance of another box visits that one too.

use alloc::vec::Vec;
use core::hash::BuildHasher;

use meshloom_core::vector::Vector;
use meshloom_core::{Hasher, Key, Result};
use meshloom_parallel::{Network, Part, link};
use meshloom_topology::Topology;
use num_traits::Float;

/// The width of a box, in tolerances.
const WIDTH: f64 = 64.0;

pub(super) fn count<T: Topology>(net: Network, parts: &[Part<T>]) -> Result<u64> {
    let mut vertices = Vec::new();
    for part in parts {
        let owned = part.vertices().filter(|&vertex| part.is_owned(vertex));
        vertices.extend(owned.map(|vertex| (part.vertex_id(vertex), part.position(vertex))));
    }
    count_among(net, &vertices, T::Scalar::epsilon().into())
}

fn count_among(net: Network, vertices: &[(u64, Vector)], precision: f64) -> Result<u64> {
    // Each axis has its own rounding, so that a thin layer far along another axis keeps its nodes.
    let larger = |a: Vector, b: Vector| [0, 1, 2].map(|axis| a[axis].max(b[axis].abs()));
    let reach =
        net.reduce(vertices.iter().map(|vertex| vertex.1).fold([0.0; 3], larger), larger)?;
    let tolerance = reach.map(|reach| (2.0 * precision * reach).max(f64::MIN_POSITIVE));
    // Round coordinates are common, so the walls of the boxes avoid them.
    let step = |x: f64, axis: usize| Float::floor(x / tolerance[axis] / WIDTH + 0.37) as i64;
    let visits = vertices.iter().flat_map(|&(id, position)| {
        let span = |axis: usize| {
            step(position[axis] - tolerance[axis], axis)
                ..=step(position[axis] + tolerance[axis], axis)
        };
        let (home, [along, across, up]) =
            ([0, 1, 2].map(|a| step(position[a], a)), [0, 1, 2].map(span));
        let rows = along.flat_map(move |i| across.clone().map(move |j| (i, j)));
        rows.flat_map(move |(i, j)| up.clone().map(move |k| [i, j, k])).map(move |steps| {
            let name = Hasher::default().hash_one(steps) >> 1;
            (Key::of_vertices([name]), ((name, id), position, steps == home))
        })
    });
    let mut met = link::meet(net, visits)?;
    met.sort_unstable_by_key(|visit| visit.0);
    let near =
        |a: Vector, b: Vector| (0..3).all(|axis| (a[axis] - b[axis]).abs() <= tolerance[axis]);
    let mut count = 0;
    for visits in met.chunk_by(|a, b| a.0.0 == b.0.0) {
        for (index, &((_, id), position, at_home)) in visits.iter().enumerate() {
            let mut lower = visits[..index].iter().filter(|other| other.0.1 < id);
            count += u64::from(at_home && lower.any(|other| near(other.1, position)));
        }
    }
    net.reduce(count, |a, b| a + b)
}
