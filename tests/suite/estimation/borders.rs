//! Patches that stop at interfaces between materials, and that cross periodic boundaries.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::*;

/// The sample's second material starts at `interface`.
fn a_kink_between_materials_is_no_error<T: Topology>(interface: f64) {
    for (layout, degree) in [(Layout::vertices(), 1), (Layout::p2(), 2)] {
        let bend = (degree - 1) as f64;
        let kinked = |x: Vector, _| bend * x[0] * x[1] + 100.0 * (x[0] - interface).max(0.0) + x[0];
        let whole = interpolate(sample::<T>(), layout, &kinked);
        assert!(estimate_with(&whole, TARGET).1.relative_error() > 0.1);

        let (mesh, estimated) = estimate_with(&whole, TARGET.by_material());
        assert!(estimated.relative_error() < 1e-12);
        let basis = mesh.basis(estimated.gradient).unwrap();
        assert_eq!(
            basis.map(Basis::degree).zip(basis.map(Basis::is_continuous)),
            Some((degree, false))
        );
        let mut gradient = mesh.evaluator(estimated.gradient).unwrap();
        for cell in mesh.cells() {
            let slope = if mesh.classification(cell).tag == 2 { 101.0 } else { 1.0 };
            let exact = slope + bend * mesh.positions(cell)[0][1];
            assert!((gradient.value(cell, [0.0; 3]).unwrap()[0] - exact).abs() < 1e-9);
        }
    }
}

#[test]
fn patches_stop_at_interfaces() {
    a_kink_between_materials_is_no_error::<Reduced<Simplex<U2>>>(0.75);
    a_kink_between_materials_is_no_error::<Full<Mixed<U3>>>(2.0 / 3.0);
}

/// Compares the errors with those of the same cells in a mesh that goes on around them.
#[track_caller]
fn assert_errors_as_in<T: Topology>(piece: &Mesh<T>, options: Estimation, larger: &Mesh<T>) {
    let (larger, expected) = estimate_with(larger, TARGET);
    let worst = |options| {
        let (piece, found) = estimate_with(piece, options);
        let misses = piece.cells().map(|cell| {
            let is_there =
                |&other: &Cell| norm(sub(larger.center(other), piece.center(cell))) < 1e-9;
            let exact = larger.values_at(expected.error, larger.cells().find(is_there).unwrap());
            (piece.values_at(found.error, cell).unwrap()[0] / exact.unwrap()[0] - 1.0).abs()
        });
        misses.fold(0.0, f64::max)
    };
    assert!(worst(options) < 1e-8 && worst(TARGET) > 0.01, "{}", worst(options));
}

type Squares = Full<Mixed<U2>>;

fn scaled(counts: [usize; 2], size: f64, shift: f64) -> Mesh<Squares> {
    moved(BoxMesh::new(&counts).build().unwrap(), |x, _| x.map(|x| size * x + shift))
}

#[test]
fn patches_cross_translations() {
    let wavy = |x: Vector, _| (TAU * x[0] + 0.3).sin() * (TAU * x[1] + 1.0).cos() + x[0];
    for (layout, [m, n]) in [(Layout::vertices(), [5, 3]), (Layout::q2(), [3, 1])] {
        let torus = BoxMesh::new(&[m, n]).periodic(&[0, 1]).build::<Squares>().unwrap();
        let larger = interpolate(scaled([5 * m, 5 * n], 5.0, -2.0), layout, &wavy);
        assert_errors_as_in(&interpolate(torus, layout, &wavy), TARGET.periodic(), &larger);
    }
}

/// A quarter of a square, of which four turn about the origin.
fn quarter(intervals: usize) -> Mesh<Squares> {
    let mut quarter = scaled([intervals; 2], 1.0, 0.0);
    let turn = Transform::rotation([0.0; 3], [0.0, 0.0, 1.0], FRAC_PI_2);
    quarter.match_groups("ymin", "xmin", turn).unwrap();
    quarter
}

#[test]
fn patches_cross_rotations_and_go_round_the_axis() {
    let scalar = |[x, y, _]: Vector, _| (x * x + y * y).exp() + x * y * (x * x - y * y);
    let swirl = |x: Vector, k: usize| scalar(x, 0) * [x[0] - 2.0 * x[1], x[1] + 2.0 * x[0]][k];
    let (one, two) = (Layout::vertices(), Layout::vertices().vector(2));
    let whole = |layout, u: &dyn Fn(Vector, usize) -> f64| {
        interpolate(scaled([8, 8], 2.0, -1.0), layout, u)
    };
    assert_errors_as_in(
        &interpolate(quarter(4), one, &scalar),
        TARGET.periodic(),
        &whole(one, &scalar),
    );
    let vectors = TARGET.periodic_vectors();
    assert_errors_as_in(&interpolate(quarter(4), two, &swirl), vectors, &whole(two, &swirl));

    let three = interpolate(quarter(2), one.vector(3), &scalar);
    let refused =
        distribute(&Serial, &three, 2, 0).estimate(three.field::<f64>("u").unwrap(), vectors);
    assert_refused(refused, "no vector");
}

#[test]
fn borders_do_not_depend_on_the_partition() {
    let wavy = |x: Vector, k: usize| (3.0 * dot(SLOPES[k], x)).sin();
    let two = |layout: Layout| layout.vector(2);
    let solid = interpolate(shaken(sample::<Full<Mixed<U3>>>()), two(Layout::q2()), &wavy);
    assert_same_in_parts(&solid, TARGET.by_material());
    let ring = BoxMesh::new(&[2, 4]).periodic(&[0]).build::<Reduced<Simplex<U2>>>().unwrap();
    assert_same_in_parts(&interpolate(ring, two(Layout::p2()), &wavy), TARGET.periodic());
    let sector = interpolate(quarter(4), two(Layout::vertices()), &wavy);
    assert_same_in_parts(&sector, TARGET.periodic_vectors().by_material());
}
