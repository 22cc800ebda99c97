//! Queries on one part, against brute force and exact values.

use std::collections::BTreeSet;

use approx::assert_abs_diff_eq;
use meshloom::prelude::*;
use meshloom::types::Family;
use meshloom::{GeometricModel, vector};

use crate::fixtures::*;
use crate::oracle::*;

/// The closure of an entity as sets of vertices, straight from the reference cells.
fn closure<T: Topology>(mesh: &Mesh<T>, entity: Entity) -> BTreeSet<BTreeSet<Vertex>> {
    let (corners, shape) = (mesh.corners(entity), mesh.shape(entity));
    let rows = (0..shape.dimension()).flat_map(|dimension| shape.entities(dimension));
    let below = rows.map(|row| corners.select(row).into_iter().collect());
    below.chain([corners.into_iter().collect()]).collect()
}

pub fn check_adjacencies<T: Topology>(mesh: &Mesh<T>) {
    let entities = all_entities(mesh);
    let sets: Vec<BTreeSet<_>> =
        entities.iter().map(|&e| mesh.corners(e).into_iter().collect()).collect();
    let closures: Vec<_> = entities.iter().map(|&entity| closure(mesh, entity)).collect();
    let wanted: BTreeSet<_> = mesh.objects().flat_map(|object| closure(mesh, object)).collect();
    assert_eq!(wanted.len(), entities.len());
    assert_eq!(wanted, sets.iter().cloned().collect());
    for (i, &entity) in entities.iter().enumerate() {
        let mut expected = vec![Vec::new(); T::DIMENSION + 1];
        for (j, &other) in entities.iter().enumerate() {
            if closures[i].contains(&sets[j]) || closures[j].contains(&sets[i]) {
                expected[mesh.shape(other).dimension()].push(other);
            }
        }
        let own = mesh.shape(entity).dimension();
        assert_eq!(mesh.bounds_nothing(entity), expected[own + 1..].iter().all(Vec::is_empty));
        for (dimension, mut expected) in expected.into_iter().enumerate() {
            let mut found: Vec<_> = mesh.adjacent(entity, dimension).collect();
            found.sort();
            expected.sort();
            assert_eq!(found, expected, "{entity:?} to dimension {dimension}");
        }
        assert_eq!(mesh.find(&sets[i].iter().copied().collect::<Vec<_>>()), Some(entity));
        assert_eq!(mesh.resolve(mesh.key(entity)), Some(entity));
    }
}

on_every_type!(adjacencies_match_brute_force);
fn adjacencies_match_brute_force<T: Topology>() {
    let mesh = non_manifold::<T>();
    mesh.validate().unwrap();
    check_adjacencies(&mesh);
    for entity in all_entities(&mesh).into_iter().step_by(5) {
        for (bridge, dimension) in
            (0..=T::DIMENSION).flat_map(|b| (0..=T::DIMENSION).map(move |d| (b, d)))
        {
            let reached = mesh.adjacent(entity, bridge).flat_map(|b| mesh.adjacent(b, dimension));
            let expected: BTreeSet<_> = reached.filter(|&other| other != entity).collect();
            assert!(mesh.neighbors(entity, bridge, dimension).eq(expected));
        }
    }
}

on_every_type!(cells_agree_with_their_sides);
fn cells_agree_with_their_sides<T: Topology>() {
    let mesh = sample::<T>();
    let total: f64 = mesh.cells().map(|cell| mesh.measure(cell)).sum();
    assert_abs_diff_eq!(total, 1.0, epsilon = 1e-14);
    for cell in mesh.cells() {
        let shape = mesh.shape(cell);
        for dimension in 0..T::DIMENSION {
            for (local, entity) in mesh.adjacent(cell, dimension).enumerate() {
                let (lie, own) = (mesh.orientation(cell, entity).unwrap(), mesh.corners(entity));
                let mut seen = mesh.corners(cell).select(shape.entities(dimension)[local]);
                seen.rotate_left(lie.rotation);
                if lie.reflected {
                    seen[1..].reverse();
                }
                assert_eq!((lie.local, seen), (local, own));
            }
        }
        // The divergence of the position is the dimension.
        let mut flux = 0.0;
        for (local, side) in mesh.adjacent(cell, T::DIMENSION - 1).enumerate() {
            flux += vector::dot(mesh.side_normal(cell, local), mesh.center(side));
            let other = mesh.adjacent(side, T::DIMENSION).find(|&other| other != cell.into());
            assert_eq!(mesh.across(cell, local).map(Entity::from), other);
        }
        assert_abs_diff_eq!(flux, T::DIMENSION as f64 * mesh.measure(cell), epsilon = 1e-14);
    }
    let mut sides = 0;
    mesh.for_each_side(|side, first, second| {
        sides += 1;
        assert!(
            mesh.adjacent(side, T::DIMENSION)
                .eq([Some(first), second].into_iter().flatten().map(Entity::from))
        );
    });
    assert_eq!(sides, mesh.count(T::DIMENSION - 1));
}

