//! The columns of a file as fields and tags of its mesh.

use std::collections::BTreeMap;

use meshloom_core::{
    Cell, Entity, Holder, Kind, Layout, Order, Pack, Result, Set, Vertex,
    attached::{self, Attached, ColumnId, Schema},
    error,
};
use meshloom_topology::{Corners, Mesh, Topology};

use crate::{
    contents::{
        Contents, MeshData,
        column::{Column, Role, components},
    },
    text::decode,
};

/// The entity of each element below the cells, in the dimensions where they have data or nodes.
pub(super) fn lower_entities<T: Topology>(
    mesh: &Mesh<T>,
    contents: &Contents,
    all: bool,
) -> Result<Vec<Vec<Entity>>> {
    let used = |d: usize| {
        (1..T::DIMENSION).contains(&d) && (all || contents.columns.iter().any(|c| c.dimension == d))
    };
    let lower = |d: usize| used(d).then(|| contents.elements[d].iter()).into_iter().flatten();
    (0..4).map(|d| lower(d).map(|corners| find(mesh, corners)).collect()).collect()
}

/// The entity with the vertices at these indices.
pub(crate) fn find<T: Topology>(mesh: &Mesh<T>, corners: &[usize]) -> Result<Entity> {
    let vertices: Corners = corners.iter().copied().map(Vertex::new).collect();
    mesh.find(&vertices).ok_or_else(|| error!(Format, "no entity has the vertices {corners:?}"))
}

pub(super) fn columns<T: Topology>(
    mesh: &mut Mesh<T>,
    contents: &Contents,
    lower: &[Vec<Entity>],
) -> Result<()> {
    for (schema, columns) in fields::<T>(contents, mesh.shape_bits())? {
        let id = mesh.add_column(with_free_name(schema, mesh.attached()))?;
        fill(mesh, id, &columns, lower)?;
    }
    for column in sets(contents) {
        let known = mesh.sets().named(&column.name).ok().filter(|_| !column.name.is_empty());
        let set = known.map_or_else(|| mesh.add_set(&column.name, Order::Unordered), Ok)?;
        fill_set(mesh, set, column, lower)?;
    }
    for (schema, bytes) in contents.mesh_data.iter().map(mesh_tag) {
        let id = mesh.add_column(with_free_name(schema, mesh.attached()))?;
        mesh.write_tag(id, Holder::Mesh, Some(&bytes))?;
    }
    Ok(())
}

pub(super) fn sets(contents: &Contents) -> impl Iterator<Item = &Column> {
    contents.columns.iter().filter(|column| column.role == Role::Set)
}

pub(super) fn fill_set<T: Topology>(
    mesh: &mut Mesh<T>,
    set: Set,
    column: &Column,
    lower: &[Vec<Entity>],
) -> Result<()> {
    let mut members = column.holders.iter().flatten();
    members.try_for_each(|&own| mesh.add_to_set(set, entity::<T>(column.dimension, own, lower)))
}

/// The fields and tags, among cells with these shapes, and the columns that hold their values.
pub(super) fn fields<T: Topology>(
    contents: &Contents,
    shape_bits: u8,
) -> Result<Vec<(Schema, Vec<&Column>)>> {
    let mut all = schemas(&contents.columns, T::DIMENSION);
    for (schema, columns) in &mut all {
        if let Some((basis, components)) = columns[0].function.filter(|_| schema.is_dense()) {
            let layout = Mesh::<T>::layout_for(basis, shape_bits)?.vector(components);
            *schema = Schema::function::<f64>(&schema.name, basis, layout);
        }
    }
    Ok(all)
}

pub(super) fn fill<T: Topology>(
    mesh: &mut Mesh<T>,
    id: ColumnId,
    columns: &[&Column],
    lower: &[Vec<Entity>],
) -> Result<()> {
    let layout = mesh.attached().column(id)?.schema().layout;
    for column in columns {
        let nodes = layout.nodes(Kind::of(column.dimension, T::DIMENSION), T::DIMENSION);
        each_value(column, nodes * layout.components(), &mut |holder, bytes| {
            mesh.set_sparse_bytes(id, entity::<T>(column.dimension, holder, lower), Some(bytes))
        })?;
    }
    Ok(())
}

