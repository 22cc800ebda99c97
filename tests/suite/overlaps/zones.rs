//! Targets that stick out, groups, materials, masks and scattered parts.

use meshloom::prelude::*;
use meshloom::supermesh::Supermesh;
use meshloom::transfer::{Options, Outside, Transfer};
use meshloom::vector::Vector;

use super::meshes::*;
use crate::fixtures::{Comm, Parts, assert_refused, on_ranks, plan_by};

type Plane = Any<U2>;

/// The unit disc, from a square with `count` intervals a side.
fn disc<T: Topology>(count: usize) -> Arrays {
    Arrays::simplices::<T>(count).mapped(|[x, y, z]| {
        let (x, y) = (2.0 * x - 1.0, 2.0 * y - 1.0);
        let stretch = x.abs().max(y.abs()) / x.hypot(y).max(1e-9);
        [stretch * x, stretch * y, z]
    })
}

pub fn a_constant_survives_a_curved_wall<T: Topology>(comm: Comm, seed: u64) {
    let (mut source, mut target) =
        (disc::<T>(2).split::<T>(comm, 2, seed), disc::<T>(10).split::<T>(comm, 3, !seed));
    let nearest = Options::default().outside(Outside::Nearest);
    for [from, to] in [["p1", "p1"], ["p0", "p0"], ["p1", "p2"]] {
        let (u, v) = (function(&mut source, from, |_| 300.0), function(&mut target, to, |_| 0.0));
        let transfer =
            Transfer::new_with(&Supermesh::find(&source, &target).unwrap(), u, v, &nearest)
                .unwrap();
        assert_close(
            transfer.uncovered(),
            target.measure().unwrap() - transfer.totals().measure,
            1e-12,
        );
        for apply in [Transfer::apply, Transfer::apply_bounded] {
            let report = apply(&transfer, &source, u, &mut target, v).unwrap();
            assert!(error(&target, v, |_| 300.0) < 1e-9, "{from} to {to}");
            assert_close(report.target_integral[0], 300.0 * target.measure().unwrap(), 1e-12);
        }
        let report =
            project((&source, u), (&mut target, v), &nearest.clone().restore_integral()).unwrap();
        let ratio = source.measure().unwrap() / target.measure().unwrap();
        assert!(error(&target, v, |_| 300.0 * ratio) < 1e-9 && report.restored[0] < -50.0);
    }
}

#[test]
fn the_source_goes_on_from_its_nearest_point() {
    on_ranks(2, 0, |comm| {
        a_constant_survives_a_curved_wall::<Reduced<Simplex<U2>>>(comm, 0);
        let mut source = Arrays::simplices::<Plane>(3).split::<Plane>(comm, 2, 0);
        let mut target = Arrays::cubes::<Plane>(4)
            .mapped(|[x, y, z]| [2.6 * x, y, z])
            .split::<Plane>(comm, 3, 1);
        let (u, v) =
            (function(&mut source, "p1", |at| 1.0 + at[1]), function(&mut target, "p1", |_| 0.0));
        project((&source, u), (&mut target, v), &Options::default().outside(Outside::Nearest))
            .unwrap();
        assert!(error(&target, v, |at| 1.0 + at[1]) < 1e-12);
    });
}

#[test]
fn the_target_can_keep_its_own_values_outside() {
    on_ranks(2, 0, |comm| {
        let mut source = Arrays::simplices::<Plane>(3).split::<Plane>(comm, 2, 0);
        let mut target = Arrays::cubes::<Plane>(4)
            .mapped(|[x, y, z]| [3.0 * x, y, z])
            .split::<Plane>(comm, 3, 1);
        let keep = Options::default().outside(Outside::Keep);
        let (u, v) = (function(&mut source, "p0", |_| 1.0), function(&mut target, "p0", |_| 4.0));
        project((&source, u), (&mut target, v), &keep).unwrap();
        assert!(error(&target, v, |at| [1.0, 3.0, 4.0, 4.0][(at[0] / 0.75) as usize]) < 1e-12);
        let linear = |[x, y, _]: Vector| x - 2.0 * y;
        let old = |at: Vector| if at[0] > 2.0 { 50.0 } else { linear(at) };
        let (u, v) = (function(&mut source, "p1", linear), function(&mut target, "p1", old));
        project((&source, u), (&mut target, v), &keep).unwrap();
        assert!(error(&target, v, old) < 1e-12);
    });
}

