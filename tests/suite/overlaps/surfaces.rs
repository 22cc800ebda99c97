//! Two meshes of one curved surface or curve, and planes with rounded coordinates.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};

use meshloom::prelude::*;
use meshloom::supermesh::{self, Supermesh};
use meshloom::transfer::{Options, Preserve, Transfer};
use meshloom::vector::{Vector, add, mean, norm, scale};

use super::meshes::*;
use crate::fixtures::{Comm, Parts, assert_refused, on_ranks, pick};

type Surface = Full<Mixed<U2>, Space<U3>>;
type Curve = Full<Mixed<U1>, Space<U3>>;

/// The boundary of the cube from -1 to 1, with cells that face either way at random.
fn cube(count: usize, shape: Shape) -> Arrays {
    let (mut numbers, mut arrays) = (BTreeMap::new(), Arrays { points: vec![], cells: vec![] });
    for (face, i, j) in (0..6 * count * count).map(|n| (n % 6, n / 6 % count, n / 6 / count)) {
        let corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(|[i, j]| {
            let mut steps = [face / 3 * count, i, j];
            steps.rotate_left(face % 3);
            *numbers.entry(steps).or_insert_with(|| {
                arrays.points.push(steps.map(|step| 2.0 * step as f64 / count as f64 - 1.0));
                arrays.points.len() - 1
            })
        });
        let rows: &[&[usize]] =
            if shape == Shape::Triangle { &[&[0, 1, 2], &[0, 2, 3]] } else { &[&[0, 1, 2, 3]] };
        for row in rows {
            let mut row: Vec<_> = row.iter().map(|&corner| corners[corner]).collect();
            if pick(7, arrays.cells.len() as u64, 2) == 0 {
                row.reverse();
            }
            arrays.cells.push((shape, row));
        }
    }
    arrays
}

fn turned([x, y, z]: Vector, angle: f64) -> Vector {
    let (sine, cosine) = angle.sin_cos();
    let (x, y) = (cosine * x - sine * y, sine * x + cosine * y);
    [x, cosine * y - sine * z, sine * y + cosine * z]
}

fn sphere(count: usize, shape: Shape, angle: f64) -> Arrays {
    cube(count, shape).mapped(|at| turned(scale(at, 1.0 / norm(at)), angle))
}

/// A sphere of `rings` of latitude, which crowd towards the poles, where the triangles are tiny or
/// slivers. The vertices are shaken, except on the meridian that all such spheres have as a seam.
fn globe(rings: usize, around: usize, seed: u64) -> Arrays {
    let mut points = vec![[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]];
    for (ring, step) in (0..rings * around).map(|n| (n / around, n % around)) {
        let shake = |axis| 0.25 * noise(seed + axis, points.len() as u64);
        let down = PI * (ring as f64 + 1.0 + shake(0)) / (rings + 1) as f64;
        let (radius, z) = (down - 0.4 * (2.0 * down).sin()).sin_cos();
        let east = if step == 0 { 0.0 } else { step as f64 + shake(1) };
        let (y, x) = (TAU * east / around as f64).sin_cos();
        points.push([radius * x, radius * y, z]);
    }
    let (at, mut rows) = (|ring: usize, step: usize| 2 + ring * around + step % around, vec![]);
    for step in 0..around {
        rows.push([0, at(0, step), at(0, step + 1)]);
        rows.push([1, at(rings - 1, step + 1), at(rings - 1, step)]);
        for ring in 1..rings {
            rows.push([at(ring - 1, step), at(ring, step), at(ring, step + 1)]);
            rows.push([at(ring - 1, step), at(ring, step + 1), at(ring - 1, step + 1)]);
        }
    }
    Arrays { points, cells: rows.iter().map(|row| (Shape::Triangle, row.to_vec())).collect() }
}

fn smooth([x, y, z]: Vector) -> f64 {
    2.0 + z + x * y
}

/// The pieces tile each cell of both meshes, to rounding.
fn check_tiling<T: Topology>(comm: Comm, meshes: [&Arrays; 2], seed: u64) {
    let (mut source, mut target) =
        (meshes[0].split::<T>(comm, 3, seed), meshes[1].split::<T>(comm, 2, !seed));
    let supermesh = Supermesh::find(&source, &target).unwrap();
    let split = |arrays: &Arrays| {
        let whole = arrays.whole::<T>();
        Supermesh::find(&whole, &whole).unwrap().totals().unwrap().measure
    };
    let on_source =
        supermesh.sum(|overlap| overlap.source_pieces().iter().map(|piece| piece.measure()).sum());
    assert_close(on_source.unwrap(), split(meshes[0]), 1e-13);
    assert_close(supermesh.totals().unwrap().measure, split(meshes[1]), 1e-13);
    if comm.size() == 1 {
        check_cells(&source, &target);
    }
    for basis in ["p0", "p1"] {
        let (u, v) = (function(&mut source, basis, smooth), function(&mut target, basis, |_| 0.0));
        assert_conserved(&project((&source, u), (&mut target, v), &Options::default()).unwrap());
        let u = function(&mut source, basis, |_| 300.0);
        project((&source, u), (&mut target, v), &Options::default().preserve(Preserve::Constants))
            .unwrap();
        assert!(error(&target, v, |_| 300.0) < 1e-10);
    }
}

