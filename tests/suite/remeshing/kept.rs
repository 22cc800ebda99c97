//! Frozen cells, entities that bound nothing, and periodic matches.

use std::collections::BTreeSet;

use meshloom::adapt::Adaptation;
use meshloom::metric::Metric;
use meshloom::prelude::*;
use meshloom::vector::Vector;

use super::judge::*;
use crate::fixtures::*;

/// The keys, corners and classes of the entities that are `chosen`.
fn listed<T: Topology>(
    mesh: &Parts<T>,
    chosen: impl Fn(&Part<T>, Entity) -> bool,
) -> BTreeSet<String> {
    let mut all = BTreeSet::new();
    for part in mesh.parts() {
        for e in (0..=T::DIMENSION).flat_map(|d| part.entities(d)).filter(|&e| chosen(part, e)) {
            let look =
                (part.key(e), part.positions(e), part.classification(e), part.is_reversed(e));
            all.insert(format!("{look:?}"));
        }
    }
    assert!(!all.is_empty());
    all
}

#[test]
fn other_shapes_and_loose_entities_stay_while_the_simplices_adapt() {
    fn check<T: Topology>(size: f64, seed: u64) {
        let mut mesh = distribute(&Serial, &non_manifold::<T>(), 3, seed);
        let field = mesh.add_field::<f64>("product", Layout::p2()).unwrap();
        mesh.interpolate(field, |x, value| value[0] = x[0] - x[1]).unwrap();
        let is_kept = |part: &Part<T>, e: Entity| match e.kind() {
            Kind::Cell => !part.shape(e).is_simplex(),
            _ => part.bounds_nothing(e),
        };
        let (kept, before) = (listed(&mesh, is_kept), invariants(&mesh));
        let report = mesh.adapt(Adaptation::to_uniform_size(size)).unwrap();
        mesh.validate().unwrap();
        assert!(report.after.cells > report.before.cells);
        assert_eq!(listed(&mesh, is_kept), kept);
        assert_eq!(invariants(&mesh).0, before.0);
        assert!(invariants(&mesh).1.iter().all(|(on, m)| (before.1[on] - m).abs() < 1e-12));
        assert!(field_error(&mesh, field, |x| x[0] - x[1]) < 1e-13);
    }
    use meshloom::adapt::Adapt;
    for seed in 0..3 {
        check::<Tetrahedra>(0.3, seed);
        check::<Solids>(0.2, seed);
    }
}

#[test]
fn frozen_groups_and_part_sets_stay() {
    let mut whole = grid::<Tetrahedra>(3);
    let cells: Vec<_> = whole.cells().filter(|&cell| whole.center(cell)[2] > 0.9).collect();
    let set = whole.add_part_set(&cells).unwrap();
    let mut mesh = serial(whole, 3);
    let is_kept = |part: &Part<Tetrahedra>, e: Entity| {
        part.positions(e).iter().all(|x| x[0] == 0.0)
            || e.as_cell().is_some_and(|c| part.part_set_of(c) == Some(set))
    };
    let (kept, before) = (listed(&mesh, is_kept), invariants(&mesh));
    let report = adapt(&mut mesh, Adaptation::to_uniform_size(0.2).freeze("xmin"));
    assert!(report.after.cells > 3 * report.before.cells);
    assert_eq!(listed(&mesh, is_kept), kept);
    assert_invariant(&mesh, &before);
}

#[test]
fn what_a_medit_file_requires_stays() {
    let whole = grid::<Tetrahedra>(3);
    let row = |entity: Entity| {
        let mut corners = whole.corners(entity).to_vec();
        if let Some(cell) = entity.as_cell() {
            corners = whole.cell_vertices(cell).collect();
        }
        corners.iter().map(|vertex| format!("{} ", vertex.index() + 1)).collect::<String>() + "1\n"
    };
    let within = |d, chosen: fn(&Vector) -> bool| {
        whole.entities(d).find(|&entity| whole.positions(entity).iter().all(chosen)).unwrap()
    };
    let vertex = within(0, |x| x.iter().all(|&x| 0.6 < x && x < 0.7));
    let (edge, face) = (within(1, |x| x[0] + x[1] == 2.0), within(2, |x| x[2] == 1.0));
    let point = |v| format!("{:?} 0\n", whole.position(v)).replace(['[', ',', ']'], "");
    let text = format!(
        "MeshVersionFormatted 2\nDimension 3\nVertices 64\n{}Tetrahedra 162\n{}Edges 1\n{}Triangles 1\n{}\
         RequiredVertices 1 {}\nRequiredEdges 1 1\nRequiredTriangles 1 1\nRequiredTetrahedra 1 1\nEnd\n",
        whole.vertices().map(point).collect::<String>(),
        whole.entities(3).map(row).collect::<String>(),
        row(edge),
        row(face),
        whole.corners(vertex)[0].index() + 1,
    );
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("required.mesh");
    std::fs::write(&path, text).unwrap();
    let mut mesh = serial(meshloom::io::read::<Tetrahedra>(&path).unwrap(), 2);
    let required = [vertex, edge, face, Cell::new(0).into()].map(|entity| whole.positions(entity));
    let is_kept = |part: &Part<Tetrahedra>, entity: Entity| {
        let own = part.positions(entity);
        required.iter().any(|at| at.len() == own.len() && at.iter().all(|x| own.contains(x)))
    };
    let kept = listed(&mesh, is_kept);
    assert_eq!(kept.len(), 4);
    for (size, cells) in [(0.17, 1000..3000), (2.0, 0..100)] {
        let after = adapt(&mut mesh, Adaptation::to_uniform_size(size)).after;
        assert!(cells.contains(&after.cells), "{after:?}");
        assert_eq!(listed(&mesh, is_kept), kept);
    }
}

