//! Refinement onto the smooth surface that fits a mesh's facets.

use std::f64::consts::TAU;

use meshloom::periodic::VertexPairs;
use meshloom::prelude::*;
use meshloom::refine::Report;
use meshloom::surface::SHARP_ANGLE;

use super::sampled;
use crate::fixtures::*;
use crate::oracle::*;

const AROUND: usize = 12;

/// Rings at these `radii` around a hole, one cell high in three dimensions. Those from `split` on
/// are cut into triangles or prisms.
fn pipe<T: Topology>(radii: &[f64], split: usize) -> Mesh<T> {
    let ring = |z: f64, radius: f64| {
        let angles = (0..AROUND).map(|i| TAU * i as f64 / AROUND as f64);
        angles.map(move |angle| [radius * angle.cos(), radius * angle.sin(), z])
    };
    let levels = [0.0, 0.5][..T::DIMENSION - 1].iter();
    let points = levels.flat_map(|&z| radii.iter().flat_map(move |&radius| ring(z, radius)));
    let mut builder = Builder::new(points.collect());
    for (ring, i) in (0..radii.len() - 1).flat_map(|ring| (0..AROUND).map(move |i| (ring, i))) {
        let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)]
            .map(|(out, on)| (ring + out) * AROUND + (i + on) % AROUND);
        let rows =
            if ring < split { vec![vec![a, b, c, d]] } else { vec![vec![a, b, c], vec![a, c, d]] };
        for row in rows {
            let level = |level: usize| row.iter().map(move |v| v + level * radii.len() * AROUND);
            let corners: Vec<_> = (0..T::DIMENSION - 1).flat_map(level).collect();
            builder.elements(Shape::of(T::DIMENSION, corners.len()).unwrap(), corners, None);
        }
    }
    builder.build().unwrap()
}

/// On one part, with the same bits as on a random partition.
fn snapped<T: Topology>(
    comm: Comm,
    whole: &Mesh<T>,
    how: Refinement,
    seed: u64,
) -> (Mesh<T>, Report) {
    let how = how.snap_to_fit(SHARP_ANGLE);
    let mut one = Distributed::new(&Serial as Comm, whole.clone()).unwrap();
    let report = one.refine_with_report(how).unwrap();
    let mut many = distribute(comm, whole, 3, seed);
    assert_eq!(many.refine_with_report(how).unwrap(), report);
    assert_intact(&many, &snapshot(&one.parts()[0]));
    assert_eq!(report.inverted_cells, 0);
    (Mesh::clone(&one.parts()[0]), report)
}

/// How far each vertex is from the axis, ascending.
fn radii<T: Topology>(mesh: &Mesh<T>) -> Vec<f64> {
    let points = mesh.vertices().map(|vertex| mesh.position(vertex));
    let mut radii: Vec<_> = points.map(|[x, y, _]| x.hypot(y)).collect();
    radii.sort_by(f64::total_cmp);
    radii
}

/// The middle of a chord is 0.034 from the wall, which is over a hundred of these layers.
/// Also under MPI. `T` has mixed cells.
pub fn snap_under_layers<T: Topology>(comm: Comm, seed: u64) {
    let mut whole = pipe::<T>(&[1.0, 1.0001, 1.0003, 1.0007, 2.0], 3);
    let size =
        sampled(&mut whole, "size", Layout::vertices(), |[x, y, _]| 0.51 * x.hypot(y).powi(3));
    for (how, first) in [(Refinement::uniform(1), 0.5e-4), (Refinement::to_size(size), 1e-4)] {
        let (fine, report) = snapped(comm, &whole, how, seed);
        assert_eq!(report.unsnapped_vertices, 0);
        let wall = radii(&fine).into_iter().filter(|radius| (radius - 1.0).abs() < 2e-3).count();
        assert!(radii(&fine)[0] > 0.998 && wall >= 8 * AROUND, "{}, {wall}", radii(&fine)[0]);
        let thinnest = fine.entities(1).map(|edge| fine.measure(edge)).fold(1.0, f64::min);
        assert!((0.96..1.001).contains(&(thinnest / first)), "{thinnest}");
        for [.., z] in fine.vertices().map(|vertex| fine.position(vertex)) {
            assert!((4.0 * z - (4.0 * z).round()).abs() < 1e-12, "a vertex has slid to {z:e}");
        }
    }
}

