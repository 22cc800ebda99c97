//! Transfer between any two bases, of labels, by interpolation, and on periodic targets.

use meshloom::ErrorKind;
use meshloom::prelude::*;
use meshloom::supermesh::Supermesh;
use meshloom::transfer::{Element, Options, Outside, Transfer};
use meshloom::vector::Vector;

use super::meshes::*;
use crate::fixtures::{Comm, Parts, assert_refused, on_ranks, pick, sample};

type Plane = Any<U2>;

fn polynomial(degree: usize, [x, y, z]: Vector) -> f64 {
    (0.5 + x - 0.7 * y + 0.4 * z).powi(degree as i32) + (1.0 - x + y).powi(degree as i32)
}

fn degree(basis: &str) -> usize {
    basis.parse::<Basis>().unwrap().degree()
}

/// A polynomial that both hold stays as it is, and a rough field keeps its integral.
fn check<'a, T: Topology>(
    source: &mut Parts<'a, T>,
    target: &mut Parts<'a, T>,
    [from, to]: [&str; 2],
    held: usize,
) {
    let (u, v) = (function(source, from, |at| polynomial(held, at)), function(target, to, |_| 9.0));
    let transfer = Transfer::new(&Supermesh::find(source, target).unwrap(), u, v).unwrap();
    transfer.apply(source, u, target, v).unwrap();
    let error = error(target, v, |at| polynomial(held, at));
    assert!(error < 1e-10, "{from} to {to} is off by {error:e}");
    let u = function(source, from, |[x, y, z]| 2.0 + (40.0 * x + 23.0 * y + 11.0 * z).sin());
    assert_conserved(&transfer.apply(source, u, target, v).unwrap());
}

pub fn any_two_bases<T: Topology>(comm: Comm, seed: u64) {
    const ALL: [&str; 7] = ["p0", "p1", "dp1", "p2", "dp2", "p3", "p4"];
    let bases = [0, 1].map(|i| ALL[pick(seed, i, ALL.len() - 2 * usize::from(T::DIMENSION == 3))]);
    let count = [5, 2, 1][T::DIMENSION - 1];
    let mut source = Arrays::simplices::<T>(count + 1).shaken(seed, 0.05).split::<T>(comm, 3, seed);
    let mut target = Arrays::simplices::<T>(count).shaken(!seed, 0.05).split::<T>(comm, 2, !seed);
    target.add_ghosts(Ghosts::layers(1)).unwrap();
    check(&mut source, &mut target, bases, degree(bases[0]).min(degree(bases[1])));
}

#[test]
fn simplices_take_any_two_bases() {
    for seed in 0..6 {
        on_ranks(2, seed, |comm| any_two_bases::<Reduced<Simplex<U2>>>(comm, seed));
        on_ranks(1, seed, |comm| any_two_bases::<Any<U1>>(comm, seed + 10));
    }
    on_ranks(2, 0, |comm| any_two_bases::<Reduced<Simplex<U3>>>(comm, 3));
}

#[test]
fn other_shapes_take_higher_bases_and_distorted_ones_keep_linear_fields() {
    for (bases, shake, held) in [
        (["p3", "p3"], 0.0, 3),
        (["s2", "dp2"], 0.0, 2),
        (["p2", "p3"], 0.05, 1),
        (["dp1", "s2"], 0.05, 1),
    ] {
        let [mut source, mut target] =
            [3, 2].map(|n| Arrays::cubes::<Plane>(n).shaken(1, shake).whole::<Plane>());
        check(&mut source, &mut target, bases, held);
    }
    // One cell of each shape is enough in 3D, where the rules are large.
    type Solid = Any<U3>;
    for (shape, basis) in [Shape::Hexahedron, Shape::Prism, Shape::Pyramid]
        .into_iter()
        .flat_map(|s| [(s, "p2"), (s, "s2")])
    {
        let cells = vec![(shape, (0..shape.corner_count()).collect())];
        let cell = Arrays { points: shape.reference_points().to_vec(), cells };
        let sheared = cell.mapped(|[x, y, z]| [x + 0.3 * z, y - 0.2 * x, z]);
        check(&mut sheared.whole::<Solid>(), &mut sheared.whole::<Solid>(), [basis; 2], 2);
    }
}

fn stripes([x, y, _]: Vector) -> f64 {
    [1.0, 7.0, 40.0][(2.9 * (0.8 * x + 0.2 * y)) as usize]
}