fn entity<T: Topology>(dimension: usize, holder: usize, lower: &[Vec<Entity>]) -> Entity {
    match Kind::of(dimension, T::DIMENSION) {
        Kind::Vertex => Vertex::new(holder).into(),
        Kind::Cell => Cell::new(holder).into(),
        _ => lower[dimension][holder],
    }
}

pub(super) fn with_free_name(mut schema: Schema, attached: &Attached) -> Schema {
    while attached.named(&schema.name, false).is_some() {
        schema.name.push_str("_tag");
    }
    schema
}

/// A tag that holds all the numbers of an array, or its text.
pub(super) fn mesh_tag(data: &MeshData) -> (Schema, Vec<u8>) {
    let text = Schema::sparse::<String>(&data.name, attached::Role::Tag);
    let (value, bytes) = match data.number {
        Some(number) => {
            ((number.name().into(), data.bytes.len() / number.size()), data.bytes.clone())
        }
        None => (text.value.clone(), decode(&data.bytes).into_owned().packed()),
    };
    let (stored_as, layout) = (Some(value.0.clone()), text.layout.vector(data.width));
    (Schema { value, stored_as, layout, ..text }, bytes)
}

/// Each field and then each tag, in the file's order, with the columns that hold its values.
fn schemas(columns: &[Column], cell_dimension: usize) -> Vec<(Schema, Vec<&Column>)> {
    let mut groups = BTreeMap::<_, (usize, Vec<&Column>)>::new();
    for (position, column) in columns.iter().enumerate().filter(|own| own.1.role != Role::Set) {
        let tag = (column.role == Role::Tag).then_some((column.number as u8, column.width));
        groups.entry((&column.name, tag)).or_insert((position, Vec::new())).1.push(column);
    }
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_by_key(|(position, columns)| (columns[0].role == Role::Tag, *position));
    groups.into_iter().map(|(_, columns)| (schema(&columns, cell_dimension), columns)).collect()
}

fn schema(columns: &[&Column], cell_dimension: usize) -> Schema {
    let first = columns[0];
    let name = if first.name.is_empty() { "data" } else { &first.name };
    if first.role == Role::Tag {
        let value = (first.number.name().into(), first.width);
        let stored_as = first.on_elements.then(|| first.number.name().into());
        return Schema { value, stored_as, ..Schema::sparse::<f64>(name, attached::Role::Tag) };
    }
    let components = components(columns.iter().copied());
    let mut nodes = [0; 4];
    for column in columns {
        nodes[column.dimension] = nodes[column.dimension].max(column.width / components);
    }
    let on_cells_alone = columns.iter().all(|column| column.dimension == cell_dimension);
    let layout = if on_cells_alone && nodes[cell_dimension] == 1 {
        Layout::cells()
    } else {
        Layout::new(nodes)
    };
    // A label is held as reals too, so that a program reads any array of a file in one way.
    let is_label = columns.iter().all(|column| column.is_label());
    let role = if is_label { attached::Role::DenseTag } else { attached::Role::Field };
    let stored_as = (is_label && !first.number.is_real()).then(|| first.number.name().into());
    Schema { stored_as, ..Schema::dense(name, role, layout.vector(components), 0.0) }
}

/// Calls `set` with each holder and its bytes. Those of a field are `stride` reals.
fn each_value(
    column: &Column,
    stride: usize,
    set: &mut dyn FnMut(usize, &[u8]) -> Result<()>,
) -> Result<()> {
    if column.role == Role::Tag {
        return column.rows().try_for_each(|(holder, row)| set(holder, row));
    }
    let (values, mut row) = (column.number.reals(&column.bytes), vec![0.0; stride]);
    for ((holder, _), values) in column.rows().zip(values.chunks_exact(column.width)) {
        row.iter_mut().zip(values).for_each(|(own, value)| *own = *value);
        set(holder, bytemuck::cast_slice(&row))?;
    }
    Ok(())
}