/// The unit square in the groups "steel" and "air", which meet near x = 1/2.
fn two_materials<'a, T: Topology>(
    comm: Comm<'a>,
    count: usize,
    bulge: f64,
    seed: u64,
) -> Parts<'a, T> {
    let arrays = Arrays::simplices::<T>(count);
    let bent = arrays.mapped(|[x, y, z]| [x + bulge * 16.0 * x * (1.0 - x) * y * (1.0 - y), y, z]);
    // The tags differ from mesh to mesh: only the names count.
    let entities = [1, 2].map(|i| ModelEntity::new(2, (10 * count + i) as i64));
    let mut builder = Builder::new(bent.points.clone());
    for (cell, (shape, corners)) in bent.cells.iter().enumerate() {
        let is_air = meshloom::vector::mean(arrays.corners(cell))[0] > 0.5;
        builder.elements(*shape, corners.iter().copied(), Some(entities[usize::from(is_air)]));
    }
    let mut mesh = builder.build::<T>().unwrap();
    for (name, entity) in ["steel", "air"].into_iter().zip(entities) {
        mesh.edit_model(|model| model.add_group(name, 2, entity.tag, &[entity])).unwrap();
    }
    crate::fixtures::distribute(comm, &mesh, count / 2, seed)
}

fn is_air<T: Topology>(part: &Part<T>, cell: impl Into<Entity>) -> bool {
    part.classification(cell).tag % 10 == 2
}

/// The integral of a linear or constant field in the steel and in the air.
fn by_material<T: Topology>(mesh: &Parts<T>, field: Field<f64>) -> [f64; 2] {
    let mut terms = [vec![], vec![]];
    for part in mesh.parts() {
        let mut evaluator = part.evaluator(field).unwrap();
        for cell in part.cells() {
            let mean = evaluator.value(cell, [1.0 / 3.0, 1.0 / 3.0, 0.0]).unwrap()[0];
            terms[usize::from(is_air(part, cell))].push(mean * part.measure(cell));
        }
    }
    terms.map(|terms| mesh.network().sum(&terms).unwrap())
}

pub fn nothing_smears_across_materials<T: Topology>(comm: Comm, seed: u64) {
    let (mut source, mut target) =
        (two_materials::<T>(comm, 4, 0.1, seed), two_materials::<T>(comm, 6, 0.1, !seed));
    let u = function(&mut source, "p0", |_| 0.0);
    source.fill(u, |part, cell, u| u[0] = if is_air(part, cell) { 1.0 } else { 7800.0 }).unwrap();
    for to in ["p0", "dp1", "p1"] {
        let v = function(&mut target, to, |_| 0.0);
        project((&source, u), (&mut target, v), &Options::default().by_material()).unwrap();
        for part in target.parts() {
            let mut evaluator = part.evaluator(v).unwrap();
            for cell in part.cells() {
                let own = if is_air(part, cell) { 1.0 } else { 7800.0 };
                let nodal =
                    evaluator.nodal_values(cell).unwrap().iter().zip(part.cell_vertices(cell));
                let is_shared =
                    |vertex| to == "p1" && (3..4).contains(&(part.vertex_id(vertex) % 7));
                nodal
                    .filter(|node| !is_shared(node.1))
                    .for_each(|(&value, _)| assert_close(value, own, 1e-11));
            }
        }
        project(
            (&source, u),
            (&mut target, v),
            &Options::default().by_material().restore_integral(),
        )
        .unwrap();
        for (kept, given) in by_material(&target, v).into_iter().zip(by_material(&source, u)) {
            assert_close(kept, given, 1e-11);
        }
    }
}

