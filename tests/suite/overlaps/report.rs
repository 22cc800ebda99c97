//! The checks of the libsupermesh report, against exact values. They run under MPI too.

use meshloom::prelude::*;
use meshloom::supermesh::Supermesh;
use meshloom::transfer::Element::{P1, P2};
use meshloom::transfer::Transfer;
use meshloom::vector::Vector;

use super::meshes::{Any, assert_close, interpolate, values};
use crate::fixtures::{Comm, distribute};

pub fn example<T: Topology>(name: &str) -> Mesh<T> {
    meshloom::io::read(format!("{}/examples/meshes/{name}.msh", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

/// The triangle is where x + y < 1, so that x^a y^b integrates to a! b! / (a + b + 2)!.
pub fn triangle_with_square(comm: Comm) {
    let mut square = distribute(comm, &example::<Any<U2>>("square"), 5, 1);
    let mut triangle = distribute(comm, &example::<Any<U2>>("triangle"), 3, 2);
    let linear = (
        interpolate(&mut square, P1, |[x, ..]| [x]),
        interpolate(&mut triangle, P1, |[_, y, _]| [y]),
    );
    let quadratic = |[x, y, _]: Vector| [x * x + x * y];
    let (u, v) = (
        interpolate(&mut square, P2, quadratic),
        interpolate(&mut triangle, P2, |[_, y, _]| [y * y]),
    );
    let supermesh = Supermesh::find(&square, &triangle).unwrap();
    assert_close(supermesh.totals().unwrap().measure, 0.5, 1e-12);
    assert_close(supermesh.inner_product(linear.0, linear.1).unwrap(), 1.0 / 24.0, 1e-12);
    assert_close(supermesh.inner_product(u, v).unwrap(), 10.0 / 720.0, 1e-12);

    Transfer::new(&supermesh, u, v).unwrap().apply(&square, u, &mut triangle, v).unwrap();
    assert!(values(&triangle, v).iter().all(|(at, v)| (v[0] - quadratic(*at)[0]).abs() < 1e-12));
}

/// The pyramid's slice at height z is a centred square of side 1 - z.
pub fn pyramid_with_cube(comm: Comm) {
    let mut cube = distribute(comm, &example::<Any<U3>>("cube"), 3, 3);
    let mut pyramid = distribute(comm, &example::<Any<U3>>("pyramid"), 4, 4);
    let linear =
        (interpolate(&mut cube, P1, |[x, ..]| [x]), interpolate(&mut pyramid, P1, |[.., z]| [z]));
    let (u, v) = (
        interpolate(&mut cube, P2, |[x, y, _]| [x * y]),
        interpolate(&mut pyramid, P2, |[.., z]| [z * z]),
    );
    let supermesh = Supermesh::find(&cube, &pyramid).unwrap();
    assert_close(supermesh.totals().unwrap().measure, 1.0 / 3.0, 1e-12);
    assert_close(supermesh.inner_product(linear.0, linear.1).unwrap(), 1.0 / 24.0, 1e-12);
    assert_close(supermesh.inner_product(u, v).unwrap(), 1.0 / 120.0, 1e-12);
}

#[test]
fn in_two_dimensions() {
    crate::fixtures::on_ranks(2, 0, triangle_with_square);
}

#[test]
fn in_three_dimensions() {
    crate::fixtures::on_ranks(3, 0, pyramid_with_cube);
}
