//! Refining a small share of a mesh, against rounds that rebuild all of it.

use meshloom::prelude::*;
use meshloom::vector::{Vector, norm, sub};

use super::{refined, sampled};
use crate::fixtures::*;
use crate::oracle::*;

/// Also under MPI. `T` has only simplices, in two or three dimensions.
pub fn refine_a_spot<T: Topology>(comm: Comm, seed: u64) {
    let counts = [&[22, 22][..], &[40, 2, 2]][T::DIMENSION - 2];
    let mut whole: Mesh<T> = BoxMesh::new(counts).build().unwrap();
    for vertex in whole.vertices().collect::<Vec<_>>() {
        let [x, y, z] = whole.position(vertex);
        let wobble = pick(seed, vertex.index() as u64, 100) as f64 / 400.0;
        let steps = [x * counts[0] as f64 + wobble, y * counts[1] as f64 - wobble, z * 2.0];
        whole.set_position(vertex, steps).unwrap();
    }
    decorate(&mut whole, pick(seed, 1, 2) == 0);
    sampled(&mut whole, "linear", Layout::vertices(), super::linear);
    let spot = [0, 1, 2].map(|axis| counts.get(axis).map_or(0, |&n| pick(seed, 2, n) * (axis % 2)));
    let spot = whole.vertices().map(|v| whole.position(v)).min_by(|&a, &b| {
        let distance = |x: Vector| norm(sub(x, spot.map(|steps| steps as f64)));
        distance(a).total_cmp(&distance(b))
    });
    let distance = |x: Vector| norm(sub(x, spot.unwrap()));
    let refinement = match pick(seed, 3, 3) {
        0 => Refinement::marked(sampled(&mut whole, "m", Layout::cells(), |x| {
            f64::from(distance(x) < 1.2)
        })),
        _ => Refinement::to_size(sampled(&mut whole, "h", Layout::vertices(), |x| {
            0.1 + 1.5 * distance(x)
        })),
    };
    // Balancing rebuilds whole parts, and moves nothing when there is only one.
    let expected = snapshot(&refined(&whole, refinement.balanced()));
    let fine = refined(&whole, refinement);
    assert!(fine.count(T::DIMENSION) > whole.count(T::DIMENSION));
    assert_same(&snapshot(&fine), &expected);
    assert!(whole.vertices().all(|vertex| fine.vertex_id(vertex) == whole.vertex_id(vertex)));
    assert!(fine.cells().map(Cell::index).eq(0..fine.count(T::DIMENSION)));
    let ids = fine.cells().take(whole.count(T::DIMENSION) * 3 / 4).map(|cell| fine.cell_id(cell));
    assert!(ids.is_sorted(), "cells far away have been rebuilt");

    let mut mesh = distribute(comm, &whole, 2 + pick(seed, 4, 3), seed);
    mesh.add_ghosts(Ghosts::layers(pick(seed, 5, 2))).unwrap();
    let (before, limit) = (layout(&mesh), fine.count(T::DIMENSION) as u64 - 1);
    assert_refused(mesh.refine(refinement.cell_limit(limit)), "the limit is");
    assert!(layout(&mesh) == before);
    assert_eq!(mesh.refine(refinement).unwrap().cells, limit + 1);
    assert_intact(&mesh, &expected);
}

#[test]
fn a_spot_is_refined_as_in_the_whole_mesh() {
    for_seeds(3, |seed| {
        drop(on_ranks(2, seed, |comm| refine_a_spot::<Full<Simplex<U2>>>(comm, seed)))
    });
    for_seeds(1, |seed| refine_a_spot::<Full<Simplex<U3>>>(&Serial, seed));
    for_seeds(1, |seed| refine_a_spot::<Reduced<Simplex<U3>>>(&Serial, !seed));
}
