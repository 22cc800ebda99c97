//! Meshes that are hard to adapt: rounded, crowded at one vertex, or perfectly regular.

use std::f64::consts::TAU;

use meshloom::adapt::Adaptation;
use meshloom::prelude::*;

use super::judge::*;

#[test]
fn single_precision_keeps_flat_sides_and_sound_cells() {
    type Single = Reduced<Simplex<U3>, Space<U3, f32>>;
    // Tilted, so that no side is flat to more than rounding.
    let tilt = Transform::rotation([3.0, -1.0, 2.0], [1.0, 2.0, 3.0], 0.7);
    let mut whole = grid::<Single>(2);
    for vertex in whole.vertices().collect::<Vec<_>>() {
        whole.set_position(vertex, tilt.apply(whole.position(vertex))).unwrap();
    }
    let mut mesh = serial(whole, 2);
    let before = invariants(&mesh);
    for size in [0.2, 0.5] {
        let after = adapt(&mut mesh, Adaptation::to_uniform_size(size)).after;
        assert!(after.unit_edges > 0.85 && after.worst_quality.value > 0.4, "{after:?}");
        let now = invariants(&mesh);
        assert_eq!(now.0, before.0);
        assert!(before.1.iter().all(|(on, measure)| (now.1[on] - measure).abs() < 1e-5), "{now:?}");
    }
}

#[test]
fn a_hub_with_thousands_of_cells_is_dissolved() {
    let count = 2000;
    let rim = (0..count).map(|k| (TAU * k as f64 / count as f64).sin_cos());
    let rim: Vec<_> = rim.map(|(sine, cosine)| [cosine, sine, 0.0]).collect();
    let mut disc = Builder::new([&rim[..], &[[0.0; 3]]].concat());
    disc.elements(Shape::Triangle, (0..count).flat_map(|k| [count, k, (k + 1) % count]), None);
    for parts in [1, 3] {
        let mut mesh = serial(disc.build::<Triangles>().unwrap(), parts);
        let after = adapt(&mut mesh, Adaptation::to_uniform_size(0.2)).after;
        assert!(after.unit_edges > 0.9 && after.worst_quality.value > 0.5, "{after:?}");
    }
    // A cone, in which all cells have one edge.
    let mut cone = Builder::new([&rim[..], &[[0.0; 3], [0.0, 0.0, 1.0]]].concat());
    let corners = (0..count).flat_map(|k| [count, k, (k + 1) % count, count + 1]);
    let cone = cone.elements(Shape::Tetrahedron, corners, None).build::<Tetrahedra>();
    let after = adapt(&mut serial(cone.unwrap(), 1), Adaptation::to_uniform_size(0.3)).after;
    assert!(after.unit_edges > 0.8 && after.worst_quality.value > 0.3, "{after:?}");
}

#[test]
fn a_lattice_coarsens_by_any_factor() {
    fn check<T: Topology>(n: usize, factor: f64) {
        let (mut mesh, size) = (serial(grid::<T>(n), 1), factor / n as f64);
        let after = adapt(&mut mesh, Adaptation::to_uniform_size(size)).after;
        assert!(after.unit_edges > 0.9 && after.worst_quality.value > 0.5, "{factor}: {after:?}");
    }
    for factor in [1.45, 1.6, 2.0, 2.4, 3.0] {
        check::<Triangles>(24, factor);
        check::<Tetrahedra>(8, factor);
    }
}
