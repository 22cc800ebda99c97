//! Iterators by shape, model entity and group, and the cursor, against geometry.

use std::collections::BTreeSet;

use meshloom::prelude::*;

use crate::fixtures::*;
use crate::oracle::all_entities;

fn sorted(entities: impl Iterator<Item = Entity>) -> Vec<Entity> {
    BTreeSet::from_iter(entities).into_iter().collect()
}

fn on_xmin<T: Topology>(mesh: &Mesh<T>, dimension: usize) -> Vec<Entity> {
    sorted(mesh.entities(dimension).filter(|&entity| mesh.center(entity)[0] == 0.0))
}

fn selections_match_brute_force<T: Topology>() {
    let mesh = non_manifold::<T>();
    let all = all_entities(&mesh);
    for &shape in Shape::ALL {
        let expected = all.iter().copied().filter(|&entity| mesh.shape(entity) == shape);
        assert_eq!(sorted(mesh.of_shape(shape)), sorted(expected));
    }
    for &on in mesh.model().all() {
        let there = Vec::from_iter(all.iter().copied().filter(|&e| mesh.classification(e) == on));
        for dimension in 0..=T::DIMENSION + 1 {
            let from = |lowest, highest| {
                let fits = |e: &&Entity| (lowest..=highest).contains(&mesh.shape(**e).dimension());
                sorted(there.iter().filter(fits).flat_map(|&e| mesh.adjacent(e, dimension)))
            };
            assert_eq!(
                sorted(mesh.classified_on(on, dimension).unwrap()),
                from(dimension, dimension)
            );
            assert_eq!(mesh.in_closure(on, dimension).unwrap(), from(dimension, 3));
        }
    }
    assert_refused(mesh.group_vertices("inlet"), "no group \"inlet\"");
    assert_refused(mesh.in_closure(ModelEntity::new(1, 99), 0), "no model curve 99");
}
on_families!(selections_match_brute_force: lines = Simplex<U1>, mixed_2d = Mixed<U2>, mixed_3d = Mixed<U3>);

fn groups_are_complete_on_every_copy_and_ghost<T: Topology>() {
    let whole: Mesh<T> = BoxMesh::new(&[3, 3, 3][..T::DIMENSION]).build().unwrap();
    on_ranks(2, 0, |comm| {
        let mut mesh = Distributed::new(comm, whole.clone()).unwrap();
        mesh.migrate(&plan_by(&mesh, 9, |part, cell| pick(1, digest(part.key(cell)), 9))).unwrap();
        // Some part touches the side without having a piece of it, or this would prove nothing.
        let short = |part: &Part<T>| Mesh::in_closure(part, "xmin", 0).unwrap() != on_xmin(part, 0);
        assert!(mesh.network().any(mesh.parts().iter().any(short)).unwrap());
        for _ in 0..2 {
            for dimension in 0..T::DIMENSION {
                let expected = mesh.parts().iter().map(|part| on_xmin(part, dimension));
                assert_eq!(mesh.in_closure("xmin", dimension).unwrap(), Vec::from_iter(expected));
            }
            mesh.add_ghosts(Ghosts::layers(1).through_vertices()).unwrap();
        }
        assert_refused(mesh.group_vertices(["xmin", "xmax"][comm.rank()]), "disagree");
    });
}
on_families!(groups_are_complete_on_every_copy_and_ghost: tetrahedra = Simplex<U3>);

fn a_cursor_outlives_edits<T: Topology>() {
    for dimension in 0..=T::DIMENSION {
        let mut mesh = sample::<T>();
        let mut waiting = BTreeSet::from_iter(mesh.entities(dimension).map(|e| mesh.key(e)));
        let (mut cursor, mut step) = (mesh.cursor(dimension), 0);
        while let Some(entity) = cursor.next(&mesh).unwrap() {
            assert!(waiting.remove(&mesh.key(entity)), "it is new, or was visited before");
            step += 1;
            // Moves some cell to new vertices, which removes and adds entities of every dimension.
            let cell = mesh.cells().nth(pick(2, step, mesh.count(T::DIMENSION))).unwrap();
            let (shape, on, points) =
                (mesh.shape(cell), mesh.classification(cell), mesh.positions(cell));
            mesh.remove_with_closure(cell).unwrap();
            let corners = Vec::from_iter(points.iter().map(|&p| mesh.add_vertex(p, on).unwrap()));
            mesh.add(shape, &corners, on).unwrap();
        }
        assert!(!waiting.is_empty() && waiting.iter().all(|&key| mesh.resolve(key).is_none()));
        mesh.compact().unwrap();
        assert_refused(cursor.next(&mesh), "renumbered");
    }
}
on_families!(a_cursor_outlives_edits: mixed_3d = Mixed<U3>);
