//! Fields, labels, tags, sets and ghosts.

use meshloom::adapt::Adaptation;
use meshloom::basis::Basis;
use meshloom::prelude::*;
use meshloom::vector::Vector;

use super::judge::*;
use crate::fixtures::*;

fn polynomials_stay_exact<T: Topology>(n: usize) {
    let mut mesh = distribute(&Serial, &grid::<T>(n), 3, 1);
    let power =
        |degree: usize| move |[x, y, z]: Vector| (0.3 + x - 0.7 * y + 0.4 * z).powi(degree as i32);
    let bases = [Basis::lagrange(2), Basis::lagrange(4), Basis::lagrange(2).discontinuous()];
    let fields = bases.map(|basis| mesh.add_function::<f64>(&basis.to_string(), basis, 2).unwrap());
    for (field, basis) in fields.into_iter().zip(bases) {
        mesh.interpolate(field, |x, values| values.fill(power(basis.degree())(x))).unwrap();
    }
    let single = mesh.add_field::<f32>("single", Layout::vertices()).unwrap();
    mesh.interpolate(single, |x, value| value[0] = x[0] as f32).unwrap();
    let report = adapt(&mut mesh, Adaptation::to_function(&random_metric(T::DIMENSION, 3)));
    assert!(report.copied_fields.is_empty());
    for (field, basis) in fields.into_iter().zip(bases) {
        assert!(field_error(&mesh, field, power(basis.degree())) < 1e-12, "{basis}");
    }
    for part in mesh.parts() {
        let miss = |v| f64::from(part.values_at(single, v).unwrap()[0]) - part.position(v)[0];
        assert!(part.vertices().all(|vertex| miss(vertex).abs() < 1e-6));
    }
}

#[test]
fn polynomials_of_any_basis_stay_exact() {
    polynomials_stay_exact::<Lines>(5);
    polynomials_stay_exact::<Triangles>(8);
    polynomials_stay_exact::<Tetrahedra>(2);
}

/// Extrapolating from a wrong cell would keep a linear field exact, but not this one.
#[test]
fn new_values_come_from_the_cell_that_holds_them() {
    for_seeds(6, |seed| {
        let whole: Mesh<Triangles> =
            boxed::<Triangles>(12, |c, _, _| (c[0] < 0.5 || c[1] < 0.5).then_some(1))
                .build()
                .unwrap();
        let mut mesh = distribute(&Serial, &whole, 4, seed);
        let zigzag = |x: f64| (12.0 * x % 2.0 - 1.0).abs();
        let exact = |x: Vector| zigzag(x[0]) + 3.0 * zigzag(x[1]);
        let field = mesh.add_field::<f64>("zigzag", Layout::vertices()).unwrap();
        mesh.interpolate(field, |x, value| value[0] = exact(x)).unwrap();
        let column = mesh.add_dense_tag::<f64>("column", 2, -1.0).unwrap();
        mesh.fill(column, |part, cell, value| value[0] = (12.0 * part.center(cell)[0]).floor())
            .unwrap();

        let report = adapt(&mut mesh, Adaptation::to_function(&random_metric(2, seed)));
        assert_eq!(report.copied_fields, ["column"]);
        for part in mesh.parts() {
            for vertex in part.vertices() {
                assert!(
                    (part.values_at(field, vertex).unwrap()[0] - exact(part.position(vertex)))
                        .abs()
                        < 1e-9
                );
            }
            for cell in part.cells() {
                let middle = part.values_at(column, cell).unwrap()[0] + 0.5;
                assert!((middle - 12.0 * part.center(cell)[0]).abs() < 0.5 + 1e-9);
            }
        }
    });
}

#[test]
fn a_field_keeps_its_jump_across_a_crack() {
    let mut twins = std::collections::BTreeMap::new();
    let slit = boxed::<Triangles>(4, |center, corners, points| {
        for corner in corners.iter_mut().filter(|_| center[1] > 0.5) {
            let point = points[*corner];
            if point[1] == 0.5 && point[0] < 0.5 {
                *corner = *twins
                    .entry(*corner)
                    .or_insert_with(|| (points.push(point), points.len() - 1).1);
            }
        }
        Some(1)
    });
    let mut mesh = serial(slit.build::<Triangles>().unwrap(), 1);
    let opening = |part: &Mesh<Triangles>, vertex: Vertex| {
        let is_above = part.vertex_cells(vertex).all(|cell| part.center(cell)[1] > 0.5);
        f64::from(is_above) * (0.5 - part.position(vertex)[0]).max(0.0)
    };
    let field = mesh.add_field::<f64>("opening", Layout::vertices()).unwrap();
    mesh.fill(field, |part, v, value| value[0] = opening(part, v.as_vertex().unwrap())).unwrap();
    mesh.partition(Rib, 3).unwrap();
    let before = invariants(&mesh);
    adapt(&mut mesh, Adaptation::to_uniform_size(0.06));
    assert_invariant(&mesh, &before);
    mesh.partition(Rib, 1).unwrap();
    let part = &mesh.parts()[0];
    for vertex in part.vertices() {
        assert!((part.values_at(field, vertex).unwrap()[0] - opening(part, vertex)).abs() < 1e-12);
    }
}

