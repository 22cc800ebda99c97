//! Fitted surfaces, against the exact shapes that the meshes were made from.

use std::f64::consts::TAU;

use meshloom::prelude::*;
use meshloom::surface::{SHARP_ANGLE, Surface};
use meshloom::vector::{Vector, norm, sub};

use super::tensors::uniform;
use crate::fixtures::*;

type Shell = Reduced<Simplex<U2>, Space<U3, f64>>;

/// The image of a box whose vertices are shifted along its sides, with no model but what its cells
/// imply.
fn mapped<T: Topology>(counts: &[usize], shake: f64, map: impl Fn(Vector) -> Vector) -> Mesh<T> {
    let grid: Mesh<T> = BoxMesh::new(counts).build().unwrap();
    let points = grid.vertices().map(|vertex| {
        map([0, 1, 2].map(|k| match grid.position(vertex)[k] {
            x @ (0.0 | 1.0) => x,
            x => x + shake * (uniform(k as u64, vertex.index() as u64) - 0.5) / counts[k] as f64,
        }))
    });
    let mut builder = Builder::new(points.collect::<Vec<_>>());
    for cell in grid.cells() {
        let corners = grid.cell_vertices(cell).map(Vertex::index);
        builder.elements(grid.shape(cell), corners, Some(ModelEntity::new(T::DIMENSION, 1)));
    }
    builder.build().unwrap()
}

fn fitted<T: Topology>(mesh: &Mesh<T>, degrees: f64) -> Surface {
    Surface::fit(&distribute(&Serial, mesh, 1, 0), degrees).unwrap()
}

/// The centre of each entity of that dimension on a model entity of it, and where it is projected.
fn projected<T: Topology>(mesh: &Mesh<T>, surface: &Surface, dimension: usize) -> Vec<[Vector; 2]> {
    let facets =
        mesh.entities(dimension).filter(|&e| mesh.classification(e).dimension == dimension);
    let both = |facet| {
        let center = mesh.center(facet);
        [center, surface.closest_point(mesh.classification(facet), center).unwrap()]
    };
    facets.map(both).collect()
}

fn worst(pairs: &[[Vector; 2]], distance: impl Fn(Vector) -> f64) -> [f64; 2] {
    assert!(!pairs.is_empty());
    [0, 1].map(|k| pairs.iter().map(|pair| distance(pair[k]).abs()).fold(0.0, f64::max))
}

fn torus([u, v, _]: Vector) -> Vector {
    let radius = 1.0 + 0.4 * (4.0 * v).cos();
    [radius * (1.5 * u).cos(), radius * (1.5 * u).sin(), 0.4 * (4.0 * v).sin()]
}

#[test]
fn the_fit_to_a_torus_converges_at_third_order_or_better() {
    let [coarse, fine] = [10, 20].map(|n| {
        let mesh = mapped::<Shell>(&[n, n], 0.4, torus);
        let pairs = projected(&mesh, &fitted(&mesh, SHARP_ANGLE), 2);
        worst(&pairs, |[x, y, z]| (x.hypot(y) - 1.0).hypot(z) - 0.4)
    });
    // The facets converge at second order.
    let order = 2.0 * (coarse[1] / fine[1]).ln() / (coarse[0] / fine[0]).ln();
    assert!(coarse[1] < 0.1 * coarse[0] && order > 3.0, "{coarse:?}, {fine:?}");
}

#[test]
fn a_sphere_is_met_at_any_scale_and_distance() {
    let sphere: Mesh<Shell> = meshloom::io::read("examples/meshes/sphere_shell.msh").unwrap();
    let radius = norm(sphere.position(Vertex::new(0)));
    for (size, far) in [(1.0, 0.0), (1e-12, 0.0), (1e12, 0.0), (1.0, 1e6)] {
        let mut mesh = sphere.clone();
        for vertex in sphere.vertices() {
            mesh.set_position(vertex, sphere.position(vertex).map(|x| size * x + far)).unwrap();
        }
        let pairs = projected(&mesh, &fitted(&mesh, SHARP_ANGLE), 2);
        let [facets, fit] = worst(&pairs, |x| norm(x.map(|x| (x - far) / size)) - radius);
        assert!(fit < 0.02 * facets, "{fit} against {facets}");
    }
}

