//! Lines and surfaces inside meshes of more dimensions.

use meshloom::prelude::*;
use meshloom::supermesh::Supermesh;
use meshloom::transfer::{Options, Outside, Transfer};
use meshloom::vector::{Vector, add, scale, sub};

use super::meshes::*;
use crate::fixtures::{Comm, assert_refused, on_ranks, sample};

type Surface = Full<Mixed<U2>, Space<U3>>;
type Curve = Full<Mixed<U1>, Space<U3>>;

fn linear([x, y, z]: Vector) -> f64 {
    5.0 + x - 2.0 * y + 0.5 * z
}

fn segment(from: Vector, to: Vector) -> Arrays {
    Arrays::cubes::<Curve>(5).mapped(|at| add(from, scale(sub(to, from), at[0])))
}

/// Down, a linear field stays. Up, a source keeps its total and its moments.
fn both_ways<H: Topology, L: Topology>(comm: Comm, high: &Arrays, low: &Arrays, seed: u64) {
    let (mut high, mut low) = (high.split::<H>(comm, 4, seed), low.split::<L>(comm, 2, !seed));
    let (u, v) = (function(&mut high, "p1", linear), function(&mut low, "p1", |_| 0.0));
    for totals in [
        Supermesh::find(&high, &low).unwrap().totals(),
        Supermesh::find(&low, &high).unwrap().totals(),
    ] {
        assert_close(totals.unwrap().measure, low.measure().unwrap(), 1e-12);
    }
    project((&high, u), (&mut low, v), &Options::default()).unwrap();
    assert!(error(&low, v, linear) < 1e-11);

    let w = function(&mut high, "p1", |_| 0.0);
    let up = Transfer::new(&Supermesh::find(&low, &high).unwrap(), v, w).unwrap();
    assert_conserved(&up.apply(&low, v, &mut high, w).unwrap());
    let moment = Supermesh::find(&low, &low).unwrap().inner_product(v, v).unwrap();
    assert_close(
        Supermesh::find(&high, &high).unwrap().inner_product(u, w).unwrap(),
        moment,
        1e-11,
    );
    assert_conserved(&up.apply_bounded(&low, v, &mut high, w).unwrap());
    assert!(values(&high, w).iter().all(|node| node.1[0] >= -1e-12));
}

pub fn lines_and_planes_in_a_solid<T: Topology>(comm: Comm, seed: u64) {
    let solid = Arrays::simplices::<T>(2);
    // Askew, along edges inside, in faces, and along an edge of the boundary.
    for (from, to) in [
        ([0.1, 0.2, 0.05], [0.9, 0.7, 0.8]),
        ([0.0, 0.5, 0.5], [1.0, 0.5, 0.5]),
        ([0.1, 0.2, 0.5], [0.9, 0.7, 0.5]),
        ([0.0, 0.0, 1.0], [1.0, 0.0, 1.0]),
    ] {
        both_ways::<T, Curve>(comm, &solid, &segment(from, to), seed);
    }
    let places: [fn(Vector) -> Vector; 3] = [
        |[x, y, _]| [x, y, 0.2 + 0.3 * x + 0.4 * y * y],
        |[x, y, _]| [0.5, x, y],
        |[x, y, _]| [x, 1.0, y],
    ];
    for place in places {
        both_ways::<T, Surface>(comm, &solid, &Arrays::cubes::<Surface>(3).mapped(place), seed);
    }
}

#[test]
fn fields_cross_between_dimensions_and_shared_sides_count_once() {
    on_ranks(2, 0, |comm| lines_and_planes_in_a_solid::<Reduced<Simplex<U3>>>(comm, 0));
    on_ranks(1, 0, |comm| {
        let line = segment([0.0, 0.5, 0.0], [1.0, 0.5, 0.0]);
        both_ways::<Any<U2>, Curve>(comm, &Arrays::of(&sample::<Any<U2>>()), &line, 1);
        let tilt = |[x, y, _]: Vector| [0.6 * x, y, 0.8 * x];
        both_ways::<Surface, Curve>(
            comm,
            &Arrays::cubes::<Surface>(2).mapped(tilt),
            &line.mapped(tilt),
            1,
        );
        let (solid, line) = (
            Arrays::of(&sample::<Any<U3>>()).whole::<Any<U3>>(),
            segment([0.0; 3], [1.0; 3]).whole::<Curve>(),
        );
        assert_close(
            Supermesh::find(&line, &solid).unwrap().totals().unwrap().measure,
            3f64.sqrt(),
            1e-12,
        );
    });
}

#[test]
fn a_line_may_stick_out_and_a_rounded_wall_does_not() {
    let mut solid = Arrays::simplices::<Any<U3>>(2).mapped(|at| scale(at, 0.7)).whole::<Any<U3>>();
    let mut line = segment([0.2, 0.1, 0.3], [1.2, 0.1, 0.3]).whole::<Curve>();
    let (u, v) = (function(&mut solid, "p1", |_| 2.0), function(&mut line, "p1", |_| 0.0));
    assert_close(
        project((&solid, u), (&mut line, v), &Options::default()).unwrap().target_integral[0],
        1.0,
        1e-12,
    );
    let nearest = Options::default().outside(Outside::Nearest);
    project((&solid, u), (&mut line, v), &nearest).unwrap();
    assert!(error(&line, v, |_| 2.0) < 1e-12);
    assert_refused(project((&line, v), (&mut solid, u), &nearest), "zero outside its cells");
    assert_refused(
        project((&solid, u), (&mut line, v), &Options::default().restore_integral()),
        "dimension 1",
    );

    let wall = Arrays::cubes::<Surface>(2).mapped(|[x, y, _]| {
        [0.1 + 0.5 * x, 0.1 + 0.5 * y, 0.700_000_05].map(|x| f64::from(x as f32))
    });
    assert_close(
        Supermesh::find(&solid, &wall.whole::<Surface>()).unwrap().totals().unwrap().measure,
        0.25,
        1e-6,
    );
}
