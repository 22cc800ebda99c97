//! Sharp edges, fitted surfaces, curved cells and the user's model.

use std::f64::consts::PI;

use meshloom::adapt::Adaptation;
use meshloom::basis::Basis;
use meshloom::prelude::*;
use meshloom::vector::{Vector, dot, norm, scale, sub};

use super::data::assert_conserves;
use super::judge::*;
use crate::fixtures::Parts;

/// The unit circle or sphere.
struct Round;

impl GeometricModel for Round {
    fn entities(&self, _: usize) -> Vec<ModelEntity> {
        Vec::new()
    }

    fn boundary(&self, _: ModelEntity) -> Vec<ModelEntity> {
        Vec::new()
    }

    fn closest_point(&self, _: ModelEntity, point: Vector) -> Option<Vector> {
        Some(scale(point, 1.0 / norm(point)))
    }
}

/// A fan of `n` triangles in the unit circle.
fn disc(n: usize) -> Mesh<Triangles> {
    let rim = (0..n).map(|k| (2.0 * PI * k as f64 / n as f64).sin_cos()).map(|(s, c)| [c, s, 0.0]);
    let mut builder = Builder::new(rim.chain([[0.0; 3]]).collect());
    builder
        .elements(Shape::Triangle, (0..n).flat_map(|k| [n, k, (k + 1) % n]), None)
        .build()
        .unwrap()
}

/// The surface of a cube about the origin, facing outwards, with each vertex at its `place`.
fn shell(n: usize, place: impl Fn(Vector) -> Vector) -> Mesh<Shells> {
    let cube = grid::<Tetrahedra>(n);
    let at = |vertex| sub(cube.position(vertex), [0.5; 3]);
    let outer: Vec<_> = cube.vertices().filter(|&v| at(v).iter().any(|x| x.abs() == 0.5)).collect();
    let mut builder = Builder::new(outer.iter().map(|&vertex| place(at(vertex))).collect());
    for side in cube.sides().filter(|side| side.across.is_none()) {
        let mut corners = cube.corners(side.entity);
        if dot(Shape::Triangle.area_vector(&cube.positions(side.entity)), at(corners[0])) < 0.0 {
            corners.reverse();
        }
        builder.elements(
            Shape::Triangle,
            corners.iter().map(|v| outer.binary_search(v).unwrap()),
            None,
        );
    }
    builder.build().unwrap()
}

/// How far the vertices on curves and surfaces are from the unit circle or sphere.
fn off_round<T: Topology>(mesh: &Parts<T>) -> f64 {
    let of_part = |part: &Part<T>| {
        let outer =
            part.vertices().filter(|&v| part.classification(v).dimension < T::SPACE_DIMENSION);
        outer.map(|vertex| (norm(part.position(vertex)) - 1.0).abs()).fold(0.0, f64::max)
    };
    mesh.parts().iter().map(of_part).fold(0.0, f64::max)
}

#[test]
fn a_circle_follows_the_fit_the_model_or_its_facets() {
    let how = Adaptation::to_uniform_size(0.1);
    let mut mesh = serial(disc(16), 3);
    adapt(&mut mesh, how.clone());
    assert!(off_round(&mesh) < 1e-3 && (mesh.measure().unwrap() - PI).abs() < 0.01);

    let mut mesh = serial(disc(5), 2);
    adapt(&mut mesh, how.clone().snap_to(&Round));
    assert!(off_round(&mesh) < 1e-14 && (mesh.measure().unwrap() - PI).abs() < 0.01);

    let mut mesh = serial(disc(16), 3);
    let before = invariants(&mesh);
    adapt(&mut mesh, how.sharp_angle(0.0));
    assert_invariant(&mesh, &before);
}

#[test]
fn coarsening_keeps_a_circle_round() {
    let mut mesh = serial(disc(200), 2);
    let after = adapt(&mut mesh, Adaptation::to_uniform_size(5.0)).after;
    assert!(
        after.cells < 30 && mesh.measure().unwrap() > 0.93 * PI && off_round(&mesh) < 2e-3,
        "{after:?}"
    );
}

