//! Moving meshes, against the same motion of each point.

use meshloom::prelude::*;
use meshloom::vector::{Vector, add, norm, sub};

use crate::fixtures::*;
use crate::tilings::{Tiling, shift};

/// A point in each cell of each local part, ghosts included, and all its nodes.
fn nodes<T: Topology>(mesh: &Parts<T>) -> Vec<Vector> {
    let mut nodes = Vec::new();
    for part in mesh.parts() {
        let mut maps = part.cell_maps();
        nodes.extend(part.vertices().map(|vertex| part.position(vertex)));
        part.cells().for_each(|cell| nodes.extend_from_slice(maps.of(cell).unwrap().nodes()));
    }
    nodes
}

#[track_caller]
fn assert_moved<T: Topology>(mesh: &Parts<T>, before: &[Vector], map: impl Fn(Vector) -> Vector) {
    let after = nodes(mesh);
    assert_eq!(after.len(), before.len());
    for (&after, &before) in after.iter().zip(before) {
        assert!(norm(sub(after, map(before))) < 1e-12, "{before:?} went to {after:?}");
    }
    mesh.validate().unwrap();
}

fn bend([x, y, z]: Vector) -> Vector {
    [x + 0.1 * y * y, y + 0.1 * x * x, z]
}

pub fn copies_move_together<T: Topology>(comm: Comm, seed: u64) {
    let mut mesh = distribute(comm, &sample::<T>(), 2 + pick(seed, 2, 3), seed);
    shuffle(&mut mesh, 3, !seed);
    mesh.add_ghosts(Ghosts::layers(pick(seed, 3, 2))).unwrap();
    if pick(seed, 4, 3) > 0 {
        mesh.curve(Basis::lagrange(2), |_, _, point| point).unwrap();
    }
    let step = mesh.add_function::<f64>("step", Basis::lagrange(2), T::DIMENSION).unwrap();
    let (mut halo, stamp) = (mesh.halo::<f64>(Layout::p2()).unwrap(), mesh.stamp(Layout::p2()));

    let before = nodes(&mesh);
    let half = |x, u: &mut [f64]| (0..u.len()).for_each(|i| u[i] = 0.5 * (bend(x)[i] - x[i]));
    mesh.interpolate(step, half).unwrap();
    assert_eq!(stamp.has_moved(&mesh), Ok(false));
    mesh.displace(step, 2.0).unwrap();
    assert_moved(&mesh, &before, bend);
    assert_eq!((stamp.has_moved(&mesh), stamp.is_stale(&mesh)), (Ok(true), Ok(false)));

    let before = nodes(&mesh);
    mesh.deform(bend).unwrap();
    assert_moved(&mesh, &before, bend);

    let (before, offset) = (nodes(&mesh), [0.5, -2.0, 0.0]);
    mesh.move_vertices(|part, vertex| Some(add(part.position(vertex), offset))).unwrap();
    assert_moved(&mesh, &before, |x| add(x, offset));

    let before = nodes(&mesh);
    let spoilt = |part: &Part<T>, v| Some([if part.vertex_id(v) == 3 { f64::NAN } else { 0.0 }; 3]);
    assert_refused(mesh.move_vertices(spoilt), "vertex 3: the position");
    assert_refused(mesh.displace(step, f64::INFINITY), "not finite");
    let scalar = mesh.add_field::<f64>("scalar", Layout::vertices()).unwrap();
    assert_refused(mesh.displace(scalar, 1.0), "no displacement");
    assert_eq!(nodes(&mesh), before);
    let mut values = halo.zeros();
    halo.accumulate(&mesh, &mut values).unwrap();
}

pub fn matches_move_together<T: Topology>(comm: Comm, seed: u64) {
    let whole = Tiling::random(T::DIMENSION, seed).build::<T>();
    let mut mesh = distribute(comm, &whole, 1 + pick(seed, 2, 3), seed);
    mesh.add_ghosts(Ghosts::layers(1).periodic()).unwrap();
    let placed = |mesh: &Parts<T>| -> Vec<_> {
        let cells = mesh.parts().iter().flat_map(|part| part.cells().map(move |cell| (part, cell)));
        cells.map(|(part, cell)| part.ghost_transform(cell).apply(part.center(cell))).collect()
    };
    let (before, centers) = (nodes(&mesh), placed(&mesh));
    let by = Transform::affine([[1.5, -2.0, 0.0, 7.0], [2.0, 1.5, 0.0, 1.0], [0.0, 0.0, 3.0, 0.0]]);
    assert_refused(mesh.deform(|x| by.apply(x)), "would miss its periodic match");
    assert_refused(mesh.transform(&Transform::affine([[1.0; 4]; 3])), "flatten");
    assert_eq!(nodes(&mesh), before);
    mesh.transform(&by).unwrap();
    assert_moved(&mesh, &before, |x| by.apply(x));
    for (after, before) in placed(&mesh).into_iter().zip(centers) {
        assert!(norm(sub(after, by.apply(before))) < 1e-12);
    }
}

