//! Refinement with what surrounds it: matches, stacks, the model's shape, balance and refusals.

use std::f64::consts::PI;

use meshloom::GeometricModel;
use meshloom::periodic::VertexPairs;
use meshloom::prelude::*;
use meshloom::vector::{Vector, norm, scale, sub};

use crate::fixtures::*;
use crate::oracle::*;
use crate::refinement::{assert_fine_enough, refined, sampled};

type Triangles = Full<Simplex<U2>>;

/// Refines a random partition on two ranks, and returns what it has in common with one part.
fn refined_apart<T: Topology>(whole: &Mesh<T>, refinement: Refinement, seed: u64) -> Mesh<T> {
    let fine = refined(whole, refinement);
    let expected = snapshot(&fine);
    on_ranks(2, seed, |comm| {
        let mut mesh = distribute(comm, whole, 3, seed);
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        mesh.refine(refinement).unwrap();
        assert_intact(&mesh, &expected);
    });
    fine
}

fn periodic_walls_are_refined_alike<T: Topology>() {
    for_seeds(2, |seed| {
        let (axes, counts) = (&[0, 1, 2][..T::DIMENSION], &[3, 1, 2][..T::DIMENSION]);
        let mut mesh: Mesh<T> = BoxMesh::new(counts).periodic(axes).build().unwrap();
        let size = sampled(&mut mesh, "size", Layout::vertices(), |point| 0.1 + 0.8 * norm(point));
        for refinement in [Refinement::uniform(1), Refinement::to_size(size)] {
            let fine = refined_apart(&mesh, refinement, seed);
            for entity in all_entities(&fine) {
                let center = fine.center(entity);
                let walls = axes.iter().filter(|&&a| center[a] == 0.0 || center[a] == 1.0).count();
                assert_eq!(fine.matches(entity).count() + 1, 1 << walls, "at {center:?}");
            }
        }
    });
}
on_families!(periodic_walls_are_refined_alike: lines = Simplex<U1>, triangles = Simplex<U2>,
    tetrahedra = Simplex<U3>, hexahedra = Cube<U3>);

/// A wedge of 30 degrees from two prisms or six tetrahedra, whose longest edges at each end match.
#[test]
fn a_sector_that_is_periodic_along_its_axis_is_refined_alike() {
    let turn = Transform::rotation([0.0; 3], [0.0, 0.0, 1.0], PI / 6.0);
    let lift = Transform::translation([0.0, 0.0, 1.0]);
    let ring = |z| [[0.0, 0.0, z], [1.0, 0.0, z], turn.apply([1.0, 0.0, z])];
    let mut builder = Builder::new([ring(0.0), ring(0.5), ring(1.0)].concat());
    builder.vertex_ids(vec![0, 1, 2, 3, 4, 5, 6, 8, 7]);
    builder.elements(Shape::Prism, (0..6).chain(3..9), None);
    let mut mesh: Mesh<Full<Mixed<U3>>> = builder.build().unwrap();
    let around = VertexPairs::new(vec![[1, 2], [4, 5], [8, 7]], Some(turn));
    let along = VertexPairs::new(vec![[0, 6], [1, 8], [2, 7]], Some(lift));
    mesh.match_vertices(&[around, along]).unwrap();
    let size = sampled(&mut mesh, "size", Layout::vertices(), |[x, _, z]| 0.2 + 0.3 * x + z);
    for refinement in [Refinement::uniform(2), Refinement::to_size(size)] {
        let fine = refined_apart(&mesh, refinement, 1);
        fine.for_each_side(|side, _, across| {
            let outer =
                fine.center(side)[0] + fine.center(side)[1] * (PI / 12.0).tan() > 1.0 - 1e-9;
            assert_eq!(fine.is_matched(side), across.is_none() && !outer);
        });
    }
}

/// Three thin layers of prisms on the floor of a box of tetrahedra.
fn boundary_layer<T: Topology>() -> Mesh<T> {
    let core: Mesh<Full<Simplex<U3>>> = BoxMesh::new(&[2, 2, 1]).build().unwrap();
    let mut points: Vec<_> = core.vertices().map(|vertex| core.position(vertex)).collect();
    let count = points.len();
    for layer in 1..=3 {
        let lowered = |vertex| sub(core.position(vertex), [0.0, 0.0, 0.01 * f64::from(layer)]);
        points.extend(core.vertices().map(lowered));
    }
    let mut builder = Builder::new(points);
    let corners = core.cells().flat_map(|cell| core.cell_vertices(cell));
    builder.elements(Shape::Tetrahedron, corners.map(Vertex::index), None);
    for floor in core.entities(2).filter(|&face| core.center(face)[2] == 0.0) {
        for layer in 0..3 {
            let at = |layer: usize| {
                core.corners(floor).into_iter().map(move |v| v.index() + layer * count)
            };
            builder.elements(Shape::Prism, at(layer + 1).chain(at(layer)), None);
        }
    }
    let mut mesh: Mesh<T> = builder.build().unwrap();
    for unused in mesh.vertices().filter(|&v| mesh.bounds_nothing(v)).collect::<Vec<_>>() {
        mesh.remove(unused).unwrap();
    }
    mesh
}

