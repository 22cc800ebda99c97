//! What a mesh holds, in a form that does not depend on topology, storage or partition.
#![allow(dead_code, reason = "the MPI tests use only some of this")]

use std::collections::BTreeMap;

use meshloom::Key;
use meshloom::prelude::*;

use crate::fixtures::Parts;

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub corners: Vec<(u64, [f64; 3])>,
    pub class: ModelEntity,
    pub reversed: bool,
    /// Every tag and field with a value here.
    pub data: Vec<(String, Vec<u8>)>,
}

pub type Snapshot = BTreeMap<Key, Record>;

pub fn record<T: Topology>(mesh: &Mesh<T>, entity: Entity) -> Record {
    let data = mesh.attached().columns().filter_map(|(_, column)| {
        Some((column.schema().name.clone(), column.get(mesh.slot(entity)?)?.to_vec()))
    });
    Record {
        corners: mesh
            .corners(entity)
            .iter()
            .map(|&v| (mesh.vertex_id(v), mesh.position(v)))
            .collect(),
        class: mesh.classification(entity),
        reversed: mesh.is_reversed(entity),
        data: data.collect(),
    }
}

pub fn all_entities<T: Topology>(mesh: &Mesh<T>) -> Vec<Entity> {
    (0..=T::DIMENSION).flat_map(|dimension| mesh.entities(dimension)).collect()
}

pub fn snapshot<T: Topology>(mesh: &Mesh<T>) -> Snapshot {
    all_entities(mesh).into_iter().map(|entity| (mesh.key(entity), record(mesh, entity))).collect()
}

#[track_caller]
pub fn assert_same(found: &Snapshot, expected: &Snapshot) {
    for key in found.keys().chain(expected.keys()) {
        assert_eq!(found.get(key), expected.get(key), "{key}");
    }
}

/// The mesh is valid, every copy and ghost is as in `original`, and gathered it is `original`.
#[track_caller]
pub fn assert_intact<T: Topology>(mesh: &Parts<T>, original: &Snapshot) {
    mesh.validate().unwrap();
    for part in mesh.parts() {
        for (key, record) in snapshot(part) {
            assert_eq!(Some(&record), original.get(&key), "{key} on part {}", part.id());
        }
    }
    if let Some(whole) = mesh.gather().unwrap() {
        whole.validate().unwrap();
        assert_same(&snapshot(&whole), original);
    }
}

/// An entity with its owner and ghost layer.
pub type Stored = (Entity, Record, usize, usize);

/// Each local part in storage order, with owners and layers: equal only if nothing differs.
pub fn layout<T: Topology>(mesh: &Parts<T>) -> Vec<(usize, Vec<Stored>)> {
    let describe = |part: &Part<T>| {
        let row = |e| (e, record(part, e), part.owner(e), part.ghost_layer(e));
        (part.id(), all_entities(part).into_iter().map(row).collect())
    };
    mesh.parts().iter().map(describe).collect()
}
