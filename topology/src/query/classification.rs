//! Which model entity each mesh entity lies on.

use meshloom_core::{Cell, Entity, Kind, ModelEntity, Result, Slot, Vertex, ensure};

use crate::{Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// The model entity of lowest dimension that `entity` lies on.
    #[inline]
    pub fn classification(&self, entity: impl Into<Entity>) -> ModelEntity {
        self.model.all()[self.class(entity.into()) as usize]
    }

    /// Puts `entity`, and not its closure, on an entity of the model.
    pub fn classify(&mut self, entity: impl Into<Entity>, on: ModelEntity) -> Result<()> {
        let entity = entity.into();
        self.check(entity)?;
        let class = self.class_for(entity.kind().dimension(T::DIMENSION), on)?;
        // A reduced topology derives classes from above, so the closure must hold on to its own.
        let closure = self.store_closure(entity)?;
        self.set_class(entity, class)?;
        self.slot(entity).into_iter().chain(closure).for_each(|slot| self.release(slot));
        Ok(())
    }

    /// The position in the model of `on`, if an entity of `dimension` can lie on it.
    pub(crate) fn class_for(&self, dimension: usize, on: ModelEntity) -> Result<u32> {
        let fits = on.dimension >= dimension;
        ensure!(fits, Argument, "an entity of dimension {dimension} cannot lie on {on}");
        self.model.position(on)
    }

    /// The classes that an edge or face derives its own from when it is not stored: those of the
    /// stored faces at an edge, or else those of its cells.
    #[inline]
    fn sources(&self, corners: &[Vertex]) -> impl Iterator<Item = u32> {
        let faces = self.listed_faces(corners).map(|face| self.state(face).class());
        let mut faces = faces.filter(|&class| self.class_rank(class).0 < 3).peekable();
        let cells = faces.peek().is_none().then(|| self.uses(corners));
        faces.chain(cells.into_iter().flatten().map(|(cell, _)| self.cell_class(cell)))
    }

    /// The class of an edge or face that is not stored.
    pub(crate) fn derived_class(&self, corners: &[Vertex]) -> u32 {
        self.sources(corners).next().unwrap_or(0)
    }

    /// Whether an edge or face would derive `class`, in whatever order entities were stored.
    pub(crate) fn derives(&self, corners: &[Vertex], class: u32) -> bool {
        let mut sources = self.sources(corners);
        sources.next() == Some(class) && sources.all(|other| other == class)
    }

    #[inline]
    pub(crate) fn cell_class(&self, cell: Cell) -> u32 {
        self.state(Slot::new(Kind::Cell, cell.index())).class()
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// The position of the classification of `entity` in the model.
    #[inline]
    pub fn class(&self, entity: Entity) -> u32 {
        match entity.slot().or_else(|| self.slot(entity)) {
            Some(slot) => self.state(slot).class(),
            None => self.derived_class(&self.corners(entity)),
        }
    }

    /// Sets the class of `entity`. The caller goes on to set those of its closure, which a reduced
    /// topology may derive from it.
    pub fn set_class(&mut self, entity: Entity, class: u32) -> Result<()> {
        if self.slot(entity).is_some() || !self.derives(&self.corners(entity), class) {
            let slot = self.store(entity)?;
            self.state_mut(slot).set_class(class);
        }
        Ok(())
    }

    /// Orders classes so that the lowest is the one that an entity on them all belongs to.
    pub fn class_rank(&self, class: u32) -> (usize, u32) {
        (self.model.all()[class as usize].dimension, class)
    }
}
