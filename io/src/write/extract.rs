//! The contents of a file from a mesh.

use std::collections::BTreeSet;

use meshloom_core::{
    DiscreteModel, Entity, Kind, Map, ModelEntity, Result, Slot, Vertex,
    attached::Attached,
    basis::{Basis, Places, ShapeFunctions},
    vector::Vector,
};
use meshloom_topology::{CellMaps, Corners, Manifest, Mesh, Topology};

use super::{
    model,
    nodes::{self, Source},
    periodic,
    selection::{Selected, Selection},
};
use crate::contents::{
    self, ABSENT, Class, Contents, UNCLASSIFIED,
    column::{Column, Number, Role},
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

/// The edges and faces that are stored. Both topologies store those that lie on a model entity of
/// their own dimension, have data or bound nothing.
pub(super) fn stored<T: Topology>(mesh: &Mesh<T>) -> impl Iterator<Item = Entity> {
    let kinds = (1..T::DIMENSION).map(|dimension| Kind::of(dimension, T::DIMENSION));
    kinds
        .flat_map(move |kind| mesh.live_slots(kind).map(move |at| mesh.entity(Slot::new(kind, at))))
}

/// Whether an edge or face has values that go into the file.
pub(super) fn has_data<T: Topology>(
    mesh: &Mesh<T>,
    selection: &Selection,
) -> impl Fn(Entity) -> bool {
    let tags = selection.columns.iter().filter(|own| own.target.role == Role::Tag);
    let tags: Vec<_> = tags.map(|own| (own.id, own.target.dimension)).collect();
    move |entity| {
        let mut own = tags.iter().filter(|tag| tag.1 == entity.kind() as usize);
        own.any(|tag| matches!(mesh.sparse_bytes(tag.0, entity), Ok(Some(_))))
    }
}

pub(super) fn grouped(model: &DiscreteModel) -> BTreeSet<ModelEntity> {
    model.groups().iter().flat_map(|group| &group.entities).copied().collect()
}

/// The class at a position in the model, unless that was left out.
#[inline]
pub(super) fn class_in(model: &[contents::ModelEntity], position: u32) -> Class {
    model.get(position as usize).map_or(UNCLASSIFIED, |entity| entity.class)
}

/// Adds to a described model the vertices, cells and data in storage order, and the `lower` entities
/// as elements. Gives also the entity that each higher-order node lies in. Those nodes have no ids.
pub(super) fn contents<T: Topology>(
    mesh: &Mesh<T>,
    mut out: Contents,
    lower: &[Entity],
    selection: &Selection,
) -> Result<(Contents, Vec<Entity>)> {
    let class = |entity| class_in(&out.model, mesh.class(entity));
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
    let mut entities: [Vec<Entity>; 4] = Default::default();
    for &entity in lower {
        let corners = facing(mesh, entity).into_iter().map(place);
        out.elements[entity.kind() as usize].push(mesh.shape(entity), corners, class(entity));
        entities[entity.kind() as usize].push(entity);
    }
    let slots = |dimension: usize| match Kind::of(dimension, T::DIMENSION) {
        kind @ (Kind::Vertex | Kind::Cell) => mesh.live_slots(kind).collect(),
        _ => entities[dimension].iter().map(|&e| mesh.index(e).unwrap_or(ABSENT)).collect(),
    };
    out.columns = columns(mesh.attached(), selection, &slots)?;
    out.mesh_data.clone_from(&selection.mesh_data);
    if selection.basis.degree() == 1 {
        return Ok((out, Vec::new()));
    }
    entities[T::DIMENSION] = mesh.cells().map(Entity::from).collect();
    let mut source =
        MeshSource { mesh, maps: mesh.cell_maps(), vertices: mesh.vertices().collect(), places };
    let homes = nodes::add_nodes(&mut out, &entities, &mut source, (mesh.attached(), selection))?;
    out.point_classes.extend(homes.iter().map(|&home| class_in(&out.model, mesh.class(home))));
    out.is_straight = mesh.curved_basis().is_none();
    Ok((out, homes))
}

/// The selected columns. `slots` gives those of the points, or of the elements of a dimension.
fn columns(
    attached: &Attached,
    selection: &Selection,
    slots: &dyn Fn(usize) -> Vec<usize>,
) -> Result<Vec<Column>> {
    let (mut known, mut columns) = (Map::default(), Vec::new());
    for Selected { id, target, .. } in &selection.columns {
        let (source, mut column) = (attached.column(*id)?, target.clone());
        let kind = Kind::of(column.dimension, selection.dimension);
        let slots = known.entry(column.dimension).or_insert_with(|| slots(column.dimension));
        if column.role == Role::Tag {
            for (holder, &slot) in slots.iter().enumerate().filter(|own| *own.1 != ABSENT) {
                source.get(Slot::new(kind, slot)).inspect(|row| column.push(holder, row));
            }
        } else {
            let (stride, values) = (source.stride(kind), source.bytes(kind));
            let mut bytes = Vec::with_capacity(slots.len() * stride);
            slots
                .iter()
                .for_each(|slot| bytes.extend_from_slice(&values[slot * stride..][..stride]));
            if column.number.name() != source.schema().value.0 {
                bytes = column.number.encode(&Number::F64.reals(&bytes));
            }
            (column.holders, column.bytes) = (None, bytes);
        }
        columns.push(column);
    }
    Ok(columns)
}

struct MeshSource<'a, T: Topology> {
    mesh: &'a Mesh<T>,
    maps: CellMaps<'a, T>,
    vertices: Vec<Vertex>,
    places: Vec<usize>,
}

