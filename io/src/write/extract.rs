//! The contents of a file from a mesh.

use std::collections::BTreeSet;

use meshloom_core::{
    DiscreteModel, Entity, GeometricModel, Kind, ModelEntity, Result, Transform, Vertex,
    attached::Attached, error,
};
use meshloom_parallel::Part;
use meshloom_topology::{Corners, Manifest, Mesh, Topology};

use crate::{
    contents::{
        self, ABSENT, Class, Contents, Group, UNCLASSIFIED,
        column::{Column, Number, Role},
    },
    formats::vtk::Grid,
    write::periodic,
};

/// The vertices of an entity in the order that it faces.
pub(crate) fn facing<T: Topology>(mesh: &Mesh<T>, entity: Entity) -> Corners {
    let mut corners = mesh.corners(entity);
    if entity.kind() != Kind::Cell && mesh.is_reversed(entity) {
        corners.reverse();
    }
    corners
}

/// The edges and faces of these objects that do not follow from the cells alone, in order of key.
pub(crate) fn noted<T: Topology>(mesh: &Mesh<T>, objects: &[Entity]) -> Vec<Entity> {
    let mut manifest = Manifest::default();
    for &object in objects {
        match object.kind() {
            Kind::Vertex => {}
            Kind::Edge => manifest.noted.push(object),
            Kind::Face => {
                manifest.noted.push(object);
                mesh.for_each_below(object, 1, |edge| manifest.noted.push(edge));
            }
            Kind::Cell => manifest.cells.extend(object.as_cell().map(|cell| cell.index())),
        }
    }
    mesh.note(&mut manifest);
    manifest.noted.sort_by_cached_key(|&entity| mesh.key(entity));
    manifest.noted
}

/// The position of each vertex among those in use.
pub(crate) fn vertex_places<T: Topology>(mesh: &Mesh<T>) -> Vec<usize> {
    let mut places = vec![ABSENT; mesh.slot_count(Kind::Vertex)];
    mesh.vertices().enumerate().for_each(|(place, vertex)| places[vertex.index()] = place);
    places
}

/// The vertices, cells and fields in storage order, and the `lower` entities as elements. `classes`
/// stand for the positions in the model, and may be left out.
fn contents<T: Topology>(mesh: &Mesh<T>, lower: &[Entity], classes: &[Class]) -> Contents {
    let class = |entity| {
        if classes.is_empty() { UNCLASSIFIED } else { classes[mesh.class(entity) as usize] }
    };
    let slots = [Kind::Vertex, Kind::Cell].map(|kind| mesh.live_slots(kind).collect::<Vec<_>>());
    let mut out =
        Contents { columns: fields(mesh.attached(), &slots, T::DIMENSION), ..Contents::default() };
    for vertex in mesh.vertices() {
        out.points.push(mesh.position(vertex));
        out.point_ids.push(mesh.vertex_id(vertex));
        out.point_classes.push(class(vertex.into()));
    }
    let places = vertex_places(mesh);
    let place = |vertex: Vertex| places[vertex.index()];
    for cell in mesh.cells() {
        let cells = &mut out.elements[T::DIMENSION];
        cells.push(mesh.shape(cell), mesh.cell_vertices(cell).map(place), class(cell.into()));
        cells.ids.push(mesh.cell_id(cell));
    }
    for &entity in lower {
        let corners = facing(mesh, entity).into_iter().map(place);
        out.elements[entity.kind() as usize].push(mesh.shape(entity), corners, class(entity));
    }
    out
}

/// Each field or dense tag of plain numbers: its values on vertices, or failing those on cells.
fn fields(
    attached: &Attached,
    [vertices, cells]: &[Vec<usize>; 2],
    cell_dimension: usize,
) -> Vec<Column> {
    let field = |(_, source): (_, &meshloom_core::attached::Column)| {
        let (name, number) = (&source.schema().name, Number::named(&source.schema().value.0)?);
        let homes = [(Kind::Vertex, 0, vertices), (Kind::Cell, cell_dimension, cells)];
        let (kind, dimension, slots) = homes.into_iter().find(|home| source.stride(home.0) > 0)?;
        let (stride, values) = (source.stride(kind), source.bytes(kind));
        let mut bytes = Vec::with_capacity(slots.len() * stride);
        slots.iter().for_each(|slot| bytes.extend_from_slice(&values[slot * stride..][..stride]));
        let column = Column::new(name, Role::Field, dimension, number, stride / number.size());
        Some(Column { holders: None, bytes, ..column })
    };
    attached.columns().filter_map(field).collect()
}

