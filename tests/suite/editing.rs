//! Adding and removing entities, and the data on them.

use meshloom::prelude::*;
use meshloom::types::Family;
use meshloom::{ErrorKind, Key};

use crate::fixtures::*;
use crate::oracle::*;
use crate::topology::check_adjacencies;

/// Removes, puts back and reclassifies entities, choosing by key so that any topology does the same.
fn edit<T: Topology>(seed: u64) -> Snapshot {
    let (mut mesh, mut removed) = (non_manifold::<T>(), Vec::new());
    decorate(&mut mesh, seed.is_multiple_of(3));
    for step in 0..40 {
        let choice = |entity: &Entity| mix(mix(seed, step), digest(mesh.key(*entity)));
        let Some(object) = mesh.objects().min_by_key(choice) else { break };
        let any = all_entities(&mesh).into_iter().min_by_key(choice).unwrap();
        let ids: Vec<_> = mesh.corners(object).iter().map(|&v| mesh.vertex_id(v)).collect();
        let description = (mesh.shape(object), ids, mesh.classification(object));
        match pick(seed, step, 6) {
            0 | 1 => mesh.remove(object).map(|()| removed.push(description)).unwrap(),
            2 => mesh.remove_with_closure(object).map(|()| removed.push(description)).unwrap(),
            3 => mesh.classify(any, ModelEntity::new(T::DIMENSION, 2)).unwrap(),
            _ => {
                let Some((shape, ids, on)) = removed.pop() else { continue };
                let corners: Option<Vec<_>> =
                    ids.iter().map(|&id| mesh.vertex_with_id(id)).collect();
                if let Some(corners) = corners.filter(|corners| mesh.find(corners).is_none()) {
                    mesh.add(shape, &corners, on).unwrap();
                }
            }
        }
    }
    mesh.validate().unwrap();
    check_adjacencies(&mesh);
    let before = snapshot(&mesh);
    mesh.compact().unwrap();
    mesh.validate().unwrap();
    assert_eq!(mesh.connectivity().unwrap().len(), mesh.count(T::DIMENSION));
    assert_same(&snapshot(&mesh), &before);
    before
}

fn edits_agree<F: Family>(seed: u64) {
    assert_same(&edit::<Full<F>>(seed), &edit::<Reduced<F>>(seed));
}

#[test]
fn random_edits_leave_both_topologies_alike() {
    for_seeds(10, edits_agree::<Simplex<U1>>);
    for_seeds(10, edits_agree::<Mixed<U2>>);
    for_seeds(3, edits_agree::<Simplex<U3>>);
    for_seeds(6, edits_agree::<Mixed<U3>>);
}

on_families!(misuse_changes_nothing: tetrahedra = Simplex<U3>);
fn misuse_changes_nothing<T: Topology>() {
    let mut mesh = sample::<T>();
    let (gone, kept) = (Cell::new(0), Cell::new(1));
    let tag = mesh.add_tag::<[i32; 2]>("pair").unwrap();
    let old = mesh.add_dense_tag("old", 3, 1.5f32).unwrap();
    mesh.remove_field(old).unwrap();
    mesh.remove(gone).unwrap();
    let (before, face, on) =
        (snapshot(&mesh), mesh.adjacent(kept, 2).as_slice()[0], mesh.classification(kept));

    assert_refused(mesh.remove(face), "still bounds something");
    assert_refused(mesh.remove(Vertex::new(0)), "still bounds something");
    assert_eq!(mesh.remove(gone).unwrap_err().kind(), ErrorKind::Stale);
    assert_refused(mesh.set_tag(tag, gone, [1, 2]), "was removed");
    assert_refused(mesh.get_tag(tag, Cell::new(1 << 40)), "another mesh");
    assert_refused(mesh.values(old, 3), "was removed");
    assert_refused(mesh.tag::<f64>("pair"), "holds [i32; 2], not f64");
    assert_refused(mesh.field::<[i32; 2]>("pair"), "is a sparse tag");
    assert_refused(mesh.add_field::<f64>("pair", Layout::cells()), "already");
    assert_refused(
        mesh.add(Shape::Tetrahedron, &mesh.corners(kept), on),
        "has these vertices already",
    );
    assert_refused(
        mesh.add(Shape::Line, &[0, 20].map(Vertex::new), ModelEntity::new(1, 99)),
        "no model curve 99",
    );
    assert_refused(mesh.classify(kept, ModelEntity::new(2, 1)), "cannot lie on");
    assert_refused(mesh.connectivity(), "compact");
    assert_same(&snapshot(&mesh), &before);
}

on_families!(tags_hold_their_values: tetrahedra = Simplex<U3>);
fn tags_hold_their_values<T: Topology>() {
    let mut mesh = sample::<T>();
    let edge = mesh.entities(1).nth(30).unwrap();
    let (partner, weights) =
        (mesh.add_tag::<Key>("partner").unwrap(), mesh.add_dense_tag("w", 2, [1u8, 2, 3]).unwrap());
    let (cell, key) = (Cell::new(9), mesh.key(Cell::new(9)));
    mesh.set_tag(partner, edge, key).unwrap();
    assert_eq!(mesh.tagged(partner).unwrap().collect::<Vec<_>>(), [edge]);
    assert_eq!(mesh.values(weights, 2).unwrap(), vec![[1, 2, 3]; mesh.count(2)]);
    assert_refused(mesh.values(weights, 1), "no values on entities of dimension 1");

    // A reference finds its entity after renumbering.
    let edge = mesh.key(edge);
    mesh.remove(Cell::new(0)).unwrap();
    assert_eq!(mesh.compact().unwrap().old_indices(Kind::Cell)[8], cell.index());
    let edge = mesh.resolve(edge).unwrap();
    let referred = mesh.get_tag(partner, edge).unwrap().unwrap();
    assert_eq!(mesh.resolve(referred), Some(Cell::new(8).into()));
    mesh.unset_tag(partner, edge).unwrap();
    assert_eq!(mesh.get_tag(partner, edge), Ok(None));
}