pub fn labels_move_by_largest_overlap<T: Topology>(comm: Comm, seed: u64) {
    let arrays = [
        Arrays::simplices::<T>(7).shaken(seed, 0.02),
        Arrays::simplices::<T>(3).shaken(!seed, 0.05),
    ];
    let (mut source, mut target) =
        (arrays[0].split::<T>(comm, 3, seed), arrays[1].split::<T>(comm, 2, !seed));
    let label = |cell: u64| stripes(meshloom::vector::mean(arrays[0].corners(cell as usize)));
    let [u, v] =
        [&mut source, &mut target].map(|mesh| mesh.add_dense_tag("u", T::DIMENSION, 0.0).unwrap());
    let [i, j] =
        [&mut source, &mut target].map(|mesh| mesh.add_dense_tag("i", T::DIMENSION, 0i64).unwrap());
    source.fill(u, |part, cell, u| u[0] = stripes(part.center(cell))).unwrap();
    source.fill(i, |part, cell, i| i[0] = i64::MIN + stripes(part.center(cell)) as i64).unwrap();
    let transfer = Transfer::new(&Supermesh::find(&source, &target).unwrap(), u, v).unwrap();
    transfer.apply(&source, u, &mut target, v).unwrap();
    transfer.apply_label(&source, i, &mut target, j).unwrap();

    let pairs = super::pairs::every_pair(&arrays[0], &arrays[1]);
    for (part, cell) in
        target.parts().iter().flat_map(|part| part.cells().map(move |cell| (part, cell)))
    {
        let share = |value: &f64| -> f64 {
            pairs
                .iter()
                .filter(|pair| pair.1 == part.cell_id(cell) && label(pair.0) == *value)
                .map(|pair| pair.2)
                .sum()
        };
        let largest =
            [1.0, 7.0, 40.0].into_iter().max_by(|a, b| share(a).total_cmp(&share(b))).unwrap();
        assert_eq!(part.values_at(v, cell).unwrap(), [largest]);
        assert_eq!(part.values_at(j, cell).unwrap(), [i64::MIN + largest as i64]);
    }
}

#[test]
fn labels_are_never_averaged() {
    on_ranks(2, 0, |comm| {
        labels_move_by_largest_overlap::<Plane>(comm, 0);
        let mut source = Arrays::simplices::<Plane>(4).split::<Plane>(comm, 2, 1);
        let mut target = Arrays::simplices::<Plane>(5).split::<Plane>(comm, 3, 2);
        let [u, v] =
            [&mut source, &mut target].map(|mesh| mesh.add_dense_tag("wall", 0, 0.0).unwrap());
        source
            .fill(u, |part, vertex, u| u[0] = if part.center(vertex)[0] == 0.0 { 5.0 } else { 2.0 })
            .unwrap();
        project((&source, u), (&mut target, v), &Options::default()).unwrap();
        assert!(
            values(&target, v).iter().all(|(at, v)| v[0] == if at[0] == 0.0 { 5.0 } else { 2.0 })
        );

        let [a, b] = [&mut source, &mut target].map(|mesh| function(mesh, "p1", |_| 0.0));
        let for_reals = Transfer::new(&Supermesh::find(&source, &target).unwrap(), a, b).unwrap();
        assert_refused(for_reals.apply(&source, u, &mut target, v), "never averaged");
    });
}

#[test]
fn interpolation_takes_the_values_at_the_nodes() {
    on_ranks(2, 0, |comm| {
        let mut source = Arrays::of(&sample::<Plane>()).split::<Plane>(comm, 3, 1);
        let mut target = Arrays::cubes::<Plane>(3)
            .mapped(|[x, y, z]| [1.5 * x, y, z])
            .split::<Plane>(comm, 2, 2);
        let u = function(&mut source, "p2", |at| polynomial(2, at));
        let inside =
            |at: Vector, other: f64| if at[0] <= 1.0 + 1e-9 { polynomial(2, at) } else { other };
        for (outside, basis) in
            [(Outside::Zero, "p1"), (Outside::Keep, "p3"), (Outside::Nearest, "dp1")]
        {
            let v = function(&mut target, basis, |_| -3.0);
            let transfer = Transfer::interpolation(
                &source,
                u,
                &target,
                v,
                &Options::default().outside(outside),
            )
            .unwrap();
            transfer.apply(&source, u, &mut target, v).unwrap();
            assert_close(transfer.farthest_outside().unwrap(), 0.5, 1e-12);
            let exact = |at: Vector| {
                inside(at, [0.0, polynomial(2, [1.0, at[1], 0.0]), -3.0][outside as usize])
            };
            assert!(error(&target, v, exact) < 1e-12, "{outside:?}");
        }
        // A jump between cells stays where it is.
        let [mut source, mut target] =
            [2, 4].map(|n| Arrays::cubes::<Plane>(n).split::<Plane>(comm, 2, n as u64));
        let (u, v) = (
            function(&mut source, "p0", |at| (2.0 * at[0]).floor()),
            function(&mut target, "dp1", |_| 9.0),
        );
        let transfer =
            Transfer::interpolation(&source, u, &target, v, &Options::default()).unwrap();
        assert_conserved(&transfer.apply(&source, u, &mut target, v).unwrap());
    });
}

