//! The model of a mesh as files have it.

use meshloom_core::{DiscreteModel, GeometricModel, Result, error};

use crate::contents::{Contents, Group, ModelEntity};

/// Contents with nothing but the groups and the entities, which are in the model's order.
pub(super) fn described(model: &DiscreteModel) -> Result<Contents> {
    let mut out = Contents::default();
    for entity in model.all() {
        let sides = model.boundary(*entity).into_iter();
        let sides = sides.filter(|side| side.dimension + 1 == entity.dimension);
        let boundary = sides.map(|side| narrow_tag(side.tag)).collect::<Result<_>>()?;
        let class = (entity.dimension as u8, narrow_tag(entity.tag)?);
        out.model.push(ModelEntity { class, boundary });
    }
    for group in model.groups() {
        let members =
            group.entities.iter().map(|member| narrow_tag(member.tag)).collect::<Result<_>>()?;
        let (dimension, tag, name) =
            (group.dimension as u8, narrow_tag(group.tag)?, group.name.clone());
        out.groups.push(Group { dimension, tag, name, members });
    }
    Ok(out)
}

fn narrow_tag(tag: i64) -> Result<i32> {
    let too_wide =
        |_| error!(Overflow, "the tags of a file go up to 2^31 - 1, and the model has {tag}");
    i32::try_from(tag).map_err(too_wide)
}
