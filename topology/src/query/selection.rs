//! Entities by shape, model entity and group.

use alloc::vec::Vec;

use meshloom_core::{Entity, Kind, Region, Result, Shape, Slot, Vertex};

use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// Every entity that has `shape`.
    pub fn of_shape(&self, shape: Shape) -> impl Iterator<Item = Entity> + use<'_, T> {
        self.entities(shape.dimension()).filter(move |&entity| self.shape(entity) == shape)
    }

    /// The entities of `dimension` that are classified on a model entity, or on one of a named
    /// group. Those on its boundary are classified there, so they are left out.
    pub fn classified_on<'a, R: Into<Region<'a>>>(
        &self,
        region: R,
        dimension: usize,
    ) -> Result<impl Iterator<Item = Entity> + use<'_, T, R>> {
        Ok(self.with_classes(self.model.classes(region.into())?, dimension))
    }

    /// The entities of `dimension` that are classified on a model entity or named group, or bound
    /// one that is; ascending. It follows the mesh, so it needs no adjacencies in the model.
    /// One part cannot see what reaches it from another, so ask the distributed mesh instead.
    pub fn in_closure<'a>(
        &self,
        region: impl Into<Region<'a>>,
        dimension: usize,
    ) -> Result<Vec<Entity>> {
        let classes = self.model.classes(region.into())?;
        let mut found: Vec<_> = self.with_classes(classes.clone(), dimension).collect();
        // What is not stored has the class of something that it bounds, so it adds nothing.
        for kind in (dimension..T::DIMENSION).map(|below| Kind::of(below + 1, T::DIMENSION)) {
            let stored = self.live_slots(kind).map(|index| Slot::new(kind, index));
            for slot in stored.filter(|&slot| classes[self.state(slot).class() as usize]) {
                self.for_each_below(self.entity(slot), dimension, |below| found.push(below));
            }
        }
        found.sort_unstable();
        found.dedup();
        Ok(found)
    }

    /// The vertices of the named group, those on its rim included; ascending. A Dirichlet
    /// condition applies to these. For a part, ask the distributed mesh instead.
    pub fn group_vertices(&self, name: &str) -> Result<Vec<Vertex>> {
        Ok(self.in_closure(name, 0)?.into_iter().filter_map(Entity::as_vertex).collect())
    }

    fn with_classes(
        &self,
        classes: Vec<bool>,
        dimension: usize,
    ) -> impl Iterator<Item = Entity> + use<'_, T> {
        // A side on a model entity that no cell is on cannot derive its class, so it is stored.
        let kind = Kind::of(dimension, T::DIMENSION);
        let stored = dimension == T::DIMENSION - 1
            && self
                .model
                .all()
                .iter()
                .zip(&classes)
                .all(|(on, &it)| !it || on.dimension == dimension);
        let slots = stored.then(|| self.live_slots(kind)).into_iter().flatten();
        let all = (!stored).then(|| self.entities(dimension)).into_iter().flatten();
        let found = slots.map(move |index| self.entity(Slot::new(kind, index))).chain(all);
        found.filter(move |&entity| classes[self.class(entity) as usize])
    }
}