fn stacks_stay_stacks<T: Topology>() {
    let mut whole = boundary_layer::<T>();
    let size = sampled(&mut whole, "size", Layout::vertices(), |point| 0.1 + norm(point));
    assert_eq!(whole.add_stacks(Wall::boundary()).unwrap(), 8);
    for (refinement, layers) in [(Refinement::uniform(1), 6), (Refinement::to_size(size), 3)] {
        on_ranks(2, 0, |comm| {
            let mut mesh = Distributed::new(comm, whole.clone()).unwrap();
            mesh.partition(Rcb, 3).unwrap();
            mesh.refine(refinement.balanced()).unwrap();
            mesh.validate().unwrap();
            let Some(fine) = mesh.gather().unwrap() else { return };
            let prisms = fine.cells().filter(|&cell| fine.shape(cell) == Shape::Prism).count();
            assert!(prisms > 24 && fine.part_sets().count() * layers == prisms);
            for stack in fine.part_sets().map(|set| fine.part_set_cells(set).unwrap()) {
                let step = 0.03 / layers as f64;
                for (layer, &cell) in stack.iter().enumerate() {
                    let offset = sub(fine.center(cell), fine.center(stack[0]));
                    assert!(norm(sub(offset, [0.0, 0.0, step * layer as f64])) < 1e-12);
                }
                assert!(stack.len() == layers && fine.center(stack[0])[2] < step - 0.03);
            }
        });
    }
    assert_fine_enough(&refined(&whole, Refinement::to_size(size)), size);
}
on_families!(stacks_stay_stacks: mixed_3d = Mixed<U3>);

/// Every curve is the circle of this radius around the middle of the unit square.
struct Circle(f64);

impl GeometricModel for Circle {
    fn entities(&self, _: usize) -> Vec<ModelEntity> {
        Vec::new()
    }

    fn boundary(&self, _: ModelEntity) -> Vec<ModelEntity> {
        Vec::new()
    }

    fn closest_point(&self, entity: ModelEntity, point: Vector) -> Option<Vector> {
        assert_eq!(entity.dimension, 1);
        let outwards = sub(point, [0.5, 0.5, 0.0]);
        Some(sub([0.5, 0.5, 0.0], scale(outwards, -self.0 / norm(outwards))))
    }
}

#[test]
fn snapping_turns_a_square_into_a_disk() {
    let square: Mesh<Full<Cube<U2>>> = BoxMesh::new(&[1, 1]).build().unwrap();
    let disk = refined_apart(&square, Refinement::uniform(4).snap_to(&Circle(0.5f64.sqrt())), 0);
    let area: f64 = disk.cells().map(|cell| disk.measure(cell)).sum();
    assert!((area - 64.0 * 0.25 * (PI / 32.0).sin()).abs() < 1e-13, "{area} is not a 64-gon's");
}

#[test]
fn predictive_balancing_evens_out_a_graded_refinement() {
    let mut whole: Mesh<Triangles> = BoxMesh::new(&[8, 8]).build().unwrap();
    let size = sampled(&mut whole, "size", Layout::vertices(), |point| 0.002 + 0.15 * norm(point));
    let plain = Refinement::to_size(size);
    let [(without, cells), (with, same)] = [plain, plain.balanced()].map(|refinement| {
        let mut mesh = Distributed::new(&Serial as Comm, whole.clone()).unwrap();
        mesh.partition(Rib, 8).unwrap();
        let cells = mesh.refine(refinement).unwrap().cells;
        (mesh.quality().unwrap().imbalance[2], cells)
    });
    assert!(with <= 1.15 && without > 3.0 && cells == same, "{with}, and {without} without");
}

/// Runs a refinement that must fail on every rank, and leave every part as it was.
fn assert_undone<T: Topology>(whole: &Mesh<T>, refinement: Refinement, cause: &str) {
    on_ranks(3, 0, |comm| {
        let mut mesh = distribute(comm, whole, 2, 1);
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        let before = layout(&mesh);
        assert_refused(mesh.refine(refinement), cause);
        assert!(layout(&mesh) == before, "{cause}");
        mesh.validate().unwrap();
    });
}