impl<T: Topology> Source for MeshSource<'_, T> {
    fn corners(&self, entity: Entity) -> Corners<usize> {
        self.mesh.corners(entity).into_iter().map(|vertex| self.places[vertex.index()]).collect()
    }

    fn find(&self, points: &[usize]) -> Option<Entity> {
        self.mesh.find(&points.iter().map(|&point| self.vertices[point]).collect::<Corners>())
    }

    fn places<'f>(&self, entity: Entity, functions: &'f ShapeFunctions) -> Places<'f> {
        self.mesh.node_places(entity, functions)
    }

    fn map(&mut self, entity: Entity) -> Result<(Basis, &[Vector])> {
        Ok((self.maps.basis(), self.maps.of(entity)?.nodes()))
    }
}

/// The mesh with its model. Besides the cells, the elements are what bounds nothing or has data, and
/// what lies on a model entity of its own dimension: if there are groups, as in Gmsh, only on their
/// members.
pub(super) fn classified<T: Topology>(mesh: &Mesh<T>, selection: &Selection) -> Result<Contents> {
    let (grouped, has_data) = (grouped(mesh.model()), has_data(mesh, selection));
    let wanted = |&entity: &Entity| {
        let on = mesh.classification(entity);
        let saved =
            on.dimension == entity.kind() as usize && (grouped.is_empty() || grouped.contains(&on));
        saved || (entity.kind() != Kind::Vertex && has_data(entity))
    };
    let listed = mesh.vertices().map(Entity::from).chain(stored(mesh)).filter(wanted);
    let mut lower: Vec<_> = listed.chain(mesh.loose_objects()).collect();
    lower.sort_by_cached_key(|&entity| {
        (mesh.classification(entity), mesh.shape(entity), mesh.key(entity))
    });
    lower.dedup();
    let (mut out, _) = contents(mesh, model::described(mesh.model())?, &lower, selection)?;
    let (classes, places): (Vec<_>, _) =
        (out.model.iter().map(|own| own.class).collect(), vertex_places(mesh));
    out.links = periodic::links(mesh, &classes, &places);
    for set in mesh.sets().all().filter(|_| selection.holds.sets) {
        let (name, members) = (mesh.sets().name(set)?, mesh.members(set)?);
        let mut column = Column::new(name, Role::Set, 0, Number::U8, 1);
        members
            .iter()
            .filter_map(|e| e.as_vertex())
            .for_each(|v| column.push(places[v.index()], &[0]));
        if column.bytes.len() < members.len() {
            out.notice(format!("of the set {name:?}, this format holds only the vertices"));
        }
        out.columns.push(column);
    }
    order_nodes(&mut out);
    Ok(out)
}

/// Numbers the higher-order nodes after the vertices, with those of one model entity together.
fn order_nodes(contents: &mut Contents) {
    let (vertices, count) = (contents.point_ids.len(), contents.points.len());
    if vertices < count {
        let mut order: Vec<_> = (0..count).collect();
        order[vertices..].sort_by_key(|&point| contents.point_classes[point]);
        contents.keep_points(&order);
        let first = contents.point_ids[..vertices].iter().max().map_or(0, |last| last + 1);
        contents.point_ids[vertices..].iter_mut().zip(first..).for_each(|(own, id)| *own = id);
    }
}
