//! Galerkin projection.

use std::collections::BTreeMap;

use meshloom::prelude::*;
use meshloom::supermesh::Supermesh;
use meshloom::transfer::Element::{self, P0, P1, P2};
use meshloom::transfer::Transfer;
use meshloom::vector::{Vector, add, scale};

use super::meshes::{Any, Arrays, assert_close, assert_conserved, interpolate, noise, values};
use crate::fixtures::{Parts, assert_refused, for_seeds, mix, on_ranks, pick, shuffle};

type Plane = Any<U2>;

fn prepare<T: Topology>(
    source: &Parts<T>,
    from: Field<f64>,
    target: &Parts<T>,
    to: Field<f64>,
) -> Transfer {
    Transfer::new(&Supermesh::find(source, target).unwrap(), from, to).unwrap()
}

fn rough([x, y, z]: Vector) -> f64 {
    2.0 + noise(((x + 3.1 * y + 7.7 * z) * 1e6).round() as u64, 0)
}

fn polynomial(element: Element, [x, y, z]: Vector) -> f64 {
    let degree = element as usize;
    [1.5, x - 2.0 * y + 0.5 * z, x * x - x * y + 3.0 * y * z][..=degree].iter().sum()
}

fn arrays_for<T: Topology>(element: Element, seed: u64) -> Arrays {
    match element {
        P2 => Arrays::simplices::<T>([9, 4, 2][T::DIMENSION - 1]).shaken(seed, 0.03),
        _ => Arrays::random::<T>(seed),
    }
}

fn conserves_and_reproduces<T: Topology>(seed: u64) {
    for (case, from, to) in
        (0..9).map(|i| (mix(seed, i as u64), [P0, P1, P2][i / 3], [P0, P1, P2][i % 3]))
    {
        let source = arrays_for::<T>(from, case);
        let is_near = from == to && pick(case, 1, 3) == 0;
        let gap = [0.0, 1e-15, 1e-9][pick(case, 2, 3)];
        let target =
            if is_near { source.clone().shaken(seed, gap) } else { arrays_for::<T>(to, !case) };
        let lower = if (from as u8) < to as u8 { from } else { to };
        on_ranks(1 + pick(case, 3, 3), case, |comm| {
            let mut source = source.split::<T>(comm, 1 + pick(case, 4, 4), case);
            let mut target = target.split::<T>(comm, 1 + pick(case, 5, 5), !case);
            if pick(case, 6, 2) == 0 {
                source.add_ghosts(Ghosts::layers(1)).unwrap();
                target.add_ghosts(Ghosts::layers(1)).unwrap();
            }
            let u = interpolate(&mut source, from, |at| [polynomial(lower, at), rough(at)]);
            let v = interpolate(&mut target, to, |_| [f64::NAN; 2]);
            let transfer = prepare(&source, u, &target, v);
            assert_eq!(transfer.uncovered(), 0.0);
            assert_conserved(&transfer.apply(&source, u, &mut target, v).unwrap());
            for (at, values) in values(&target, v) {
                let error = values[0] - polynomial(lower, at);
                assert!(error.abs() < 1e-12, "{from} to {to} is off by {error:e} at {at:?}");
            }
        });
    }
}

#[test]
fn projection_conserves_and_reproduces_polynomials() {
    for_seeds(3, conserves_and_reproduces::<Any<U1>>);
    for_seeds(5, conserves_and_reproduces::<Plane>);
    for_seeds(1, conserves_and_reproduces::<Reduced<Simplex<U2>>>);
    for_seeds(1, conserves_and_reproduces::<Reduced<Simplex<U3>>>);
}

