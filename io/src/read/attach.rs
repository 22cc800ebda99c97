//! The columns of a file as fields and tags of its mesh.

use std::collections::BTreeMap;

use meshloom_core::{
    Cell, Entity, Kind, Layout, Result, Vertex,
    attached::{self, Schema},
};
use meshloom_topology::{Mesh, Topology};

use crate::{
    contents::{
        Contents,
        column::{Column, Role, components},
    },
    read::build::find,
};

pub(crate) fn columns<T: Topology>(mesh: &mut Mesh<T>, contents: &Contents) -> Result<()> {
    let used = |d: usize| {
        (1..T::DIMENSION).contains(&d) && contents.columns.iter().any(|c| c.dimension == d)
    };
    let lower = |d: usize| used(d).then(|| contents.elements[d].iter()).into_iter().flatten();
    let entities = (0..4).map(|d| lower(d).map(|corners| find(mesh, corners)).collect());
    let entities = entities.collect::<Result<Vec<Vec<Entity>>>>()?;
    for (mut schema, columns) in schemas(&contents.columns, T::DIMENSION) {
        while mesh.attached().named(&schema.name, false).is_some() {
            schema.name.push_str("_tag");
        }
        let (layout, id) = (schema.layout, mesh.add_column(schema)?);
        for column in columns {
            let kind = Kind::of(column.dimension, T::DIMENSION);
            let stride = layout.nodes(kind, T::DIMENSION) * layout.components();
            each_value(column, stride, &mut |holder, bytes| {
                let entity = match kind {
                    Kind::Vertex => Vertex::new(holder).into(),
                    Kind::Cell => Cell::new(holder).into(),
                    _ => entities[column.dimension][holder],
                };
                mesh.set_sparse_bytes(id, entity, Some(bytes))
            })?;
        }
    }
    Ok(())
}

/// Each field and then each tag, in the file's order, with the columns that hold its values.
fn schemas(columns: &[Column], cell_dimension: usize) -> Vec<(Schema, Vec<&Column>)> {
    let mut groups = BTreeMap::<_, (usize, Vec<&Column>)>::new();
    for (position, column) in columns.iter().enumerate() {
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
        return Schema { value, ..Schema::sparse::<f64>(name, attached::Role::Tag) };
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
    Schema::dense(name, attached::Role::Field, layout.vector(components), 0.0)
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
        row[..column.width].copy_from_slice(values);
        set(holder, bytemuck::cast_slice(&row))?;
    }
    Ok(())
}