#[test]
fn bad_sizes_are_refused() {
    for layout in [Layout::vertices(), Layout::cells()] {
        for (bad, cause) in
            [(0.0, "size 0,"), (-1.0, "size -1,"), (f64::NAN, "size NaN,"), (1e-300, "precision")]
        {
            let mut mesh = sample::<Triangles>();
            let size =
                sampled(&mut mesh, "size", layout, |[x, y, _]| if x + y > 1.7 { bad } else { 0.1 });
            assert_undone(&mesh, Refinement::to_size(size), cause);
        }
    }
    let mut mesh = sample::<Full<Mixed<U3>>>();
    let vector = sampled(&mut mesh, "vector", Layout::cells().vector(2), |_| 0.1);
    assert_undone(&mesh, Refinement::to_size(vector), "one value on each cell");
}

#[test]
fn results_that_are_too_large_are_refused() {
    let mut mesh = sample::<Triangles>();
    assert_undone(&mesh, Refinement::uniform(2).cell_limit(511), "512 cells, but the limit is 511");
    assert_eq!(refined(&mesh, Refinement::uniform(2).cell_limit(512)).count(2), 512);
    assert_undone(&mesh, Refinement::uniform(14), "32-bit indices");
    assert_undone(&mesh, Refinement::uniform(usize::MAX), "32-bit indices");
    let tiny = sampled(&mut mesh, "tiny", Layout::cells(), |_| 1e-6);
    assert_undone(&mesh, Refinement::to_size(tiny), "32-bit indices");
    // Only the last round shows that this is one cell too many.
    let size = sampled(&mut mesh, "size", Layout::vertices(), |point| 0.01 + 0.3 * norm(point));
    let limit = refined(&mesh, Refinement::to_size(size)).count(2) as u64 - 1;
    assert_undone(&mesh, Refinement::to_size(size).cell_limit(limit), "the limit is");
    assert_undone(&mesh, Refinement::to_size(size).cell_limit(limit).balanced(), "the limit is");
}

#[test]
fn a_result_that_no_memory_holds_is_refused() {
    let mut mesh =
        distribute(&Serial, &BoxMesh::new(&[64, 32]).build::<Triangles>().unwrap(), 1, 0);
    // Each part has few enough cells for its indices, and all together take over 200 terabytes.
    mesh.partition(Rib, 4096).unwrap();
    assert_refused(mesh.refine(Refinement::uniform(15)), "GB of memory");
}

#[test]
fn a_failure_on_the_way_loses_nothing() {
    let mesh = sample::<Triangles>();
    assert_undone(&mesh, Refinement::uniform(1).snap_to(&Circle(0.1)), "inside out");
    assert_undone(&mesh, Refinement::uniform(1).snap_to(&Circle(f64::NAN)), "not finite");
    on_ranks(2, 0, |comm| {
        let mut parts = distribute(comm, &mesh, 2, 0);
        assert_refused(
            parts.refine(Refinement::uniform(comm.rank())),
            "disagree about how to refine",
        );
    });
}

#[test]
fn what_is_fine_enough_is_left_alone() {
    let mut whole = sample::<Triangles>();
    let size = sampled(&mut whole, "size", Layout::vertices(), |_| f64::INFINITY);
    let mut mesh = distribute(&Serial, &whole, 40, 0);
    let before = layout(&mesh);
    for refinement in [Refinement::uniform(0), Refinement::to_size(size)] {
        assert_eq!(mesh.refine(refinement).unwrap().rounds, 0);
        assert!(layout(&mesh) == before);
    }
    assert_eq!(mesh.refine(Refinement::uniform(1)).unwrap().cells, 128);
    mesh.validate().unwrap();
}

fn example<T: Topology>(name: &str) -> Mesh<T> {
    meshloom::io::read(format!("{}/examples/meshes/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn a_mixed_mesh_from_gmsh_stays_conforming() {
    let mut mesh =
        Distributed::new(&Serial as Comm, example::<Full<Mixed<U3>>>("mixed.msh")).unwrap();
    mesh.partition(Rib, 3).unwrap();
    assert_eq!(mesh.refine(Refinement::uniform(1)).unwrap().cells, 8 * 3134 + 2 * 43);
    assert!((mesh.measure().unwrap() - 1.0).abs() < 1e-13);
    // A side that hung would be counted twice, and change the Euler characteristic of the cube.
    let [vertices, edges, faces, cells] = [0, 1, 2, 3].map(|d| mesh.count(d).unwrap());
    assert_eq!(vertices + faces, edges + cells + 1);
}

#[test]
fn the_cut_faces_of_a_sector_from_gmsh_stay_matched() {
    let mut whole = example::<Full<Simplex<U3>>>("periodic_sector.msh");
    let area = |mesh: &Mesh<_>| mesh.matched(2).map(|face| mesh.measure(face)).sum::<f64>();
    let size = sampled(&mut whole, "size", Layout::vertices(), |point| 0.04 + 0.5 * norm(point));
    let fine = refined(&whole, Refinement::to_size(size));
    assert!(fine.matched(2).count() > whole.matched(2).count());
    assert!((area(&fine) - area(&whole)).abs() < 1e-13);
}