#[test]
fn every_solid_reproduces_linear_functions_and_boxes_trilinear_ones() {
    type T = Any<U3>;
    let mixed = Arrays::of(&crate::fixtures::sample::<T>()).shaken(1, 0.03);
    let trilinear = |[x, y, z]: Vector| [1.0 + x * y * z - y * z];
    let linear: fn(Vector) -> [f64; 1] = |at| [polynomial(P1, at)];
    let cases = [
        (mixed.clone(), Arrays::simplices::<T>(1), linear),
        (Arrays::simplices::<T>(1), mixed, linear),
        (Arrays::cubes::<T>(2), Arrays::cubes::<T>(3), trilinear),
    ];
    for (source, target, function) in cases {
        let (mut source, mut target) = (source.whole::<T>(), target.whole::<T>());
        let (u, v) =
            (interpolate(&mut source, P1, function), interpolate(&mut target, P1, |_| [0.0]));
        let transfer = prepare(&source, u, &target, v);
        assert_conserved(&transfer.apply(&source, u, &mut target, v).unwrap());
        assert!(values(&target, v).iter().all(|(at, v)| (v[0] - function(*at)[0]).abs() < 1e-12));
        let u = interpolate(&mut source, P1, |at| [rough(at)]);
        assert_conserved(&transfer.apply(&source, u, &mut target, v).unwrap());
    }
}

/// The integral of a Q1 field by Gauss points on the bilinear map of each cell.
fn isoparametric_integral(mesh: &Parts<Plane>, field: Field<f64>) -> f64 {
    let (part, gauss) = (&mesh.parts()[0], [-1.0, 1.0].map(|side| 0.5 + side / 12f64.sqrt()));
    let mut total = 0.0;
    for (cell, i) in part.cells().flat_map(|cell| (0..4).map(move |i| (cell, i))) {
        let (s, t, points) = (gauss[i / 2], gauss[i % 2], part.positions(cell));
        let along = |slopes: [f64; 4]| {
            (0..4).fold([0.0; 3], |sum, i| add(sum, scale(points[i], slopes[i])))
        };
        let (a, b) = (along([t - 1.0, 1.0 - t, t, -t]), along([s - 1.0, -s, s, 1.0 - s]));
        let weights = [(1.0 - s) * (1.0 - t), s * (1.0 - t), s * t, (1.0 - s) * t];
        let nodal =
            part.cell_vertices(cell).map(|vertex| part.values_at(field, vertex).unwrap()[0]);
        total +=
            nodal.zip(weights).map(|(u, w)| u * w).sum::<f64>() * (a[0] * b[1] - a[1] * b[0]) / 4.0;
    }
    total
}

#[test]
fn distorted_quadrilaterals_conserve_the_integral_that_a_solver_computes() {
    let mut source = Arrays::cubes::<Plane>(5).shaken(1, 0.05).whole::<Plane>();
    let mut target = Arrays::of(&super::report::example::<Plane>("quads")).whole::<Plane>();
    let (u, v) =
        (interpolate(&mut source, P1, |at| [rough(at)]), interpolate(&mut target, P1, |_| [0.0]));
    let report = prepare(&source, u, &target, v).apply(&source, u, &mut target, v).unwrap();
    assert_close(report.source_integral[0], isoparametric_integral(&source, u), 1e-13);
    assert_close(report.source_integral[0], isoparametric_integral(&target, v), 1e-13);
}

fn bounded_has_no_new_extrema<T: Topology>(seed: u64) {
    for (from, to) in [(P0, P1), (P1, P1), (P0, P2), (P0, P0)] {
        let (source, target) = (arrays_for::<T>(from, seed), arrays_for::<T>(to, !seed));
        on_ranks(2, seed, |comm| {
            let (mut source, mut target) =
                (source.split::<T>(comm, 2, seed), target.split::<T>(comm, 3, !seed));
            let u = interpolate(&mut source, from, |[x, y, _]| {
                [if x + 0.3 * y < 0.55 { 3.0 } else { 1.0 }]
            });
            let v = interpolate(&mut target, to, |_| [0.0]);
            let transfer = prepare(&source, u, &target, v);
            let overshoots = |target: &Parts<T>| {
                let is_outside = |node: &(_, Vec<f64>)| !(1.0..=3.0).contains(&node.1[0]);
                target.network().any(values(target, v).iter().any(is_outside)).unwrap()
            };
            transfer.apply(&source, u, &mut target, v).unwrap();
            assert!(to == P0 || overshoots(&target));
            assert_conserved(&transfer.apply_bounded(&source, u, &mut target, v).unwrap());
            assert!(!overshoots(&target), "{from} to {to}");
        });
    }
}

