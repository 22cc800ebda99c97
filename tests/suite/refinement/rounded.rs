//! Periodic meshes whose coordinates a file has rounded.

use std::collections::BTreeSet;

use meshloom::periodic::VertexPairs;
use meshloom::prelude::*;
use meshloom::vector::{Vector, add};

use crate::fixtures::*;
use crate::tilings::fingerprint;

type Triangles = Full<Simplex<U2>>;

const SIDE: usize = 7;

/// A grid whose left side `transform` takes to its right side, but for `round`.
fn passage(turned: bool, round: fn(f64) -> f64) -> (Mesh<Triangles>, Transform) {
    let mut mesh: Mesh<Triangles> = BoxMesh::new(&[SIDE; 2]).build().unwrap();
    let step = |share: f64| match turned {
        true => Transform::rotation([100.0, 0.0, 0.0], [0.0, 0.0, 1.0], -0.4321987 * share),
        false => Transform::translation([0.1234567891 * share, 0.0123456789 * share, 0.0]),
    };
    for vertex in mesh.vertices().collect::<Vec<_>>() {
        let [x, y, _] = mesh.position(vertex);
        let left: Vector = add([0.011 * (3.0 * y).sin(), 0.1 + 0.17 * y, 0.0], [100.0, 0.0, 0.0]);
        mesh.set_position(vertex, step(x).apply(left).map(round)).unwrap();
    }
    (mesh, step(1.0))
}

fn pairs() -> Vec<[u64; 2]> {
    (0..=SIDE as u64).map(|row| [0, SIDE as u64].map(|end| row * (SIDE as u64 + 1) + end)).collect()
}

#[test]
fn rounded_coordinates_are_matched_and_refined() {
    let roundings: [fn(f64) -> f64; 3] =
        [|x| (x * 1e6).round() / 1e6, |x| (x * 1e5).round() / 1e5, |x| f64::from(x as f32)];
    for (case, round) in (0..6).zip(roundings.into_iter().cycle()) {
        for way in 0..3 {
            let (whole, transform) = passage(case >= 3, round);
            let mut mesh = distribute(&Serial, &whole, 3, case);
            match way {
                0 => mesh.match_groups("xmin", "xmax", transform),
                _ => mesh
                    .match_vertices(&[VertexPairs::new(pairs(), (way == 1).then_some(transform))]),
            }
            .unwrap_or_else(|error| panic!("case {case}, way {way}: {error}"));
            mesh.refine(Refinement::uniform(1)).unwrap();
            mesh.validate().unwrap();
            let fine = mesh.gather().unwrap().unwrap();
            assert_eq!(fine.matched(1).count(), 4 * SIDE, "case {case}, way {way}");
            let all = fine.matched(0).flat_map(|vertex| fine.matches(vertex));
            let transforms: BTreeSet<_> = all.map(|found| fingerprint(&found.transform)).collect();
            assert_eq!(transforms.len(), 2, "case {case}, way {way}");

            // The new vertices have all their digits, and the old ones still miss.
            mesh.match_vertices(&[]).unwrap();
            mesh.validate().unwrap();
        }
    }
}

#[test]
fn rounding_excuses_no_more_than_it_explains() {
    let (mut mesh, transform) = passage(false, |x| (x * 1e5).round() / 1e5);
    let off = transform.then(&Transform::translation([1e-4, 0.0, 0.0]));
    assert_refused(mesh.match_groups("xmin", "xmax", off), "no partner");
    mesh.match_groups("xmin", "xmax", transform).unwrap();
    let vertex = Vertex::new(0);
    mesh.set_position(vertex, add(mesh.position(vertex), [2e-4, 0.0, 0.0])).unwrap();
    assert_refused(mesh.validate(), "does not take it onto");

    let (mut exact, transform) = passage(false, |x| x);
    let off = transform.then(&Transform::translation([1e-5, 0.0, 0.0]));
    assert_refused(exact.match_groups("xmin", "xmax", off), "no partner");
}
