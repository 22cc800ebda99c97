//! Refinement against what must not change, and against the result on one part.

#[path = "refinement/conformity.rs"]
pub mod conformity;
#[path = "refinement/functions.rs"]
pub mod functions;
#[path = "refinement/rounded.rs"]
mod rounded;
#[path = "refinement/snapping.rs"]
pub mod snapping;
#[path = "refinement/windows.rs"]
pub mod windows;

use std::collections::BTreeMap;

use meshloom::prelude::*;
use meshloom::types::Family;
use meshloom::vector::{Vector, add, dot, norm, sub};
use meshloom::{Corners, Key};

use crate::fixtures::*;
use crate::oracle::*;

/// Adds a field with the values of `function` in the middle of each entity.
pub fn sampled<T: Topology>(
    mesh: &mut Mesh<T>,
    name: &str,
    layout: Layout,
    function: impl Fn(Vector) -> f64,
) -> Field<f64> {
    let field = mesh.add_field(name, layout).unwrap();
    for entity in all_entities(mesh) {
        let value = function(mesh.center(entity));
        mesh.values_at_mut(field, entity).unwrap().fill(value);
    }
    field
}

#[track_caller]
fn assert_sampled<T: Topology>(mesh: &Mesh<T>, name: &str, function: impl Fn(Vector) -> f64) {
    let field = mesh.field::<f64>(name).unwrap();
    for entity in all_entities(mesh) {
        for value in mesh.values_at(field, entity).unwrap() {
            let (expected, key) = (function(mesh.center(entity)), mesh.key(entity));
            assert!(
                (value - expected).abs() < 1e-13,
                "{name} is {value}, not {expected}, on {key}"
            );
        }
    }
}

/// `mesh` refined on one part.
pub fn refined<T: Topology>(mesh: &Mesh<T>, refinement: Refinement) -> Mesh<T> {
    let mut parts = Distributed::new(&Serial as Comm, mesh.clone()).unwrap();
    let report = parts.refine(refinement).unwrap();
    parts.validate().unwrap();
    let counts = [mesh, &parts.parts()[0]].map(|mesh| mesh.count(T::DIMENSION) as u64);
    assert_eq!([report.cells_before, report.cells], counts);
    Mesh::clone(&parts.parts()[0])
}

/// The length, area or volume with its direction, which adds up over the children.
fn extent<T: Topology>(mesh: &Mesh<T>, entity: Entity) -> Vector {
    let (shape, mut points): (_, Corners<_>) = (mesh.shape(entity), mesh.positions(entity));
    if mesh.is_reversed(entity) {
        points.reverse();
    }
    let directed =
        mesh.bounds_nothing(entity) || mesh.classification(entity).dimension == shape.dimension();
    match shape.dimension() {
        1 if directed => sub(points[1], points[0]),
        2 if directed => shape.area_vector(&points),
        3 => [shape.signed_volume(&points), 0.0, 0.0],
        _ => [mesh.measure(entity), 0.0, 0.0],
    }
}

/// The extent of all that descends from each entity, and of the sides with one cell.
fn totals<T: Topology>(mesh: &Mesh<T>) -> BTreeMap<Option<(Key, ModelEntity)>, Vector> {
    let (origin, mut totals) = (mesh.tag::<Key>("origin").unwrap(), BTreeMap::new());
    let mut count = |name, extent| {
        let total = totals.entry(name).or_insert([0.0; 3]);
        *total = add(*total, extent);
    };
    for entity in mesh.tagged(origin).unwrap() {
        let name = (mesh.get_tag(origin, entity).unwrap().unwrap(), mesh.classification(entity));
        count(Some(name), extent(mesh, entity));
    }
    mesh.for_each_side(|side, _, across| {
        count(None, [if across.is_none() { mesh.measure(side) } else { 0.0 }, 0.0, 0.0]);
    });
    totals
}