#[test]
fn the_bounded_variant_conserves_without_new_extrema() {
    for_seeds(4, bounded_has_no_new_extrema::<Plane>);
    for_seeds(1, bounded_has_no_new_extrema::<Reduced<Simplex<U3>>>);
}

#[test]
fn bounds_are_local_and_leave_linear_fields_alone() {
    let mut source = Arrays::simplices::<Plane>(12).whole::<Plane>();
    let mut target = Arrays::simplices::<Plane>(11).shaken(1, 0.02).whole::<Plane>();
    let stairs = |[x, ..]: Vector| (3.0 * x).min(2.9).floor();
    let u = interpolate(&mut source, P1, |at| [stairs(at), polynomial(P1, at)]);
    let v = interpolate(&mut target, P1, |_| [0.0; 2]);
    assert_conserved(
        &prepare(&source, u, &target, v).apply_bounded(&source, u, &mut target, v).unwrap(),
    );
    for (at @ [x, y, z], values) in values(&target, v) {
        let nearby = stairs([(x - 0.22).max(0.0), y, z])..=stairs([x + 0.22, y, z]);
        assert!(nearby.contains(&values[0]), "{values:?} at {at:?}");
        assert!((values[1] - polynomial(P1, at)).abs() < 1e-12);
    }
}

#[test]
fn a_target_that_sticks_out_reports_what_is_uncovered() {
    for (element, shift, outside) in
        [(P0, 0.3, 0.3), (P1, 0.3, 0.3), (P2, 0.3, 0.3), (P1, 7.0, 1.0)]
    {
        let target = Arrays::simplices::<Plane>(6).mapped(|[x, y, z]| [x + shift, y, z]);
        on_ranks(2, 0, |comm| {
            let mut source = Arrays::random::<Plane>(5).split::<Plane>(comm, 2, 1);
            let mut target = target.split::<Plane>(comm, 4, 2);
            let (u, v) = (
                interpolate(&mut source, P1, |_| [2.0]),
                interpolate(&mut target, element, |_| [9.0]),
            );
            let transfer = prepare(&source, u, &target, v);
            assert_close(transfer.uncovered(), outside, 1e-12);
            for apply in [Transfer::apply, Transfer::apply_bounded] {
                let report = apply(&transfer, &source, u, &mut target, v).unwrap();
                assert_close(report.source_integral[0], 2.0, 1e-12);
                assert_close(report.target_integral[0], 2.0 * (1.0 - outside), 1e-12);
                assert!(values(&target, v).iter().all(|node| node.1[0].is_finite()));
            }
            assert!(values(&target, v).iter().all(|node| (0.0..=2.0).contains(&node.1[0])));
        });
    }
}

#[test]
fn neither_the_size_of_the_mesh_nor_that_of_the_values_matters() {
    for (length, offset, size) in [(1e-15, 0.0, 1e-200), (1e15, 0.0, 1e200), (1.0, 1e6, 1.0)] {
        let place = |[x, y, z]: Vector| [offset + length * x, offset + length * y, z];
        let [mut source, mut target] = [3, 4]
            .map(|n| Arrays::cubes::<Plane>(n).shaken(1, 0.03).mapped(place).whole::<Plane>());
        let function = |[x, ..]: Vector| [size * (1.0 + (x - offset) / length)];
        let (u, v) =
            (interpolate(&mut source, P1, function), interpolate(&mut target, P1, |_| [0.0]));
        assert_conserved(
            &prepare(&source, u, &target, v).apply(&source, u, &mut target, v).unwrap(),
        );
        values(&target, v).iter().for_each(|(at, v)| assert_close(v[0], function(*at)[0], 1e-12));
    }
}

