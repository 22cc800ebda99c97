//! Locating points and evaluating fields there, against brute force.

use meshloom::ErrorKind;
use meshloom::locate::{Location, Locator};
use meshloom::prelude::*;
use meshloom::vector::{Vector, add, norm, scale, sub};

use super::meshes::{Any, Arrays, assert_close, function, noise};
use crate::fixtures::{Comm, Parts, assert_refused, on_ranks, sample, shuffle};

fn linear([x, y, z]: Vector) -> f64 {
    5.0 + x - 2.0 * y + 0.5 * z
}

/// In and around the unit box, and different on each rank.
fn cloud(count: u64, dimension: usize, seed: u64) -> Vec<Vector> {
    let along = |i: u64, k: usize| {
        if k < dimension { 0.5 + 0.6 * noise(seed, 3 * i + k as u64) } else { 0.0 }
    };
    (0..count).map(|i| [0, 1, 2].map(|k| along(i, k))).collect()
}

/// The lowest id of all cells that hold the point.
fn brute_force<T: Topology>(mesh: &Mesh<T>, point: Vector) -> Option<u64> {
    let mut maps = mesh.cell_maps();
    let holds = |&cell: &Cell| {
        let is_near = norm(sub(mesh.center(cell), point)) < 0.6;
        is_near
            && maps
                .of(cell)
                .unwrap()
                .inverse(point)
                .is_some_and(|at| mesh.shape(cell).reference_depth(at) > -1e-12)
    };
    mesh.cells().filter(holds).map(|cell| mesh.cell_id(cell)).min()
}

fn position<T: Topology>(mesh: &Mesh<T>, at: &Location) -> Vector {
    let cell = mesh.cells().find(|&cell| mesh.cell_id(cell) == at.id).unwrap();
    mesh.cell_maps().of(cell).unwrap().position(at.reference)
}

pub fn points_are_found_as_by_brute_force<T: Topology>(comm: Comm, seed: u64) {
    let arrays = Arrays::of(&sample::<T>()).shaken(seed, 0.02);
    let (whole, mut mesh) = (arrays.build::<T>(), arrays.split::<T>(comm, 4, seed));
    mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    let field = function(&mut mesh, "p2", linear);
    // Vertices and the middles of edges lie in several cells, and the last rank asks for nothing.
    let mut points = cloud(30, T::DIMENSION, seed + comm.rank() as u64);
    points.extend(
        (0..2).flat_map(|d| whole.entities(d).step_by(7).map(|entity| whole.center(entity))),
    );
    points.truncate(if comm.rank() == 2 { 0 } else { 70 });
    let locator = Locator::new(&mesh).unwrap();
    let (found, nearest) =
        (locator.locate(&mesh, &points).unwrap(), locator.nearest(&mesh, &points).unwrap());
    let (values, gradients) = (
        locator.values(&mesh, field, &found).unwrap(),
        locator.gradients(&mesh, field, &nearest).unwrap(),
    );
    for (i, &point) in points.iter().enumerate() {
        assert_eq!(found[i].map(|at| at.id), brute_force(&whole, point), "{point:?}");
        let (near, clamped) = (nearest[i].unwrap(), point.map(|x| x.clamp(0.0, 1.0)));
        assert!(norm(sub(position(&whole, &near), clamped)) < 1e-7, "{point:?} {near:?}");
        assert!((near.distance - norm(sub(point, clamped))).abs() < 1e-12);
        assert!(found[i].map_or(values[i].is_nan(), |at| at == near
            && (values[i] - linear(point)).abs() < 1e-12));
        let slopes = [1.0, -2.0, 0.5].into_iter().zip(gradients[i]).take(T::DIMENSION);
        let is_apex = near.reference[2] > 1.0 - 1e-9;
        slopes.for_each(|(exact, slope)| {
            assert!(is_apex || (exact - slope).abs() < 1e-9, "{near:?}")
        });
        if let Some(part) = mesh.part(near.part) {
            assert!(part.cell_id(near.cell) == near.id && !part.is_ghost(near.cell));
        }
    }
    // Any hints give the same answers.
    let moved: Vec<_> =
        points.iter().map(|&at| add(scale(at, 0.9), scale(points[0], 0.1))).collect();
    assert_eq!(locator.locate_from(&mesh, &moved, &nearest), locator.locate(&mesh, &moved));
    assert_eq!(locator.locate_from(&mesh, &points, &found), Ok(found));
}

#[test]
fn all_shapes_agree_with_brute_force() {
    on_ranks(3, 0, |comm| points_are_found_as_by_brute_force::<Any<U1>>(comm, 0));
    on_ranks(3, 1, |comm| points_are_found_as_by_brute_force::<Any<U2>>(comm, 1));
    on_ranks(1, 2, |comm| points_are_found_as_by_brute_force::<Any<U3>>(comm, 2));
    on_ranks(2, 3, |comm| points_are_found_as_by_brute_force::<Reduced<Simplex<U3>>>(comm, 3));
}

fn all_found<T: Topology>(mesh: &Parts<T>, points: &[Vector]) -> bool {
    Locator::new(mesh).unwrap().locate(mesh, points).unwrap().iter().all(Option::is_some)
}