#[test]
fn a_sphere_stays_round_and_faces_outwards() {
    let mut mesh = serial(shell(5, |x| scale(x, 1.0 / norm(x))), 3);
    for size in [0.15, 0.35] {
        let after = adapt(&mut mesh, Adaptation::to_uniform_size(size)).after;
        assert!(
            after.unit_edges > 0.95 && off_round(&mesh) < 2e-3,
            "{after:?} {}",
            off_round(&mesh)
        );
        assert_eq!(invariants(&mesh).0, 2);
        for part in mesh.parts() {
            let faces_out =
                |c| dot(Shape::Triangle.area_vector(&part.positions(c)), part.center(c)) > 0.0;
            assert!(part.cells().all(faces_out));
        }
    }
}

#[test]
fn sharp_edges_are_found_without_model_curves() {
    let turn = Transform::rotation([0.0; 3], [1.0, 2.0, 3.0], 0.7);
    let mut mesh = serial(shell(3, |x| turn.apply(x)), 2);
    let field = mesh.add_field::<f64>("x", Layout::vertices()).unwrap();
    mesh.interpolate(field, |x, value| value[0] = x[0]).unwrap();
    let before = invariants(&mesh);
    for size in [0.15, 0.6] {
        assert!(adapt(&mut mesh, Adaptation::to_uniform_size(size)).after.unit_edges > 0.85);
        assert_invariant(&mesh, &before);
        assert!(field_error(&mesh, field, |x| x[0]) < 1e-12);
    }
}

#[test]
fn curved_cells_give_the_shape_and_stay_curved() {
    let mut whole = disc(8);
    let onto_rim =
        |mesh: &Mesh<Triangles>, e: Entity, x: Vector| match mesh.classification(e).dimension {
            1 => scale(x, 1.0 / norm(x)),
            _ => x,
        };
    whole.curve(Basis::lagrange(3), onto_rim).unwrap();
    let mut mesh = serial(whole, 2);
    let field = mesh.add_function::<f64>("x", Basis::lagrange(3), 1).unwrap();
    mesh.interpolate(field, |x, value| value[0] = x[0]).unwrap();
    adapt(&mut mesh, Adaptation::to_uniform_size(0.3));
    assert!(off_round(&mesh) < 2e-3, "{}", off_round(&mesh));
    for part in mesh.parts() {
        let mut maps = part.cell_maps();
        for side in part.boundary_sides() {
            assert!(
                (norm(maps.of(side.entity).unwrap().position([0.5, 0.0, 0.0])) - 1.0).abs() < 2e-3
            );
        }
    }
    assert!(field_error(&mesh, field, |x| x[0]) < 1e-9);
}

#[test]
fn a_field_is_conserved_although_the_domain_changes() {
    assert_conserves(&mut serial(disc(12), 2), Adaptation::to_uniform_size(0.2));
    assert_conserves(
        &mut serial(shell(4, |x| scale(x, 1.0 / norm(x))), 2),
        Adaptation::to_uniform_size(0.3),
    );
}

#[test]
fn a_curved_ball_is_refined_and_coarsened_without_folding() {
    let skin = shell(4, |x| scale(x, 1.0 / norm(x)));
    let center = skin.vertices().count();
    let mut builder =
        Builder::new(skin.vertices().map(|v| skin.position(v)).chain([[0.0; 3]]).collect());
    let cone = |cell| [center].into_iter().chain(skin.cell_vertices(cell).map(Vertex::index));
    builder.elements(Shape::Tetrahedron, skin.cells().flat_map(cone), None);
    let mut whole: Mesh<Tetrahedra> = builder.build().unwrap();
    let onto_skin =
        |mesh: &Mesh<Tetrahedra>, e: Entity, x: Vector| match mesh.classification(e).dimension {
            2 => scale(x, 1.0 / norm(x)),
            _ => x,
        };
    whole.curve(Basis::lagrange(2), onto_skin).unwrap();
    let mut mesh = serial(whole, 5);
    for size in [0.35, 2.0] {
        adapt(&mut mesh, Adaptation::to_uniform_size(size));
        for part in mesh.parts() {
            let mut maps = part.cell_maps();
            for side in part.boundary_sides() {
                let middle = maps.of(side.entity).unwrap().position([0.3, 0.3, 0.0]);
                assert!((norm(middle) - 1.0).abs() < 0.01, "{middle:?}");
            }
        }
    }
}
