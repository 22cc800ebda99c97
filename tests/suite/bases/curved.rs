//! Curving a mesh, and what editing does to its curves.

use std::f64::consts::PI;

use meshloom::{Inspection, io};

use super::*;
use crate::fixtures::{Comm, assert_refused, distribute};

/// The boundary lies on the unit sphere or circle.
struct Ball(usize);

impl GeometricModel for Ball {
    fn entities(&self, _: usize) -> Vec<ModelEntity> {
        Vec::new()
    }

    fn boundary(&self, _: ModelEntity) -> Vec<ModelEntity> {
        Vec::new()
    }

    fn closest_point(&self, on: ModelEntity, point: Vector) -> Option<Vector> {
        (on.dimension < self.0).then(|| scale(point, 1.0 / norm(point)))
    }
}

/// A fan of triangles round the center of the unit disc.
fn disc(count: usize) -> Mesh<Full<Mixed<U2>>> {
    let angles = (0..count).map(|step| 2.0 * PI * step as f64 / count as f64);
    let mut builder =
        Builder::new(angles.map(|a| [a.cos(), a.sin(), 0.0]).chain([[0.0; 3]]).collect());
    builder.elements(Shape::Triangle, (0..count).flat_map(|i| [i, (i + 1) % count, count]), None);
    builder.build().unwrap()
}

fn inspect<T: Topology>(mesh: &Mesh<T>) -> Inspection {
    distribute(&Serial as Comm, mesh, 3, 1).inspect().unwrap()
}

#[test]
fn the_area_of_a_disc_converges_at_the_order_of_its_curves() {
    for (degree, order) in [(2, 4.0), (3, 4.0), (4, 6.0)] {
        let errors = [8, 16].map(|count| {
            let mut mesh = disc(count);
            mesh.curve_onto(Basis::lagrange(degree), &Ball(2)).unwrap();
            assert!(
                (inspect(&mesh).curved_measure.unwrap() - integral_of_one(&mesh)).abs() < 1e-13
            );
            (integral_of_one(&mesh) - PI).abs()
        });
        assert!((errors[0] / errors[1]).log2() > order - 0.3, "{degree}: {errors:?}");
    }
    assert_eq!(inspect(&disc(8)).curved_measure, None);
}

fn a_quadratic_map_is_held_exactly<T: Topology>() {
    for basis in [Basis::serendipity(2), Basis::lagrange(2), Basis::lagrange(3)] {
        let straight = if basis.degree() > 2 { without_pyramids::<T>() } else { sample() };
        let mut mesh = sheared(straight.clone(), basis);
        assert_eq!((mesh.curved_basis(), mesh.field_names().count()), (Some(basis), 0));
        let (mut before, mut after) = (straight.cell_maps(), mesh.cell_maps());
        for entity in (1..=T::DIMENSION).flat_map(|dimension| mesh.entities(dimension)) {
            let [from, to] = [&mut before, &mut after]
                .map(|maps| maps.of(entity).unwrap().position([0.3, 0.2, 0.1]));
            assert!(norm(sub(shear::<T>(from), to)) < 1e-14, "{basis} {}", mesh.key(entity));
        }
        assert!((integral_of_one(&mesh) - integral_of_one(&straight)).abs() < 1e-13);
        mesh.straighten();
        assert_eq!((mesh.curved_basis(), mesh.cell_maps().basis()), (None, Basis::lagrange(1)));
    }
}

on_families!(a_quadratic_map_is_held_exactly: surfaces = Mixed<U2>, solids = Mixed<U3>);

#[test]
fn moved_vertices_and_new_cells_are_straight() {
    let mut mesh = disc(6);
    mesh.curve_onto(Basis::lagrange(3), &Ball(2)).unwrap();
    let (sector, triangle) = (integral_of_one(&mesh) / 6.0, mesh.measure(Cell::new(0)));
    mesh.set_position(Vertex::new(0), mesh.position(Vertex::new(0))).unwrap();
    assert!((integral_of_one(&mesh) - 6.0 * sector).abs() < 1e-14);

    // A program that knows nothing of curves scales the mesh, and gets the cells that it expects.
    let mut scaled = mesh.clone();
    mesh.vertices()
        .take(6)
        .for_each(|v| scaled.set_position(v, scale(mesh.position(v), 1e-3)).unwrap());
    assert!((integral_of_one(&scaled) * 1e6 - 6.0 * triangle).abs() < 1e-13);

    let on = mesh.classification(Cell::new(0));
    let [a, b] =
        [[3.0, 0.0, 0.0], [3.0, 1.0, 0.0]].map(|point| mesh.add_vertex(point, on).unwrap());
    mesh.add(Shape::Triangle, &[Vertex::new(0), a, b], on).unwrap();
    assert!((integral_of_one(&mesh) - 6.0 * sector - 1.0).abs() < 1e-14);
}

#[test]
fn curves_that_fold_are_refused_and_found() {
    let inwards = |mesh: &Mesh<_>, entity, point| {
        if mesh.classification(entity).dimension == 1 { scale(point, 0.3) } else { point }
    };
    let mut mesh = disc(4);
    mesh.curve_onto(Basis::lagrange(2), &Ball(2)).unwrap();
    let area = integral_of_one(&mesh);
    assert_refused(mesh.curve(Basis::lagrange(2), inwards), "would fold cell 0");
    assert_refused(mesh.curve(Basis::lagrange(3), |_, _, _| [f64::NAN; 3]), "not finite");
    assert_refused(mesh.curve(Basis::lagrange(1), |_, _, point| point), "degree 2 or more");
    assert_eq!((integral_of_one(&mesh), inspect(&mesh).inverted_cells), (area, 0));

    // As a file may have it: the middle of one edge lies beyond the opposite corner.
    let (id, edge) =
        (mesh.geometry_column().unwrap().0, mesh.find(&[1, 2].map(Vertex::new)).unwrap());
    mesh.set_sparse_bytes(id, edge, Some(&[0.1_f64, -0.1, 0.0].map(f64::to_le_bytes).concat()))
        .unwrap();
    assert_eq!((inspect(&mesh).inverted_cells, inspect(&mesh).first_bad_cell), (1, Some(1)));
}

#[test]
fn straight_meshes_store_nothing_for_curves() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/meshes/square.msh");
    let mesh = io::read::<Full<Simplex<U2>>>(path).unwrap();
    assert_eq!(mesh.attached().columns().count(), 0);
}