#[test]
fn a_metric_that_cannot_be_met_is_reported_where_it_falls_short() {
    let mut mesh = serial(grid::<Triangles>(1), 2);
    let after = adapt(&mut mesh, Adaptation::to_uniform_size(0.05).freeze("ymax")).after;
    assert!((after.longest.value - 20.0).abs() < 1e-9 && after.longest.at == [0.5, 1.0, 0.0]);
    assert!(after.unit_edges > 0.8 && after.cells < 1200, "{after:?}");

    let after = adapt(&mut mesh, Adaptation::to_uniform_size(100.0)).after;
    assert!(after.cells == 2 && after.unit_edges == 0.0, "{after:?}");
}

#[test]
fn baffles_and_beams_stay_with_their_direction() {
    let whole = grid::<Tetrahedra>(4);
    let mut builder = boxed::<Tetrahedra>(4, |_, _, _| Some(1));
    let (baffle, beam) = (ModelEntity::new(2, 70), ModelEntity::new(1, 70));
    let rises = |x: &[Vector]| Shape::Triangle.area_vector(x)[2] > 0.0;
    for entity in whole.entities(2).chain(whole.entities(1)) {
        let (x, mut corners) = (whole.positions(entity), whole.corners(entity));
        let is_baffle = x.len() == 3 && x.iter().all(|x| x[2] == 0.5 && x[0] <= 0.75);
        if is_baffle
            || (x.len() == 2 && x.iter().all(|x| x[0] == 0.5 && x[1] == 0.5 && x[2] >= 0.25))
        {
            if !if is_baffle { rises(&x) } else { x[1][2] < x[0][2] } {
                corners.reverse();
            }
            let on = if is_baffle { baffle } else { beam };
            builder.elements(whole.shape(entity), corners.iter().map(|v| v.index()), Some(on));
        }
    }
    let mut mesh = serial(builder.build::<Tetrahedra>().unwrap(), 2);
    let before = invariants(&mesh);
    for size in [0.5, 0.22] {
        adapt(&mut mesh, Adaptation::to_uniform_size(size));
        assert_invariant(&mesh, &before);
        for part in mesh.parts() {
            for face in part.entities(2).filter(|&face| part.classification(face) == baffle) {
                assert_ne!(rises(&part.positions(face)), part.is_reversed(face));
            }
            for edge in part.entities(1).filter(|&edge| part.classification(edge) == beam) {
                assert_ne!(
                    part.positions(edge)[1][2] < part.positions(edge)[0][2],
                    part.is_reversed(edge)
                );
            }
        }
    }
}

/// Every side on the boundary for which `is_periodic` holds at all corners has a match.
fn assert_matched<T: Topology>(mesh: &Parts<T>, is_periodic: impl Fn(&[Vector]) -> bool) -> usize {
    let mut count = 0;
    for part in mesh.parts() {
        for side in part.boundary_sides().filter(|side| is_periodic(&part.positions(side.entity))) {
            assert!(part.is_matched(side.entity), "{}", part.key(side.entity));
            count += 1;
        }
    }
    count
}

#[test]
fn periodic_sides_change_alike() {
    fn check<T: Topology>(n: usize, sizes: [f64; 2], parts: usize) {
        let mut whole = grid::<T>(n);
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate().take(T::DIMENSION) {
            let shift = Transform::translation([0, 1, 2].map(|k| f64::from(k == axis)));
            whole.match_groups(&format!("{name}min"), &format!("{name}max"), shift).unwrap();
        }
        let mut mesh = serial(whole, parts);
        let (before, mut sides) = (invariants(&mesh), Vec::new());
        for size in sizes {
            let wave = |x: Vector| {
                Metric::from_size(
                    T::DIMENSION,
                    size * (1.0 + 0.3 * (std::f64::consts::TAU * x[0]).sin()),
                )
            };
            let after = adapt(&mut mesh, Adaptation::to_function(&wave)).after;
            assert!(after.unit_edges > 0.85, "{after:?}");
            assert_invariant(&mesh, &before);
            sides.push(assert_matched(&mesh, |_| true));
        }
        assert!(2 * sides[0] > 3 * sides[1], "{sides:?}");
    }
    check::<Triangles>(1, [0.07, 0.2], 1);
    check::<Triangles>(3, [0.07, 0.2], 5);
    check::<Tetrahedra>(2, [0.25, 0.4], 3);
}

#[test]
fn a_sector_stays_matched_about_its_axis() {
    let mut whole = grid::<Tetrahedra>(2);
    let turn = Transform::rotation([0.0; 3], [0.0, 0.0, 1.0], std::f64::consts::FRAC_PI_2);
    whole.match_groups("ymin", "xmin", turn).unwrap();
    let mut mesh = serial(whole, 2);
    let before = invariants(&mesh);
    let after = adapt(&mut mesh, Adaptation::to_uniform_size(0.25)).after;
    assert!(after.unit_edges > 0.85, "{after:?}");
    assert_invariant(&mesh, &before);
    assert!(
        assert_matched(&mesh, |x| (0..2).any(|axis| x.iter().all(|x| x[axis].abs() < 1e-14))) > 40
    );
}

#[test]
fn cells_are_not_flattened_against_a_face_that_cannot_be_split() {
    let mut mesh = serial(grid::<Tetrahedra>(1), 1);
    let after =
        adapt(&mut mesh, Adaptation::to_uniform_size(0.14).freeze("xmin").freeze("ymin")).after;
    assert!(after.worst_quality.value > 0.2, "{after:?}");
}