/// The box's entities lie on a model entity of the dimension that their position implies.
fn assert_classified<T: Topology>(mesh: &Mesh<T>, coarse: &Mesh<T>) {
    let walls = |point: Vector| {
        let on_wall = |axis: usize| point[axis] == 0.0 || point[axis] == 1.0;
        (0..T::DIMENSION).filter(|&axis| on_wall(axis)).count()
    };
    let classes: Vec<_> = all_entities(coarse).iter().map(|&e| coarse.classification(e)).collect();
    for entity in all_entities(mesh) {
        let (on, center) = (mesh.classification(entity), mesh.center(entity));
        assert!(classes.contains(&on));
        let inside = center.iter().all(|x| (0.0..=1.0).contains(x));
        assert!(
            !inside || walls(center) == 0 || on.dimension < T::DIMENSION,
            "{center:?} is on {on}"
        );
    }
}

fn linear(point: Vector) -> f64 {
    1.0 + dot(point, [2.0, -3.0, 0.5])
}

/// A warped mesh with fields and tags, and for odd seeds a size field that it can be bisected to.
fn specimen<T: Topology>(seed: u64) -> (Mesh<T>, Refinement<'static>) {
    let mut mesh = non_manifold::<T>();
    for vertex in mesh.vertices().collect::<Vec<_>>() {
        let mut point = mesh.position(vertex);
        if mesh.classification(vertex).dimension == T::DIMENSION {
            point[0] += pick(seed, vertex.index() as u64, 100) as f64 / 4000.0;
        }
        mesh.set_position(vertex, point).unwrap();
    }
    let origin = mesh.add_tag::<Key>("origin").unwrap();
    let flat = |entity: &Entity| {
        entity.kind() != Kind::Face
            || mesh.shape(*entity).is_simplex()
            || mesh.classification(*entity).dimension == 2
    };
    let chosen = all_entities(&mesh).into_iter().filter(flat);
    for entity in chosen.filter(|&e| pick(seed, digest(mesh.key(e)), 2) == 0).collect::<Vec<_>>() {
        mesh.set_tag(origin, entity, mesh.key(entity)).unwrap();
    }
    let layout = [Layout::vertices(), Layout::p2(), Layout::q2()][pick(seed, 4, 3)];
    sampled(&mut mesh, "linear", layout.vector(2), linear);
    if seed.is_multiple_of(2) {
        return (mesh, Refinement::uniform(if T::DIMENSION < 3 { 2 } else { 1 }));
    }
    let layout = [Layout::vertices(), Layout::cells()][pick(seed, 5, 2)];
    let least = [0.01, 0.05, 0.15][T::DIMENSION - 1];
    let size = sampled(&mut mesh, "size", layout, |point| least + 0.6 * norm(point));
    (mesh, Refinement::to_size(size))
}

/// Refines a random partition, perhaps with ghosts or balancing, and expects the one-part result.
pub fn refine_at_random<T: Topology>(comm: Comm, seed: u64) -> Vec<(usize, Vec<Stored>)> {
    let (whole, refinement) = specimen::<T>(seed);
    let mut mesh = distribute(comm, &whole, 2 + pick(seed, 2, 4), seed);
    if pick(seed, 6, 2) == 0 {
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    }
    let ghosts = mesh.ghost_layers();
    mesh.refine(if pick(seed, 7, 3) == 0 { refinement.balanced() } else { refinement }).unwrap();
    assert_intact(&mesh, &snapshot(&refined(&whole, refinement)));
    assert_eq!(mesh.ghost_layers(), ghosts);
    layout(&mesh)
}

fn the_partition_does_not_matter<T: Topology>() {
    for_seeds(1, |seed| {
        for seed in [seed & !1, seed | 1] {
            let seed = seed ^ mix(T::DIMENSION as u64, u64::from(T::FULL)) & !1;
            let ranks = on_ranks(2, seed, |comm| refine_at_random::<T>(comm, seed));
            assert!(T::DIMENSION == 3 || ranks.concat() == refine_at_random::<T>(&Serial, seed));
        }
    });
}
on_every_type!(the_partition_does_not_matter);