fn meshes_move<T: Topology>() {
    for_seeds(if T::DIMENSION == 3 { 2 } else { 6 }, |seed| {
        on_ranks(1 + pick(seed, 7, 3), seed, |comm| {
            copies_move_together::<T>(comm, seed);
            matches_move_together::<T>(comm, seed);
        });
    });
}
on_families!(meshes_move: mixed_2d = Mixed<U2>, mixed_3d = Mixed<U3>);

#[test]
fn matches_follow_a_vertex_and_periodic_halos_stay_good() {
    let whole = Tiling { counts: vec![3, 3], sides: vec![shift(0), shift(1)] }.build();
    on_ranks(2, 0, |comm| {
        let mut mesh: Parts<Reduced<Mixed<U2>>> = distribute(comm, &whole, 4, 3);
        mesh.add_ghosts(Ghosts::layers(1).periodic()).unwrap();
        let mut halo = mesh.halo::<f64>(Unknowns::of(Layout::vertices()).periodic()).unwrap();
        let (before, step) = (nodes(&mesh), [0.1, 0.05, 0.0]);
        let far = |x: Vector| (x == [1.0, 1.0, 0.0]).then(|| add(x, step));
        mesh.move_vertices(|part, vertex| far(part.position(vertex))).unwrap();
        let corner = |x: Vector| x.iter().all(|x| x.fract() == 0.0);
        assert_moved(&mesh, &before, |x| if corner(x) { add(x, step) } else { x });

        mesh.transform(&Transform::affine([[2., 0., 0., 0.], [0., 1., 0., 0.], [0., 0., 1., 0.]]))
            .unwrap();
        let mut ones = halo.filled(1.0);
        halo.synchronize(&mesh, &mut ones).unwrap();
        assert_eq!(halo.dot(&mesh, &ones, &ones), Ok(9.0));
    });
}

#[test]
fn curved_nodes_count_as_motion_and_must_fit_their_matches() {
    let whole = Tiling { counts: vec![1, 1], sides: vec![shift(0)] }.build();
    let mut mesh: Parts<Full<Mixed<U2>>> = distribute(&Serial, &whole, 1, 0);
    mesh.curve(Basis::lagrange(2), |_, _, point| point).unwrap();
    let stamp = mesh.stamp(Layout::vertices());
    let one_side = |[x, y, z]: Vector| [x + 0.1 * x * y * (1.0 - y), y, z];
    assert_refused(mesh.deform(one_side), "would miss its periodic match");
    assert_eq!(stamp.has_moved(&mesh), Ok(false));
    mesh.deform(|[x, y, z]| [x + 0.1 * y * (1.0 - y), y, z]).unwrap();
    assert_eq!(stamp.has_moved(&mesh), Ok(true));
}

#[test]
fn a_periodic_mesh_with_rounded_coordinates_can_move() {
    let mut whole: Mesh<Full<Mixed<U2>>> =
        Tiling { counts: vec![2, 2], sides: vec![shift(0)] }.build();
    whole.set_position(Vertex::new(0), [1e-4, 0.0, 0.0]).unwrap();
    whole.set_wider_match_tolerance(Some(1e-4)).unwrap();
    on_ranks(2, 0, |comm| {
        let mut mesh = distribute(comm, &whole, 3, 1);
        let before = nodes(&mesh);
        mesh.deform(|x| add(x, [0.0, 1.0, 0.0])).unwrap();
        let larger = Transform::affine([[1e3, 0., 0., 0.], [0., 1e3, 0., 0.], [0., 0., 1., 0.]]);
        mesh.transform(&larger).unwrap();
        assert_moved(&mesh, &before, |x| larger.apply(add(x, [0.0, 1.0, 0.0])));
    });
}

#[test]
fn integrals_are_exact_on_curved_cells_and_the_same_on_any_partition() {
    let integral = |comm: Comm, parts| {
        let mut mesh = distribute(comm, &sample::<Reduced<Mixed<U2>>>(), parts, 2);
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        mesh.curve(Basis::lagrange(2), |_, _, point| point).unwrap();
        mesh.deform(|[x, y, z]| [x, y + x * x, z]).unwrap();
        let u = mesh.add_function::<f64>("u", Basis::lagrange(2), 1).unwrap();
        mesh.interpolate(u, |[_, y, _], value| value[0] = y).unwrap();
        mesh.integrate(u, 4, |[x, ..], u| x * u[0]).unwrap()
    };
    let alone = integral(&Serial, 1);
    assert!((alone - 0.5).abs() < 1e-14, "{alone}");
    assert_eq!(on_ranks(2, 0, |comm| integral(comm, 5)), [alone; 2]);
}
