//! A mesh from the contents of a file.

use meshloom_algorithms::{Migrate, Periodic, Plan};
use meshloom_core::{Cell, DiscreteModel, ModelEntity, Result, ensure};
use meshloom_parallel::{Communicator, Distributed, Network, Placement};
use meshloom_topology::{Builder, Mesh, Topology};

pub(crate) use super::attach::find;
use super::{attach, curved, periodic};
use crate::contents::{Class, Contents, UNCLASSIFIED};

/// The whole mesh. Its vertices and cells are the file's corners and cells, index for index.
pub(crate) fn whole<T: Topology>(contents: &mut Contents) -> Result<Mesh<T>> {
    flatten(contents, T::SPACE_DIMENSION, Contents::rounding_of_type)?;
    let nodal = curved::take_nodes(contents)?;
    let mut mesh = builder(contents)?.build()?;
    let lower = attach::lower_entities(&mesh, contents, nodal.is_some())?;
    attach::columns(&mut mesh, contents, &lower)?;
    nodal.map_or(Ok(()), |nodal| nodal.attach(&mut mesh, &lower))?;
    let pairs = periodic::vertex_pairs(contents);
    if !pairs.is_empty() {
        mesh.match_vertices(&pairs).map_err(|error| error.at("its periodic links"))?;
    }
    Ok(mesh)
}

/// Coordinates that the mesh has no room for may be off zero by the `rounding` of the file.
pub(super) fn flatten(
    contents: &mut Contents,
    space: usize,
    rounding: impl Fn(&Contents) -> f64,
) -> Result<()> {
    let height = |point: &[f64; 3]| point[space..].iter().fold(0.0, |most, x| x.abs().max(most));
    let Some(highest) = contents
        .points
        .iter()
        .filter(|point| height(point) > 0.0)
        .max_by(|a, b| height(a).total_cmp(&height(b)))
    else {
        return Ok(());
    };
    ensure!(
        height(highest) <= rounding(contents),
        Argument,
        "the position {highest:?} does not lie in a space of {space} dimensions"
    );
    contents.points.iter_mut().for_each(|point| point[space..].fill(0.0));
    Ok(())
}

/// Builds the mesh on the first rank, and sends its cells to their parts.
pub(crate) fn distributed<T: Topology, C: Communicator>(
    comm: C,
    mut contents: Contents,
    part_count: usize,
) -> Result<Distributed<T, C>> {
    let built = if comm.rank() == 0 { whole(&mut contents) } else { Ok(Mesh::new()) };
    let built = Network::new(&comm, &Placement::blocks(1, comm.size())).agree(built)?;
    let plan = (part_count > 1).then(|| plan(&built, &contents, part_count));
    drop(contents);
    let mut mesh = Distributed::new(comm, built)?;
    if let Some(plan) = plan {
        mesh.migrate(&plan)?;
        mesh.compact()?;
    }
    Ok(mesh)
}

fn plan<T: Topology>(mesh: &Mesh<T>, contents: &Contents, part_count: usize) -> Plan {
    let mut plan = Plan::with_part_count(part_count);
    for (cell, &part) in contents.elements[T::DIMENSION].parts.iter().enumerate() {
        plan.send(0, Cell::new(cell), part as usize);
    }
    if mesh.loose_objects().next().is_some() {
        let mut loose = meshloom_core::Map::default();
        for elements in &contents.elements[..T::DIMENSION] {
            let found = elements.iter().map(|corners| find(mesh, corners).ok());
            let free = found
                .zip(&elements.parts)
                .filter(|(e, _)| e.is_some_and(|e| mesh.bounds_nothing(e)));
            loose.extend(free.filter_map(|(entity, &part)| Some((entity?, part))));
        }
        loose.into_iter().for_each(|(entity, part)| plan.send(0, entity, part as usize));
    }
    plan
}

pub(crate) fn model_entity((dimension, tag): Class) -> ModelEntity {
    ModelEntity::new(dimension.into(), tag.into())
}

/// Takes the corners of the cells out of `contents`, so that they are not held twice.
pub(super) fn builder(contents: &mut Contents) -> Result<Builder> {
    let class = |class: Class| (class != UNCLASSIFIED).then(|| model_entity(class));
    let (top, mut builder) = (contents.dimension(), Builder::new(contents.points.clone()));
    builder.model(model(contents)?);
    builder.vertex_classes(contents.point_classes.iter().copied().map(class).collect());
    for elements in &contents.elements {
        let mut start = 0;
        for run in elements.runs() {
            let (shape, on) = (elements.shapes[run.start], class(elements.classes[run.start]));
            let corners = &elements.corners[start..][..run.len() * shape.corner_count()];
            builder.elements(shape, corners.iter().copied(), on);
            start += corners.len();
        }
    }
    contents.elements[top].corners = Vec::new();
    if !contents.point_ids.is_empty() {
        builder.vertex_ids(contents.point_ids.clone());
    }
    if !contents.elements[top].ids.is_empty() {
        builder.cell_ids(std::mem::take(&mut contents.elements[top].ids));
    }
    Ok(builder)
}

fn model(contents: &Contents) -> Result<DiscreteModel> {
    let mut model = DiscreteModel::new();
    let on = |dimension: u8, tags: &[i32]| -> Vec<_> {
        tags.iter().map(|&tag| model_entity((dimension, tag))).collect()
    };
    contents.model.iter().try_for_each(|entity| model.add(model_entity(entity.class), &[]))?;
    for entity in &contents.model {
        model.add(
            model_entity(entity.class),
            &on(entity.class.0.saturating_sub(1), &entity.boundary),
        )?;
    }
    for group in &contents.groups {
        let members = on(group.dimension, &group.members);
        members.iter().try_for_each(|&member| model.add(member, &[]))?;
        model.add_group(&group.name, group.dimension.into(), group.tag.into(), &members)?;
    }
    Ok(model)
}