#[test]
fn what_has_a_tag_or_is_in_a_set_keeps_its_extent() {
    let mut mesh = serial(grid::<Tetrahedra>(4), 3);
    let tag = mesh.add_tag::<u64>("mark").unwrap();
    let set = mesh.add_set("inlet", meshloom::sets::Order::Unordered).unwrap();
    // A vertex, a line, an inner sheet and a block; and half of a wall.
    let marks = |d: usize, x: Vector| match d {
        0 => x == [0.25; 3],
        1 => x[0] == 0.75 && x[1] == 0.25,
        2 => x[2] == 0.5 && x[0] <= 0.5,
        _ => x[1] >= 0.75,
    };
    for part in mesh.parts_mut() {
        for (d, entity) in
            (0..4).flat_map(|d| part.entities(d).map(move |e| (d, e))).collect::<Vec<_>>()
        {
            if part.positions(entity).iter().all(|&x| marks(d, x)) {
                part.set_tag(tag, entity, d as u64).unwrap();
            }
        }
    }
    let is_inlet = |x: &Vector| x[0] == 0.0 && x[1] <= 0.5;
    mesh.add_members(set, |part| {
        part.entities(2).filter(|&f| part.positions(f).iter().all(is_inlet)).collect()
    })
    .unwrap();
    for size in [0.6, 0.22] {
        adapt(&mut mesh, Adaptation::to_uniform_size(size));
        let (mut measures, mut inlet) = ([0.0; 4], 0.0);
        for part in mesh.parts() {
            for entity in part.tagged(tag).unwrap().filter(|&entity| part.is_owned(entity)) {
                let d = part.get_tag(tag, entity).unwrap().unwrap() as usize;
                assert!(part.positions(entity).iter().all(|&x| marks(d, x)));
                measures[d] += if d == 0 { 1.0 } else { part.measure(entity) };
            }
            inlet += part
                .members(set)
                .unwrap()
                .into_iter()
                .filter(|&face| part.is_owned(face))
                .map(|face| part.measure(face))
                .sum::<f64>();
        }
        let found = measures.into_iter().chain([inlet]);
        assert!(
            found.zip([1.0, 1.0, 0.5, 0.25, 0.5]).all(|(a, b)| (a - b).abs() < 1e-12),
            "{measures:?} {inlet}"
        );
    }
}

#[test]
fn ghosts_come_back_with_their_values() {
    on_ranks(2, 4, |comm| {
        let mut mesh = distribute(comm, &grid::<Triangles>(4), 3, 4);
        let field = mesh.add_field::<f64>("x", Layout::p2()).unwrap();
        mesh.interpolate(field, |x, value| value[0] = x[0] * x[1]).unwrap();
        mesh.add_ghosts(Ghosts::layers(2).through_vertices()).unwrap();
        adapt(&mut mesh, Adaptation::to_uniform_size(0.1));
        assert!(
            mesh.parts().iter().all(|part| part.cells().any(|cell| part.ghost_layer(cell) == 2))
        );
        assert!(field_error(&mesh, field, |x| x[0] * x[1]) < 1e-13);
    });
}

/// The integral of a field of degree 0 or 1 over each material.
fn integrals<T: Topology>(mesh: &Parts<T>, field: Field<f64>) -> Vec<f64> {
    let over = |on: ModelEntity| {
        let of_part = |part: &Part<T>| {
            let mut evaluator = part.evaluator(field).unwrap();
            let cells = part.owned_cells().filter(|&cell| part.classification(cell) == on);
            let mean =
                |cell| evaluator.value(cell, part.shape(cell).reference_centroid()).unwrap()[0];
            cells.clone().map(mean).zip(cells).map(|(mean, cell)| mean * part.measure(cell)).sum()
        };
        mesh.network().sum(&mesh.parts().iter().map(of_part).collect::<Vec<f64>>()).unwrap()
    };
    mesh.model().entities(T::DIMENSION).into_iter().map(over).collect()
}

pub fn assert_conserves<T: Topology>(mesh: &mut Parts<T>, how: Adaptation) {
    let fields = [("cells", Layout::cells()), ("vertices", Layout::vertices())];
    let fields = fields.map(|(name, layout)| mesh.add_field::<f64>(name, layout).unwrap());
    for field in fields {
        mesh.interpolate(field, |x, value| value[0] = 2.0 + (9.0 * x[0] + 5.0 * x[1]).sin())
            .unwrap();
    }
    let before = fields.map(|field| integrals(mesh, field));
    adapt(mesh, how.conserve(fields[0]).conserve(fields[1]));
    for (field, before) in fields.into_iter().zip(before) {
        let after = integrals(mesh, field);
        let is_kept = before.iter().zip(&after).all(|(a, b)| (a - b).abs() < 1e-12 * a);
        assert!(is_kept, "{before:?} became {after:?}");
    }
}

#[test]
fn conserved_fields_keep_their_integral_in_each_material() {
    fn check<T: Topology>(seed: u64) {
        on_ranks(1 + pick(seed, 40, 2), seed, |comm| {
            let mut mesh = distribute(comm, &sample::<T>(), 1 + pick(seed, 41, 3), seed);
            assert_conserves(
                &mut mesh,
                Adaptation::to_function(&random_metric(T::DIMENSION, seed)),
            );
        });
    }
    for_seeds(3, check::<Lines>);
    for_seeds(5, check::<Triangles>);
    for_seeds(1, check::<Tetrahedra>);
}