#[test]
fn the_number_of_ranks_changes_no_bit() {
    let run = |ranks: usize| {
        let results = on_ranks(ranks, ranks as u64, |comm| {
            let mut source = arrays_for::<Plane>(P2, 1).split::<Plane>(comm, 5, 1);
            let mut target = Arrays::random::<Plane>(2).split::<Plane>(comm, 3, 2);
            let (u, v) = (
                interpolate(&mut source, P2, |at| [rough(at)]),
                interpolate(&mut target, P1, |_| [0.0]),
            );
            let report = prepare(&source, u, &target, v).apply_bounded(&source, u, &mut target, v);
            (report.unwrap(), values(&target, v))
        });
        (results[0].0.clone(), results.into_iter().flat_map(|result| result.1).collect::<Vec<_>>())
    };
    assert!([2, 3, 6].into_iter().map(run).all(|result| result == run(1)));
}

#[test]
fn the_mixed_mass_matrix_of_two_lines_is_exact() {
    type T = Any<U1>;
    let entries = on_ranks(2, 0, |comm| {
        let mut source = Arrays::cubes::<T>(2).split::<T>(comm, 2, 0);
        let mut target = Arrays::cubes::<T>(1).split::<T>(comm, 2, 1);
        let (u, v) =
            (interpolate(&mut source, P1, |_| [0.0]), interpolate(&mut target, P1, |_| [0.0]));
        let mut entries = Vec::new();
        let visit = |row: meshloom::Key, columns: &[meshloom::Key], values: &[f64]| {
            entries
                .extend(columns.iter().zip(values).map(|(c, &x)| ([row.ids()[0], c.ids()[0]], x)));
        };
        prepare(&source, u, &target, v).for_each_row(&source, &target, visit).unwrap();
        entries
    });
    let mut matrix = BTreeMap::new();
    entries.concat().into_iter().for_each(|(place, x)| *matrix.entry(place).or_insert(0.0) += x);
    assert_eq!(matrix.len(), 6);
    for (&entry, exact) in matrix.values().zip([5.0, 6.0, 1.0, 1.0, 6.0, 5.0]) {
        assert_close(entry, exact / 24.0, 1e-14);
    }
}

#[test]
fn wrong_fields_are_refused_on_every_rank_and_change_nothing() {
    on_ranks(2, 0, |comm| {
        let mut source = Arrays::simplices::<Plane>(2).split::<Plane>(comm, 2, 0);
        let mut target = Arrays::cubes::<Plane>(2).split::<Plane>(comm, 2, 0);
        let (u, v) =
            (interpolate(&mut source, P1, |_| [1.0]), interpolate(&mut target, P1, |_| [7.0]));
        let (cells, pair) =
            (interpolate(&mut source, P0, |_| [1.0]), interpolate(&mut source, P1, |_| [1.0; 2]));
        let broken = interpolate(&mut source, P1, |[x, y, _]| [1.0 / (x + y)]);
        let gone = interpolate(&mut source, P1, |_| [0.0]);
        let odd = source.add_field::<f64>("odd", Layout::new([0, 1, 0, 0])).unwrap();
        source.remove_field(gone).unwrap();
        assert_refused(source.field::<f64>("nothing"), "nothing");
        assert_refused("p3".parse::<Element>(), "no element `p3`");

        let supermesh = Supermesh::find(&source, &target).unwrap();
        assert_refused(Transfer::new(&supermesh, odd, v), "source: only a field on cells");
        assert_refused(Transfer::new(&supermesh, gone, v), "source: ");
        assert_refused(supermesh.inner_product(pair, v), "2 and 1 components");
        let transfer = Transfer::new(&supermesh, u, v).unwrap();
        assert_refused(transfer.apply(&source, cells, &mut target, v), "is p0, but");
        assert_refused(transfer.apply(&source, pair, &mut target, v), "has 2 components");
        assert_refused(transfer.apply(&source, broken, &mut target, v), "not finite");
        shuffle(&mut source, 3, 1);
        assert_refused(transfer.apply(&source, u, &mut target, v), "has changed since");
        assert!(values(&target, v).iter().all(|node| node.1 == [7.0]));
    });
}