/// A wedge of 20° rises from a tilted plate, and then a cylinder leaves its top smoothly.
#[test]
fn flat_faces_stay_flat_beside_shallow_creases_and_fillets() {
    let profile = |s: f64| match s {
        ..=1.0 => [s, 0.0],
        ..=2.0 => [s, 0.36 * (s - 1.0)],
        ..=3.0 => [s, 0.36],
        _ => [3.0 + (s - 3.0).sin(), 1.36 - (s - 3.0).cos()],
    };
    let mesh = mapped::<Shell>(&[24, 4], 0.0, |[u, y, _]| {
        let [x, z] = profile(4.0 * u);
        [0.6 * x - 0.8 * y, 0.8 * x + 0.6 * y, z]
    });
    let along = |[x, y, _]: Vector| 0.6 * x + 0.8 * y;
    let pairs = projected(&mesh, &fitted(&mesh, SHARP_ANGLE), 2);
    let (flat, round): (Vec<_>, Vec<_>) = pairs.into_iter().partition(|pair| along(pair[0]) < 3.0);
    assert!(worst(&flat, |x| x[2] - profile(along(x))[1])[1] < 1e-14);
    assert!(worst(&round, |x| (along(x) - 3.0).hypot(x[2] - 1.36) - 1.0)[1] < 2e-5);
}

#[test]
fn the_angle_decides_between_a_polygon_and_a_circle() {
    let rim = (0..12).map(|k| TAU * f64::from(k) / 12.0).map(|t| [t.cos(), t.sin(), 0.0]);
    let mut builder = Builder::new(rim.chain([[0.0; 3]]).collect::<Vec<_>>());
    builder.elements(Shape::Triangle, (0..12).flat_map(|k| [12, k, (k + 1) % 12]), None);
    let disc: Mesh<Full<Simplex<U2>>> = builder.build().unwrap();
    let [round, polygon] = [31.0, 29.0].map(|degrees| fitted(&disc, degrees));
    assert_eq!([round.corners().len(), polygon.corners().len()], [0, 12]);
    assert!(worst(&projected(&disc, &round, 1), |x| norm(x) - 1.0)[1] < 1e-12);
    assert!(projected(&disc, &polygon, 1).iter().all(|&[a, b]| norm(sub(a, b)) < 1e-15));

    let curve = disc.classification(Vertex::new(0));
    let nearest = round.closest_point(curve, [1.2, 0.5, 0.0]).unwrap();
    assert!(norm(sub(nearest, [12.0 / 13.0, 5.0 / 13.0, 0.0])) < 1e-4, "{nearest:?}");
    assert_refused(Surface::fit(&distribute(&Serial, &disc, 2, 0), f64::NAN), "sharp angle");
}

#[test]
fn the_tip_of_a_cone_is_a_corner() {
    let rim = (0..16).map(|k| TAU * f64::from(k) / 16.0).map(|t| [t.cos(), t.sin(), 0.0]);
    let mut builder = Builder::new(rim.chain([[0.0, 0.0, 2.0]]).collect::<Vec<_>>());
    // The triangles face either way.
    let corners = (0..16).flat_map(|k| [16, (k + k % 2) % 16, (k + 1 - k % 2) % 16]);
    builder.elements(Shape::Triangle, corners, None);
    let surface = fitted::<Shell>(&builder.build().unwrap(), SHARP_ANGLE);
    assert_eq!((surface.corners(), surface.sharp_edges().len()), (&[16][..], 16));
}

/// A bent block, whose twelve edges are found by their angles alone.
pub fn surface_in_parts<T: Topology>(comm: Comm, seed: u64) {
    let whole = mapped::<T>(&[5, 4, 2], 0.3, |[u, v, w]| {
        let radius = 1.0 + w + 0.2 * v * v;
        [radius * u.cos(), radius * u.sin(), v]
    });
    let expected = fitted(&whole, SHARP_ANGLE);
    assert_eq!((expected.corners().len(), expected.sharp_edges().len()), (8, 44));

    let mut mesh = distribute(comm, &whole, 2 + pick(seed, 9, 14), seed);
    if pick(seed, 10, 2) == 0 {
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    }
    let surface = Surface::fit(&mesh, SHARP_ANGLE).unwrap();
    assert_eq!(surface.corners(), expected.corners());
    assert_eq!(surface.sharp_edges(), expected.sharp_edges());
    assert_eq!(projected(&whole, &surface, 2), projected(&whole, &expected, 2));
}

#[test]
fn partitions_do_not_matter() {
    for_seeds(4, |seed| {
        on_ranks(1 + pick(seed, 7, 3), seed, |comm| {
            surface_in_parts::<Reduced<Simplex<U3>>>(comm, seed);
            surface_in_parts::<Full<Mixed<U3>>>(comm, seed);
        });
    });
}