fn children_fill_their_parents<T: Topology>() {
    for_seeds(4, |seed| {
        let (coarse, refinement) = specimen::<T>(seed);
        let fine = refined(&coarse, refinement);
        assert!(fine.count(T::DIMENSION) > coarse.count(T::DIMENSION));
        let (before, after) = (totals(&coarse), totals(&fine));
        assert!(before.keys().eq(after.keys()));
        for (name, &extent) in &before {
            assert!(
                norm(sub(after[name], extent)) < 1e-12,
                "{name:?}: {:?} {extent:?}",
                after[name]
            );
        }
        assert_sampled(&fine, "linear", linear);
        assert_classified(&fine, &coarse);
        assert_dense_ids(&fine);
        for cell in coarse.cells() {
            assert!(fine.resolve(coarse.key(cell)).is_some());
        }
        if let Ok(size) = fine.field::<f64>("size") {
            assert_fine_enough(&fine, size);
        }
    });
}
on_every_type!(children_fill_their_parents);

fn assert_dense_ids<T: Topology>(mesh: &Mesh<T>) {
    assert_eq!(mesh.vertices().map(|v| mesh.vertex_id(v) + 1).max(), Some(mesh.count(0) as u64));
    let cells = mesh.count(T::DIMENSION) as u64;
    assert_eq!(mesh.cells().map(|cell| mesh.cell_id(cell) + 1).max(), Some(cells));
}

pub fn assert_fine_enough<T: Topology>(mesh: &Mesh<T>, size: Field<f64>) {
    for cell in mesh.cells() {
        for edge in mesh.adjacent(cell, 1) {
            let ends = mesh.corners(edge).into_iter().map(Entity::from);
            let sizes = ends.chain([cell.into()]).flat_map(|at| mesh.values_at(size, at).unwrap());
            let sizes: Vec<f64> = sizes.copied().collect();
            let allowed = sizes.iter().sum::<f64>() / sizes.len() as f64;
            assert!(mesh.measure(edge) <= allowed * (1.0 + 1e-8), "{}", mesh.key(edge));
        }
    }
}

fn both_topologies_agree<F: Family>() {
    for seed in 0..4 {
        let (full, refinement) = specimen::<Full<F>>(seed);
        let reduced = refined(&specimen::<Reduced<F>>(seed).0, refinement);
        assert_same(&snapshot(&reduced), &snapshot(&refined(&full, refinement)));
    }
}

#[test]
fn full_and_reduced_give_the_same_mesh() {
    both_topologies_agree::<Mixed<U2>>();
    both_topologies_agree::<Simplex<U3>>();
}

fn quadratics_stay_exact<T: Topology>() {
    let quadratic = |[x, y, z]: Vector| x * x - 2.0 * x * y + 3.0 * y * z + z * z - x * z + y;
    let mut mesh = sample::<T>();
    for cell in mesh.cells().filter(|&c| mesh.shape(c) == Shape::Pyramid).collect::<Vec<_>>() {
        mesh.remove_with_closure(cell).unwrap();
    }
    sampled(&mut mesh, "p2", Layout::p2(), quadratic);
    sampled(&mut mesh, "q2", Layout::q2(), quadratic);
    let boxes = T::Family::SHAPE.is_some_and(|shape| !shape.is_simplex());
    let product =
        |point: Vector| point[..T::DIMENSION].iter().map(|x| x * x * f64::from(boxes)).product();
    sampled(&mut mesh, "product", Layout::q2(), product);
    let size = sampled(&mut mesh, "size", Layout::vertices(), |point| 0.05 + norm(point));
    for refinement in [Refinement::uniform(1), Refinement::to_size(size)] {
        let fine = refined(&mesh, refinement);
        assert_sampled(&fine, "p2", quadratic);
        assert_sampled(&fine, "q2", quadratic);
        assert_sampled(&fine, "product", product);
    }
}
on_every_type!(quadratics_stay_exact);