#[test]
fn matched_nodes_are_one_unknown_on_request() {
    on_ranks(2, 0, |comm| {
        let mut source = Arrays::simplices::<Plane>(5).split::<Plane>(comm, 2, 1);
        let ring = BoxMesh::new(&[4, 3]).periodic(&[0]).build::<Plane>().unwrap();
        let mut target = crate::fixtures::distribute(comm, &ring, 3, 2);
        let (u, v) = (
            function(&mut source, "p1", |at| at[0]),
            interpolate(&mut target, Element::P1, |_| [0.0]),
        );
        assert_conserved(
            &project((&source, u), (&mut target, v), &Options::default().periodic()).unwrap(),
        );
        // The saw tooth is odd about its jump, so the node there gets the middle.
        let ends = values(&target, v).into_iter().filter(|(at, _)| at[0] == 0.0 || at[0] == 1.0);
        ends.for_each(|(_, v)| assert_close(v[0], 0.5, 1e-12));
    });
}

#[test]
fn a_vector_is_refused_across_a_rotation() {
    let mut sector = BoxMesh::new(&[3, 3]).build::<Plane>().unwrap();
    let turn = Transform::rotation([0.0; 3], [0.0, 0.0, 1.0], std::f64::consts::FRAC_PI_2);
    sector.match_groups("ymin", "xmin", turn).unwrap();
    on_ranks(2, 0, |comm| {
        let mut source = Arrays::simplices::<Plane>(4).split::<Plane>(comm, 2, 1);
        let mut target = crate::fixtures::distribute(comm, &sector, 3, 2);
        let (u, periodic) = (
            interpolate(&mut source, Element::P1, |[x, y, _]| [x, y]),
            Options::default().periodic(),
        );
        let [v, w] =
            [Element::P1, Element::P0].map(|to| interpolate(&mut target, to, |_| [7.0; 2]));
        assert_refused(project((&source, u), (&mut target, v), &periodic), "across a rotation");
        assert!(values(&target, v).iter().all(|(_, v)| v[..] == [7.0; 2]));
        assert_conserved(&project((&source, u), (&mut target, w), &periodic).unwrap());
    });
}

#[test]
fn a_transfer_knows_its_meshes_and_whether_they_have_moved() {
    let by_axis = |axis: usize| {
        let mut mesh = Arrays::cubes::<Plane>(4).whole::<Plane>();
        let plan = crate::fixtures::plan_by(&mesh, 2, |part, cell| {
            usize::from(part.center(cell)[axis] > 0.5)
        });
        mesh.migrate(&plan).unwrap();
        mesh.compact().unwrap();
        let field = function(&mut mesh, "p1", |at| at[0]);
        (mesh, field)
    };
    let ((source, u), (mut target, v), (mut other, w)) = (by_axis(0), by_axis(0), by_axis(1));
    let transfer = Transfer::new(&Supermesh::find(&source, &target).unwrap(), u, v).unwrap();
    assert_eq!(transfer.apply(&source, u, &mut other, w).unwrap_err().kind(), ErrorKind::Stale);
    transfer.apply(&source.clone(), u, &mut target, v).unwrap();
    assert_eq!(transfer.has_moved(&source, &target), Ok(false));
    let part = target.parts_mut().next().unwrap();
    part.set_position(Vertex::new(0), [-0.1, 0.0, 0.0]).unwrap();
    assert_eq!(transfer.has_moved(&source, &target), Ok(true));
}

#[test]
fn overlaps_give_the_vertex_ids_and_any_data_of_the_source() {
    let arrays = Arrays::of(&sample::<Plane>());
    on_ranks(3, 0, |comm| {
        let (source, target) = (
            arrays.split::<Plane>(comm, 4, 1),
            Arrays::cubes::<Plane>(3).split::<Plane>(comm, 3, 2),
        );
        let supermesh = Supermesh::find(&source, &target).unwrap();
        let ids = supermesh.source_vertex_ids().unwrap();
        let names = supermesh.source_data(|part, cell, names| {
            names.extend(vec![
                format!("cell {}", part.cell_id(cell));
                part.cell_id(cell) as usize % 3
            ]);
            Ok(())
        });
        let (names, mut count) = (names.unwrap(), 0);
        supermesh.for_each(|overlap| {
            let id = overlap.source().id() as usize;
            assert!(
                ids.on(overlap)
                    .iter()
                    .map(|&id| id as usize)
                    .eq(arrays.cells[id].1.iter().copied())
            );
            assert_eq!(names.on(overlap), vec![format!("cell {id}"); id % 3]);
            count += 1;
        });
        assert!(count > 0);
        let refused = supermesh.source_data::<u8>(|part, _, _| part.field::<u8>("none").map(drop));
        assert_refused(refused, "none");
    });
}
