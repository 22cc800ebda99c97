//! The model that a mesh will be built on.

use alloc::{sync::Arc, vec::Vec};

use meshloom_core::{DiscreteModel, GeometricModel, ModelEntity, Pack, Reader, Result};

use crate::{Mesh, Topology};

/// The model entities that builders mention. The pieces of a distributed mesh merge theirs, so that
/// all number the model alike.
#[doc(hidden)]
#[derive(Default)]
pub struct Survey {
    pub model: DiscreteModel,
    /// A bit for each dimension that has elements with no class.
    pub(super) unclassified: u8,
}

impl Survey {
    pub fn merge(mut self, other: &Self) -> Result<Self> {
        other.model.all().iter().try_for_each(|&entity| self.model.add(entity, &[]))?;
        for &entity in other.model.all() {
            self.model.add(entity, &other.model.boundary(entity))?;
        }
        for group in other.model.groups() {
            let same =
                |g: &&meshloom_core::Group| (g.dimension, g.tag) == (group.dimension, group.tag);
            let known = self.model.groups().iter().find(same).map_or(&[][..], |g| &g.entities);
            let members = [known, &group.entities].concat();
            self.model.add_group(&group.name, group.dimension, group.tag, &members)?;
        }
        self.unclassified |= other.unclassified;
        Ok(self)
    }

    /// An empty mesh on the model, and the classes of elements that were given none.
    pub fn finish<T: Topology>(
        mut self,
        cells_only: bool,
    ) -> Result<(Mesh<T>, [Option<ModelEntity>; 4])> {
        let mut defaults = [None; 4];
        let top = self.model.entities(T::DIMENSION).first().copied();
        for (dimension, default) in defaults.iter_mut().enumerate().take(T::DIMENSION + 1).skip(1) {
            let wanted = self.unclassified >> dimension & 1 == 1;
            *default = match (dimension == T::DIMENSION, top) {
                (true, Some(top)) if !wanted => Some(top),
                (false, _) if !wanted || cells_only => None,
                _ => Some(self.model.add_new(dimension)?),
            };
        }
        Ok((Mesh { model: Arc::new(self.model), ..Mesh::new() }, defaults))
    }
}

impl Pack for Survey {
    fn pack(&self, out: &mut Vec<u8>) {
        self.model.pack(out);
        self.unclassified.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        Ok(Self { model: input.read()?, unclassified: input.read()? })
    }
}