/// The pieces in each simplex have its measure and its centre. Those on the target are measured by
/// their corners, so none can make up for another by turning over.
fn check_cells<T: Topology>(source: &Parts<T>, target: &Parts<T>) {
    let mut sums = [BTreeMap::<u64, [f64; 4]>::new(), BTreeMap::new()];
    let (supermesh, mut count) = (Supermesh::find(source, target).unwrap(), 0);
    supermesh.for_each(|overlap| {
        count += u64::from(overlap.measure() > 0.0);
        let sides =
            [(overlap.source(), overlap.source_pieces()), (overlap.target(), overlap.pieces())];
        for (mesh, (cell, pieces)) in sides.into_iter().enumerate() {
            for piece in pieces {
                let corners: Vec<_> = piece.corners().collect();
                let measure = Shape::ALL[T::DIMENSION].measure(&corners);
                let measure = if mesh == 0 { measure.copysign(piece.measure()) } else { measure };
                assert!((measure - piece.measure()).abs() < 1e-14);
                let ([x, y, z], sum) = (mean(corners), sums[mesh].entry(cell.id()).or_default());
                sum.iter_mut().zip([x, y, z, 1.0]).for_each(|(sum, x)| *sum += x * measure);
            }
        }
    });
    assert_eq!(count, supermesh.totals().unwrap().overlaps);
    for (mesh, sums) in [source, target].into_iter().zip(sums) {
        for part in mesh.parts() {
            for cell in part.cells().filter(|&cell| part.shape(cell).is_simplex()) {
                let ([x, y, z], measure) = (part.center(cell), part.measure(cell));
                for (sum, x) in sums[&part.cell_id(cell)].into_iter().zip([x, y, z, 1.0]) {
                    assert!((sum - x * measure).abs() < 1e-13, "{sum} in {}", part.key(cell));
                }
            }
        }
    }
}

pub fn spheres_have_no_gap_or_double_cover<T: Topology>(comm: Comm, seed: u64) {
    let [coarse, fine] =
        [sphere(3, Shape::Triangle, 0.0), sphere(4, Shape::Triangle, 0.3 + seed as f64)];
    check_tiling::<T>(comm, [&coarse, &fine], seed);
    check_tiling::<T>(comm, [&fine, &coarse], seed);
}

#[test]
fn curved_meshes_tile_each_other() {
    on_ranks(2, 0, |comm| spheres_have_no_gap_or_double_cover::<Surface>(comm, 0));
    on_ranks(1, 0, |comm| {
        check_tiling::<Surface>(
            comm,
            [&sphere(3, Shape::Quadrilateral, 0.0), &sphere(4, Shape::Quadrilateral, 0.4)],
            1,
        );
        // A can has sharp rims, along which the two meshes cross.
        let can = |count| {
            cube(count, Shape::Triangle).mapped(|[x, y, z]| {
                let stretch = x.abs().max(y.abs()) / x.hypot(y).max(1e-9);
                [stretch * x, stretch * y, z]
            })
        };
        check_tiling::<Surface>(comm, [&can(3), &can(5)], 2);
        check_tiling::<Surface>(comm, [&can(5), &can(3)], 2);
        check_tiling::<Surface>(comm, [&can(12).mapped(|at| turned(at, 0.01)), &can(3)], 2);
        check_tiling::<Surface>(comm, [&can(3), &can(12).mapped(|at| turned(at, 0.01))], 2);
        // Between its lobes this one has saddles, where skew rays would cover the target twice.
        let lobed = |count, angle| {
            sphere(count, Shape::Triangle, angle)
                .mapped(|at| scale(at, 1.0 + 1.2 * at[0] * at[1] * at[2]))
        };
        check_tiling::<Surface>(comm, [&lobed(7, 0.0), &lobed(5, 0.4)], 3);
        check_tiling::<Surface>(comm, [&lobed(5, 0.0), &lobed(7, 0.4)], 3);
        let knot = |count: usize, start: f64| Arrays {
            points: (0..count)
                .map(|i| start + TAU * i as f64 / count as f64)
                .map(|t| [t.cos(), t.sin(), 0.3 * (2.0 * t).sin()])
                .collect(),
            cells: (0..count)
                .map(|i| {
                    (
                        Shape::Line,
                        [vec![i, (i + 1) % count], vec![(i + 1) % count, i]][pick(1, i as u64, 2)]
                            .clone(),
                    )
                })
                .collect(),
        };
        check_tiling::<Curve>(comm, [&knot(13, 0.0), &knot(29, 0.1)], 3);
    });
}