#[test]
fn materials_stay_apart_and_keep_their_integrals() {
    on_ranks(2, 0, |comm| nothing_smears_across_materials::<Plane>(comm, 0));
}

#[test]
fn a_group_is_all_that_changes_and_both_meshes_need_it() {
    on_ranks(2, 0, |comm| {
        let (mut source, mut target) =
            (two_materials::<Plane>(comm, 4, 0.0, 1), two_materials::<Plane>(comm, 6, 0.0, 2));
        let given = |at: Vector| if at[0] < 0.51 { at[1] } else { f64::NAN };
        let (u, v) = (function(&mut source, "p1", given), function(&mut target, "p1", |_| -1.0));
        assert_conserved(
            &project((&source, u), (&mut target, v), &Options::default().within("steel")).unwrap(),
        );
        assert!(error(&target, v, |at| if at[0] < 0.51 { at[1] } else { -1.0 }) < 1e-12);

        let mut plain = Arrays::cubes::<Plane>(2).split::<Plane>(comm, 2, 0);
        let w = function(&mut plain, "p1", |_| 5.0);
        assert_refused(
            project((&source, u), (&mut plain, w), &Options::default().within("air")),
            "target: there is no group \"air\"",
        );
        assert_refused(
            project((&plain, w), (&mut target, v), &Options::default().by_material()),
            "the target has cells in the group \"air\", but the source has none",
        );
        assert_eq!(error(&plain, w, |_| 5.0), 0.0);
    });
}

#[test]
fn masked_cells_spoil_only_what_lies_wholly_on_them() {
    on_ranks(2, 0, |comm| {
        let mut source = Arrays::cubes::<Plane>(5).split::<Plane>(comm, 3, 0);
        let mut target = Arrays::cubes::<Plane>(4).split::<Plane>(comm, 2, 1);
        let u = function(&mut source, "p0", |at| {
            [f64::NAN, f64::NAN, 2.0, 2.0, 2.0][(5.0 * at[0]) as usize]
        });
        for to in ["p0", "p1"] {
            let v = function(&mut target, to, |_| 0.0);
            assert_refused(
                project((&source, u), (&mut target, v), &Options::default()),
                "not finite",
            );
            let report =
                project((&source, u), (&mut target, v), &Options::default().skip_nan()).unwrap();
            assert_close(report.source_integral[0], 1.2, 1e-13);
            for (at, v) in values(&target, v) {
                assert!(
                    if at[0] < 0.2 { v[0].is_nan() } else { (v[0] - 2.0).abs() < 1e-12 },
                    "{v:?} at {at:?}"
                );
            }
            project(
                (&source, u),
                (&mut target, v),
                &Options::default().skip_nan().outside(Outside::Nearest),
            )
            .unwrap();
            assert!(error(&target, v, |_| 2.0) < 1e-12);
        }
    });
}

#[test]
fn a_scattered_part_gets_only_the_source_near_it() {
    let mut target = Arrays::cubes::<Plane>(32).whole::<Plane>();
    let block = |at: Vector| (8.0 * at[0]) as usize % 4 + 4 * ((8.0 * at[1]) as usize % 4);
    target.migrate(&plan_by(&target, 16, |part, cell| block(part.center(cell)))).unwrap();
    let source = Arrays::cubes::<Plane>(45).whole::<Plane>();
    let (supermesh, mut sent) = (Supermesh::find(&source, &target).unwrap(), 0);
    assert_close(supermesh.totals().unwrap().measure, 1.0, 1e-13);
    let count = |_: &_, _, _: &mut Vec<u8>| {
        sent += 1;
        Ok(())
    };
    supermesh.source_data(count).unwrap();
    // By their boxes alone, the parts would get 6.7 times the source.
    assert!(sent < 2 * 45 * 45, "{sent}");
}