#[test]
fn what_cannot_be_interpolated_is_copied() {
    let mut mesh: Mesh<Full<Simplex<U1>>> = BoxMesh::new(&[2]).build().unwrap();
    let single = mesh.add_field::<f32>("single", Layout::vertices()).unwrap();
    let whole = mesh.add_field::<i32>("whole", Layout::vertices()).unwrap();
    let tag = mesh.add_dense_tag::<f64>("tag", 0, 0.0).unwrap();
    let constant = mesh.add_field::<f64>("constant", Layout::cells()).unwrap();
    mesh.values_mut(single, 0).unwrap().copy_from_slice(&[1.0, 2.0, 4.0]);
    mesh.values_mut(whole, 0).unwrap().copy_from_slice(&[1, 2, 4]);
    mesh.values_mut(tag, 0).unwrap().copy_from_slice(&[1.0, 2.0, 4.0]);
    mesh.values_mut(constant, 1).unwrap().copy_from_slice(&[5.0, 7.0]);
    let fine = refined(&mesh, Refinement::uniform(1));
    assert_eq!(fine.values(single, 0).unwrap(), [1.0, 2.0, 4.0, 1.5, 3.0]);
    assert_eq!(fine.values(whole, 0).unwrap(), [1, 2, 4, 1, 2]);
    assert_eq!(fine.values(tag, 0).unwrap(), [1.0, 2.0, 4.0, 1.0, 2.0]);
    assert_eq!(fine.values(constant, 1).unwrap(), [5.0, 5.0, 7.0, 7.0]);
}

/// The lowest ratio of a cell's measure to the power of its longest edge.
fn worst_shape<T: Topology>(mesh: &Mesh<T>) -> f64 {
    let longest = |cell| mesh.adjacent(cell, 1).map(|edge| mesh.measure(edge)).fold(0.0, f64::max);
    let ratios = mesh.cells().map(|c| mesh.measure(c) / longest(c).powi(T::DIMENSION as i32));
    ratios.fold(f64::MAX, f64::min)
}

fn shapes_do_not_degrade<T: Topology>() {
    let mut mesh: Mesh<T> = BoxMesh::new(&[2, 1, 1][..T::DIMENSION]).build().unwrap();
    for vertex in mesh.vertices().collect::<Vec<_>>() {
        let shift = |axis: usize| pick(axis as u64, vertex.index() as u64, 100) as f64 / 500.0;
        let shift = std::array::from_fn(|axis| if axis < T::DIMENSION { shift(axis) } else { 0.0 });
        mesh.set_position(vertex, add(mesh.position(vertex), shift)).unwrap();
    }
    let first = worst_shape(&mesh);
    assert!(worst_shape(&refined(&mesh, Refinement::uniform(2))) > first / 3.0);
    let mut mesh = Distributed::new(&Serial as Comm, mesh).unwrap();
    let size = mesh.add_field::<f64>("size", Layout::vertices()).unwrap();
    // The cells at one corner shrink to a millionth of the mesh.
    for part in mesh.parts_mut() {
        let corner = part.position(Vertex::new(1));
        let distances = part.vertices().map(|vertex| norm(sub(part.position(vertex), corner)));
        let sizes: Vec<_> = distances.map(|distance| 1e-6 + 1.5 * distance).collect();
        part.values_mut(size, 0).unwrap().copy_from_slice(&sizes);
    }
    let rounds = mesh.refine(Refinement::to_size(size)).unwrap().rounds;
    let worst = worst_shape(&mesh.parts()[0]);
    assert!(rounds >= 18 && worst > first / 4.0, "{worst} after {rounds} rounds, from {first}");
    assert_dense_ids(&mesh.parts()[0]);
}

#[test]
fn triangles_keep_their_shape() {
    shapes_do_not_degrade::<Full<Simplex<U2>>>();
}

#[test]
fn tetrahedra_keep_their_shape() {
    shapes_do_not_degrade::<Full<Simplex<U3>>>();
}