on_every_type!(a_box_is_classified_on_its_own_faces);
fn a_box_is_classified_on_its_own_faces<T: Topology>() {
    for counts in [[1, 1, 1], [3, 2, 2]] {
        let mesh: Mesh<T> = BoxMesh::new(&counts[..T::DIMENSION]).build().unwrap();
        mesh.validate().unwrap();
        let xmax = &mesh.model().group("xmax").unwrap().entities;
        for entity in all_entities(&mesh) {
            let (center, on) = (mesh.center(entity), mesh.classification(entity));
            let free = center[..T::DIMENSION].iter().filter(|&&x| 0.0 < x && x < 1.0).count();
            assert_eq!(on.dimension, free);
            assert_eq!(xmax.contains(&on), center[0] == 1.0 && free + 1 == T::DIMENSION);
        }
        assert_eq!(mesh.model().all().len(), 3usize.pow(T::DIMENSION as u32));
    }
}

fn topologies_agree<F: Family>() {
    let (mut full, mut reduced) = (non_manifold::<Full<F>>(), non_manifold::<Reduced<F>>());
    assert!(F::SHAPE == Some(Shape::Line) || reduced.heap_bytes() < full.heap_bytes());
    decorate(&mut full, false);
    decorate(&mut reduced, false);
    assert_same(&snapshot(&full), &snapshot(&reduced));
}

#[test]
fn full_and_reduced_hold_the_same() {
    topologies_agree::<Simplex<U1>>();
    topologies_agree::<Simplex<U2>>();
    topologies_agree::<Mixed<U2>>();
    topologies_agree::<Simplex<U3>>();
    topologies_agree::<Cube<U3>>();
    topologies_agree::<Mixed<U3>>();
}

#[test]
fn two_materials_get_an_interface_and_the_curve_around_it() {
    let mesh = sample::<Reduced<Cube<U3>>>();
    let counts: Vec<_> = (0..4).map(|dimension| mesh.model().entities(dimension).len()).collect();
    assert_eq!(counts, [0, 1, 3, 2]);
    let curve = mesh.model().entities(1)[0];
    assert_eq!(mesh.model().adjacent(curve, 3).len(), 2);
    let on_curve = mesh.entities(1).filter(|&edge| mesh.classification(edge) == curve);
    assert_abs_diff_eq!(on_curve.map(|edge| mesh.measure(edge)).sum::<f64>(), 4.0, epsilon = 1e-14);
    // Only what lies on a model entity of its own dimension is stored.
    assert_eq!([Kind::Edge, Kind::Face].map(|kind| mesh.stored_count(kind)), [8, 32 + 4]);
}

#[test]
fn lines_and_surfaces_lie_in_larger_spaces() {
    let points = vec![[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let mut surface = Builder::new(points.clone());
    surface.elements(Shape::Triangle, [0, 1, 2], None);
    let mesh: Mesh<Reduced<Simplex<U2>, Space<U3, f32>>> = surface.build().unwrap();
    assert_abs_diff_eq!(mesh.measure(Cell::new(0)), 0.75f64.sqrt(), epsilon = 1e-15);
    assert_eq!(mesh.points()[2].as_slice(), [0.0f32, 0.0, 1.0]);
    assert_refused(surface.build::<Full<Simplex<U2>>>(), "does not lie in a space of 2 dimensions");

    let mut line = Builder::new(points);
    let mesh: Mesh<Full<Cube<U1>, Space<U3>>> =
        line.elements(Shape::Line, [0, 1, 1, 2], None).build().unwrap();
    assert_abs_diff_eq!(mesh.measure(Cell::new(1)), 2f64.sqrt(), epsilon = 1e-15);
}

#[test]
fn inconsistent_arrays_are_refused() {
    let build = |change: &dyn Fn(&mut Builder) -> &mut Builder| {
        change(&mut Builder::new(vec![[0.0; 3]; 4])).build::<Full<Simplex<U2>>>()
    };
    assert_refused(
        build(&|b| b.elements(Shape::Triangle, [0, 1, 4], None)),
        "cell 0: a triangle has corner 4",
    );
    assert_refused(
        build(&|b| b.elements(Shape::Triangle, [0, 1, 1], None)),
        "same vertex at two corners",
    );
    assert_refused(build(&|b| b.elements(Shape::Triangle, [0, 1], None)), "no multiple");
    assert_refused(
        build(&|b| b.elements(Shape::Quadrilateral, 0..4, None)),
        "every cell is a triangle",
    );
    assert_refused(build(&|b| b.elements(Shape::Tetrahedron, 0..4, None)), "of dimension 2");
    assert_refused(build(&|b| b.vertex_ids(vec![5, 6, 5, 7])), "vertex id 5 is given twice");
    assert_refused(build(&|b| b.cell_ids(vec![1])), "0 cell ids are needed");
    assert_refused(
        Builder::new(vec![[f64::NAN; 3]]).build::<Full<Simplex<U3>>>(),
        "vertex 0: the position",
    );
    assert_refused(BoxMesh::new(&[2, 0]).build::<Full<Simplex<U2>>>(), "positive counts");
    assert_refused(BoxMesh::new(&[1 << 12; 3]).build::<Full<Simplex<U3>>>(), "32-bit indices");
    assert_refused(BoxMesh::new(&[1 << 30; 3]).build::<Full<Simplex<U3>>>(), "too large");
}