#[test]
fn flat_faces_with_sharp_edges_are_exact() {
    let [mut source, mut target] = [cube(2, Shape::Quadrilateral), cube(3, Shape::Triangle)]
        .map(|cube| cube.mapped(|at| turned(at, 0.5)).whole::<Surface>());
    let linear = |[x, y, z]: Vector| 3.0 + x - 2.0 * y + z;
    let (u, v) = (function(&mut source, "p1", linear), function(&mut target, "p1", |_| 0.0));
    assert_conserved(&project((&source, u), (&mut target, v), &Options::default()).unwrap());
    assert!(error(&target, v, linear) < 1e-12);
    assert_eq!(Supermesh::find(&target, &target).unwrap().totals().unwrap().overlaps, 108);
}

#[test]
fn the_sides_of_a_thin_body_stay_apart() {
    // The plate is bent, so that its two meshes lie farther apart than its two sides.
    let bend = |[x, y, z]: Vector| [x, y, 0.3 * x * x + 0.002 * z];
    let hollow = |count, angle| {
        let (mut outer, inner) =
            (sphere(count, Shape::Triangle, angle), sphere(count, Shape::Triangle, angle));
        let first = outer.points.len();
        outer.points.extend(inner.points.iter().map(|&at| scale(at, 0.998)));
        outer.cells.extend(
            inner
                .cells
                .iter()
                .map(|(shape, row)| (*shape, row.iter().map(|i| i + first).collect())),
        );
        outer
    };
    let side_of_plate: fn(Vector) -> f64 = |[x, _, z]| ((z - 0.3 * x * x) / 0.002).round();
    let side_of_shell: fn(Vector) -> f64 = |at| f64::from(norm(at) > 0.999);
    let cases = [
        ([3, 7].map(|n| cube(n, Shape::Triangle).mapped(bend)), side_of_plate, 0.6),
        ([hollow(3, 0.0), hollow(4, 0.3)], side_of_shell, 2.0),
    ];
    for ([coarse, fine], side, within) in cases {
        on_ranks(2, 0, |comm| {
            let (mut source, mut target) =
                (coarse.split::<Surface>(comm, 3, 1), fine.split::<Surface>(comm, 2, 2));
            let [u, v] = [&mut source, &mut target].map(|mesh| function(mesh, "p0", |_| 0.0));
            let of_cell = |part: &Part<Surface>, cell: Entity| side(part.positions(cell)[0]);
            source.fill(u, |part, cell, u| u[0] = of_cell(part, cell)).unwrap();
            project(
                (&source, u),
                (&mut target, v),
                &Options::default().preserve(Preserve::Constants),
            )
            .unwrap();
            for (part, cell) in
                target.parts().iter().flat_map(|part| part.cells().map(move |cell| (part, cell)))
            {
                if part.center(cell)[..2].iter().all(|x| x.abs() < within) {
                    let (value, own) =
                        (part.values_at(v, cell).unwrap()[0], of_cell(part, cell.into()));
                    assert!((value - own).abs() < 1e-12, "{value} at {:?}", part.center(cell));
                }
            }
        });
    }
}