/// What a piece says of an entity: its owner, its ghost layer, and whether this piece counts it.
pub(crate) type Standing<'a> = &'a dyn Fn(Entity) -> (usize, usize, bool);

pub(crate) fn grid<T: Topology>(mesh: &Mesh<T>, standing: Standing<'_>) -> Grid {
    let mut loose: Vec<_> = mesh.loose_objects().collect();
    loose.sort_by_cached_key(|&entity| mesh.key(entity));
    let mut grid = Grid {
        contents: contents(mesh, &loose, &[]),
        cell_dimension: T::DIMENSION,
        ..Grid::default()
    };
    for vertex in mesh.vertices() {
        let (owner, _, counted) = standing(vertex.into());
        grid.point_owners.push(owner as u32);
        grid.point_ghosts.push(!counted);
    }
    for entity in mesh.cells().map(Entity::from).chain(loose) {
        let ((owner, layer, _), dimension) =
            (standing(entity), entity.kind().dimension(T::DIMENSION));
        grid.contents.elements[dimension].parts.push(owner as u32);
        grid.layers[dimension].push(layer as u32);
    }
    grid
}

/// Periodic ghosts are put where the part sees them.
pub(crate) fn piece<T: Topology>(part: &Part<T>) -> Grid {
    let mut grid = grid(part, &|e| (part.owner(e), part.ghost_layer(e), part.is_owned(e)));
    for (point, vertex) in grid.contents.points.iter_mut().zip(part.vertices()) {
        let transform = part.ghost_transform(vertex);
        if *transform != Transform::IDENTITY {
            *point = transform.apply(*point);
        }
    }
    grid
}

/// The mesh with its model. Besides the cells, the elements are what bounds nothing and what lies
/// on a model entity of its own dimension: if there are groups, as in Gmsh, only on their members.
pub(crate) fn classified<T: Topology>(mesh: &Mesh<T>) -> Result<Contents> {
    let (model, objects) = (mesh.model(), mesh.objects().collect::<Vec<_>>());
    let grouped: BTreeSet<_> = model.groups().iter().flat_map(|group| &group.entities).collect();
    let wanted = |&entity: &Entity| {
        let on = mesh.classification(entity);
        let saved =
            on.dimension == entity.kind() as usize && (grouped.is_empty() || grouped.contains(&on));
        saved || mesh.bounds_nothing(entity)
    };
    let candidates = mesh.vertices().map(Entity::from).chain(noted(mesh, &objects));
    let mut lower: Vec<_> = candidates.filter(wanted).collect();
    lower.sort_by_cached_key(|&entity| (mesh.classification(entity), mesh.shape(entity)));
    let classes = model.all().iter().map(class_of).collect::<Result<Vec<_>>>()?;
    let mut out = contents(mesh, &lower, &classes);
    out.links = periodic::links(mesh, &classes, &vertex_places(mesh));
    describe_model(model, &mut out)?;
    Ok(out)
}

fn narrow_tag(tag: i64) -> Result<i32> {
    let narrow = i32::try_from(tag).ok().filter(|&tag| tag >= 0);
    narrow.ok_or_else(|| {
        error!(Overflow, "Gmsh's tags go from 0 to 2^31 - 1, and the model has {tag}")
    })
}

fn class_of(entity: &ModelEntity) -> Result<Class> {
    Ok((entity.dimension as u8, narrow_tag(entity.tag)?))
}

fn describe_model(model: &DiscreteModel, out: &mut Contents) -> Result<()> {
    for entity in model.all() {
        let sides = model
            .boundary(*entity)
            .into_iter()
            .filter(|side| side.dimension + 1 == entity.dimension);
        let boundary = sides.map(|side| narrow_tag(side.tag)).collect::<Result<_>>()?;
        out.model.push(contents::ModelEntity { class: class_of(entity)?, boundary });
    }
    for group in model.groups() {
        let members =
            group.entities.iter().map(|member| narrow_tag(member.tag)).collect::<Result<_>>()?;
        let (dimension, tag, name) =
            (group.dimension as u8, narrow_tag(group.tag)?, group.name.clone());
        out.groups.push(Group { dimension, tag, name, members });
    }
    Ok(())
}