#[test]
fn thin_layers_move_with_their_wall() {
    for_seeds(2, |seed| {
        drop(on_ranks(2, seed, |c| snap_under_layers::<Reduced<Mixed<U2>>>(c, seed)))
    });
    for_seeds(2, |seed| snap_under_layers::<Full<Mixed<U3>>>(&Serial, seed));
}

#[test]
fn layers_between_two_walls_follow_both() {
    let whole = pipe::<Full<Mixed<U2>>>(&[1.0, 1.01, 1.02, 1.1, 1.3, 1.5], 5);
    let (fine, report) = snapped(&Serial, &whole, Refinement::uniform(1), 1);
    let expected = [1.0, 1.005, 1.01, 1.015, 1.02, 1.06, 1.1, 1.2, 1.3, 1.4, 1.5];
    assert_eq!((report.unsnapped_vertices, fine.count(0)), (0, 2 * AROUND * expected.len()));
    for (ring, expected) in radii(&fine).chunks(2 * AROUND).zip(expected) {
        assert!(ring.iter().all(|radius| (radius / expected - 1.0).abs() < 2e-3), "{ring:?}");
    }
}

#[test]
fn a_snap_stops_short_of_crushing_a_triangle() {
    let whole = pipe::<Full<Mixed<U2>>>(&[1.0, 1.03, 2.0], 0);
    let (fine, report) = snapped(&Serial, &whole, Refinement::uniform(1), 1);
    assert_eq!(report.unsnapped_vertices, AROUND as u64);
    assert!(fine.cells().all(|cell| fine.signed_measure(cell) > 0.0));
    // The inner wall has moved a little, and the outer one all the way.
    let (radii, chord) = (radii(&fine), (TAU / 24.0).cos());
    assert!(radii[0] > chord + 0.005 && radii[radii.len() - 2 * AROUND] > 1.996, "{radii:?}");
}

#[test]
fn flat_walls_and_sharp_edges_stay() {
    let whole = sample::<Full<Mixed<U3>>>();
    let (fine, _) = snapped(&Serial, &whole, Refinement::uniform(1), 0);
    assert_same(&snapshot(&fine), &snapshot(&super::refined(&whole, Refinement::uniform(1))));
    let mut mesh = distribute(&Serial, &whole, 2, 0);
    assert_refused(mesh.refine(Refinement::uniform(1).snap_to_fit(f64::NAN)), "angle");
}

/// Two materials meet on the left wall alone, so it is fitted in two pieces and the right one whole.
#[test]
fn periodic_walls_snap_alike() {
    let wall = |y: f64| 0.3 * (0.6 + 2.0 * y).sin();
    let grid = (0..21).map(|i| (f64::from(i % 3) / 2.0, f64::from(i / 3) / 6.0));
    let mut builder = Builder::new(grid.map(|(x, y)| [x + wall(y), y, 0.0]).collect());
    for first in (0..17).filter(|first| first % 3 < 2) {
        let material = ModelEntity::new(2, 1 + i64::from(first % 3 == 0 && first > 8));
        builder.elements(Shape::Quadrilateral, [0, 1, 4, 3].map(|i| first + i), Some(material));
    }
    let mut whole: Mesh<Full<Mixed<U2>>> = builder.build().unwrap();
    let pairs = (0..7).map(|row| [3 * row, 3 * row + 2]).collect();
    let along = Transform::translation([1.0, 0.0, 0.0]);
    whole.match_vertices(&[VertexPairs::new(pairs, Some(along))]).unwrap();
    let (fine, _) = snapped(&Serial, &whole, Refinement::uniform(1), 2);
    assert_eq!(fine.matched(1).count(), 24);
    let distance = |mesh: &Mesh<_>| {
        let offsets = mesh.matched(0).map(|v| mesh.center(v)).map(|[x, y, _]| x - wall(y));
        offsets.map(|offset| (offset - offset.round()).abs()).sum::<f64>()
    };
    let straight = distance(&super::refined(&whole, Refinement::uniform(1)));
    assert!(distance(&fine) < straight / 3.0, "{}, and {straight} unsnapped", distance(&fine));
    for vertex in fine.matched(0) {
        let partner = fine.resolve(fine.matches(vertex).next().unwrap().key).unwrap();
        assert!((fine.center(vertex)[1] - fine.center(partner)[1]).abs() < 1e-15);
    }
}