#[test]
fn a_smooth_field_converges_at_second_order_on_a_sphere() {
    for preserve in [Preserve::Integral, Preserve::Constants] {
        let errors = [4, 8].map(|count| {
            let mut source = sphere(count, Shape::Triangle, 0.0).whole::<Surface>();
            let mut target = sphere(count * 5 / 4, Shape::Triangle, 0.4).whole::<Surface>();
            let (u, v) =
                (function(&mut source, "p1", smooth), function(&mut target, "p1", |_| 0.0));
            project((&source, u), (&mut target, v), &Options::default().preserve(preserve))
                .unwrap();
            let squares: Vec<_> =
                values(&target, v).iter().map(|(at, v)| (v[0] - smooth(*at)).powi(2)).collect();
            (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
        });
        assert!(errors[0] > 3.5 * errors[1], "{preserve:?}: {errors:?}");
    }
}

/// The edges of the two meshes run along each other on the seam, so they cross in flat corners.
#[test]
fn irregular_spheres_that_share_a_seam_agree_at_every_vertex() {
    let globes = [globe(21, 27, 0), globe(29, 38, 2)];
    for [from, to] in [[0, 1], [1, 0]] {
        let (mut source, mut target) =
            (globes[from].whole::<Surface>(), globes[to].whole::<Surface>());
        let (u, v) = (function(&mut source, "p1", smooth), function(&mut target, "p1", |_| 0.0));
        // A density also changes by the ratio of the two areas, which is of the same order.
        for (preserve, allowed) in [(Preserve::Integral, 0.1), (Preserve::Constants, 0.04)] {
            project((&source, u), (&mut target, v), &Options::default().preserve(preserve))
                .unwrap();
            let error = error(&target, v, smooth);
            assert!(error < allowed, "{preserve:?} from {from} to {to}: off by {error}");
        }
    }
    check_cells(&globes[0].whole::<Surface>(), &globes[1].whole::<Surface>());
}

#[test]
fn the_integral_holds_through_a_hundred_round_trips() {
    let [mut a, mut b] = [sphere(2, Shape::Triangle, 0.0), sphere(3, Shape::Triangle, 0.4)]
        .map(|m| m.whole::<Surface>());
    let (u, v) = (function(&mut a, "p1", smooth), function(&mut b, "p1", |_| 0.0));
    let there = Transfer::new(&Supermesh::find(&a, &b).unwrap(), u, v).unwrap();
    let back = Transfer::new(&Supermesh::find(&b, &a).unwrap(), v, u).unwrap();
    let first = there.apply(&a, u, &mut b, v).unwrap().source_integral[0];
    for _ in 0..100 {
        assert_close(back.apply(&b, v, &mut a, u).unwrap().target_integral[0], first, 1e-12);
        there.apply(&a, u, &mut b, v).unwrap();
    }
}

#[test]
fn the_number_of_ranks_changes_no_bit_on_a_sphere() {
    let run = |ranks: usize| {
        let results = on_ranks(ranks, 0, |comm| {
            let mut source = sphere(2, Shape::Quadrilateral, 0.0).split::<Surface>(comm, 4, 1);
            let mut target = sphere(3, Shape::Triangle, 0.4).split::<Surface>(comm, 3, 2);
            let (u, v) =
                (function(&mut source, "p1", smooth), function(&mut target, "p1", |_| 0.0));
            project((&source, u), (&mut target, v), &Options::default()).unwrap();
            values(&target, v)
        });
        results.concat()
    };
    assert!(run(1) == run(3) && run(1) == run(5));
}

#[test]
fn surfaces_that_lie_apart_need_a_gap() {
    on_ranks(2, 0, |comm| {
        let small = sphere(4, Shape::Triangle, 0.0).split::<Surface>(comm, 2, 0);
        let large = sphere(4, Shape::Triangle, 0.0)
            .mapped(|at| scale(at, 1.5))
            .split::<Surface>(comm, 3, 1);
        let totals = |options| Supermesh::find_with(&small, &large, options)?.totals();
        assert_refused(totals(supermesh::Options::default()), "distance of 5.000e-1 to 5.000e-1");
        assert_close(
            totals(supermesh::Options::default().gap(0.5)).unwrap().measure,
            large.measure().unwrap(),
            1e-6,
        );
        assert_refused(totals(supermesh::Options::default().gap(-1.0)), "0 or more");
    });
}

#[test]
fn rounded_planes_count_as_planes() {
    let roundings: [fn(f64) -> f64; 3] = [
        |x| f64::from(x as f32),
        |x| format!("{x:.5e}").parse().unwrap(),
        |x| format!("{x:.5}").parse().unwrap(),
    ];
    let tilt = |at| add(turned(at, 0.7), [3.0, -1.0, 2.0]);
    for round in roundings {
        let [mut source, mut target] = [(6, 1.0), (4, 0.9)].map(|(count, size)| {
            let square = Arrays::simplices::<Surface>(count)
                .mapped(|at| add(scale(at, size), [0.5 - size / 2.0, 0.5 - size / 2.0, 0.0]));
            square.mapped(|at| tilt(at).map(round)).whole::<Surface>()
        });
        assert!(!Supermesh::find(&source, &target).unwrap().is_curved());
        let (u, v) = (function(&mut source, "p1", |_| 300.0), function(&mut target, "p1", |_| 0.0));
        project((&source, u), (&mut target, v), &Options::default()).unwrap();
        assert!(error(&target, v, |_| 300.0) < 1e-10);
    }
    let bent = Arrays::simplices::<Surface>(3)
        .mapped(|[x, y, _]| tilt([x, y, 1e-6 * x * y]))
        .whole::<Surface>();
    let plate = cube(2, Shape::Triangle)
        .mapped(|[x, y, z]| tilt([x, y, 1e-6 * z]).map(roundings[0]))
        .whole::<Surface>();
    assert!([bent, plate].iter().all(|mesh| Supermesh::find(mesh, mesh).unwrap().is_curved()));
}
