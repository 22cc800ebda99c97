//! A part of any mesh type, so that the work on its boundary is compiled only once.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Key};
use meshloom_parallel::Part;
use meshloom_topology::{Corners, Mesh, Topology};

/// The trait is not to be imported: it would hide the mesh's own methods of the same names.
pub(crate) type View<'a> = &'a dyn AnyPart;

/// Queries of [`Part`], each at the cost of a dynamic call.
pub(crate) trait AnyPart: Sync {
    fn id(&self) -> usize;
    fn neighbor_parts(&self) -> &[usize];
    fn shared(&self, dimension: usize) -> Vec<Entity>;
    fn residence(&self, entity: Entity) -> &[usize];
    fn is_owned(&self, entity: Entity) -> bool;
    fn key(&self, entity: Entity) -> Key;
    fn resolve(&self, key: Key) -> Option<Entity>;
    fn index(&self, entity: Entity) -> Option<usize>;
    fn corners(&self, entity: Entity) -> Corners;
    fn for_each_cell(&self, entity: Entity, visit: &mut dyn FnMut(Cell));
}

pub(crate) fn views<T: Topology>(parts: &[Part<T>]) -> Vec<View<'_>> {
    let mut views = Vec::<View>::with_capacity(parts.len());
    for part in parts {
        views.push(part);
    }
    views
}

impl<T: Topology> AnyPart for Part<T> {
    fn id(&self) -> usize {
        Part::id(self)
    }

    fn neighbor_parts(&self) -> &[usize] {
        Part::neighbor_parts(self)
    }

    fn shared(&self, dimension: usize) -> Vec<Entity> {
        Part::shared(self, dimension).collect()
    }

    fn residence(&self, entity: Entity) -> &[usize] {
        Part::residence(self, entity)
    }

    fn is_owned(&self, entity: Entity) -> bool {
        Part::is_owned(self, entity)
    }

    fn key(&self, entity: Entity) -> Key {
        Mesh::key(self, entity)
    }

    fn resolve(&self, key: Key) -> Option<Entity> {
        Mesh::resolve(self, key)
    }

    fn index(&self, entity: Entity) -> Option<usize> {
        Mesh::index(self, entity)
    }

    fn corners(&self, entity: Entity) -> Corners {
        Mesh::corners(self, entity)
    }

    fn for_each_cell(&self, entity: Entity, visit: &mut dyn FnMut(Cell)) {
        Mesh::for_each_cell(self, entity, visit);
    }
}