#[test]
fn no_point_slips_through_a_large_tiny_flattened_or_distant_mesh() {
    let arrays = Arrays::simplices::<Any<U2>>(14).shaken(1, 0.02);
    for (size, squeeze, shift) in
        [(1.0, 1.0, 0.0), (1e-15, 1.0, 0.0), (1e15, 1.0, 0.0), (1.0, 1e-6, 0.0), (1.0, 1.0, 1e6)]
    {
        let mesh = arrays
            .mapped(|[x, y, z]| [shift + size * x, shift + size * squeeze * y, z])
            .whole::<Any<U2>>();
        let part = &mesh.parts()[0];
        let points: Vec<_> =
            (0..3).flat_map(|d| part.entities(d)).map(|entity| part.center(entity)).collect();
        assert!(all_found(&mesh, &points), "{size} {squeeze} {shift}");
        assert!(!all_found(&mesh, &[[shift + 1.001 * size, shift, 0.0]]));
    }
}

#[test]
fn curved_cells_hold_what_bulges_out_of_their_corners() {
    let sector =
        |[r, t, _]: Vector| [(1.0 + r) * (1.5 * t).cos(), (1.0 + r) * (1.5 * t).sin(), 0.0];
    on_ranks(2, 0, |comm| {
        let mut mesh = Arrays::cubes::<Any<U2>>(2).mapped(sector).split::<Any<U2>>(comm, 3, 0);
        let bulging = [sector([0.99, 0.25, 0.0])];
        assert!(!all_found(&mesh, &bulging));
        let round = |part: &Part<Any<U2>>, entity, at: Vector| {
            let radii =
                part.positions(entity).iter().map(|&corner| norm(corner)).collect::<Vec<_>>();
            if radii.iter().all(|r| (r - radii[0]).abs() < 1e-9) {
                scale(at, radii[0] / norm(at))
            } else {
                at
            }
        };
        mesh.curve(Basis::lagrange(3), round).unwrap();
        let (field, locator) = (function(&mut mesh, "p3", linear), Locator::new(&mesh).unwrap());
        let points = [bulging[0], sector([-0.02, 0.25, 0.0]), sector([3.0, 0.3, 0.0])];
        let found = locator.locate(&mesh, &points).unwrap();
        assert_close(locator.values(&mesh, field, &found).unwrap()[0], linear(bulging[0]), 1e-13);
        assert_eq!(found[1..], [None, None]);
        let nearest = locator.nearest(&mesh, &points).unwrap();
        assert_close(nearest[1].unwrap().distance, 0.02, 0.05);
        assert_close(nearest[2].unwrap().distance, 2.0, 1e-3);
    });
}

#[test]
fn a_surface_holds_only_its_own_points_and_labels_are_not_averaged() {
    type Surface = Full<Mixed<U2>, Space<U3>>;
    let tilt = |[x, y, z]: Vector| [0.6 * x - 0.8 * z, y, 0.8 * x + 0.6 * z];
    let mut mesh = Arrays::simplices::<Surface>(4).mapped(tilt).whole::<Surface>();
    let label = mesh.add_dense_tag("label", 0, 0.0).unwrap();
    mesh.fill(label, |part, vertex, label| label[0] = 4.0 * part.center(vertex)[1]).unwrap();
    let points = [tilt([0.3, 0.7, 0.0]), tilt([0.3, 0.3, 0.01]), [f64::NAN; 3]];
    let locator = Locator::new(&mesh).unwrap();
    let (found, nearest) =
        (locator.locate(&mesh, &points).unwrap(), locator.nearest(&mesh, &points).unwrap());
    assert!(found[0].is_some() && found[1].is_none() && nearest[2].is_none());
    assert_close(nearest[1].unwrap().distance, 0.01, 1e-12);
    assert_eq!(locator.values(&mesh, label, &nearest).unwrap()[..2], [3.0, 1.0]);
}

#[test]
fn a_mesh_that_has_moved_or_changed_is_refused() {
    on_ranks(2, 0, |comm| {
        let mut mesh = Arrays::simplices::<Any<U2>>(3).split::<Any<U2>>(comm, 2, 0);
        let (field, points) = (function(&mut mesh, "p1", linear), cloud(20, 2, 1));
        let opaque = mesh.add_field::<f64>("flux", Layout::new([0, 1, 0, 0])).unwrap();
        let locator = Locator::new(&mesh).unwrap();
        let found = locator.locate(&mesh, &points).unwrap();
        assert_refused(locator.values(&mesh, opaque, &found), "no basis");
        assert_refused(
            locator.locate_from(&mesh, &points, &found[comm.rank()..]),
            "one hint for each",
        );

        let mut moved = mesh.clone();
        for part in moved.parts_mut().filter(|part| part.id() == 1) {
            let vertex = part.vertices().next().unwrap();
            part.set_position(vertex, add(part.position(vertex), [0.01, 0.0, 0.0])).unwrap();
        }
        assert_refused(locator.locate(&moved, &points), "has moved");
        shuffle(&mut mesh, 3, 1);
        mesh.compact().unwrap();
        assert_eq!(locator.values(&mesh, field, &found).unwrap_err().kind(), ErrorKind::Stale);
        assert_refused(
            Locator::new(&mesh).unwrap().values(&mesh, field, &found),
            "of another mesh",
        );
    });
}
