//! A `.sol` file as fields of a mesh that is already read.

use std::path::Path;

use meshloom_core::{Entity, Field, Layout, Result, Shape, ensure, error};
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::{Mesh, Topology};

use super::solution::{self, Table, field_name};
use crate::disk;

/// Adds the values that a Medit `.sol` or `.solb` file has on vertices as fields, and gives those.
///
/// Row `i` is for the vertex whose global id is `i`, which is its position in the file that the mesh
/// was read from. The fields are called `name`, `name_2`, `name_3` and so on. A symmetric tensor
/// keeps Medit's order: xx, xy, yy, xz, yz, zz. An error leaves the mesh as it was.
///
/// To have the file's values on cells too, [`read`](crate::read()) the `.sol` file itself.
pub fn read_solution<T: Topology>(
    mesh: &mut Mesh<T>,
    path: impl AsRef<Path>,
    name: &str,
) -> Result<Vec<Field<f64>>> {
    let table = open(path.as_ref(), id_limit(mesh))?;
    check_names(mesh, &table, name)?;
    let add = |(name, layout, start): (String, _, _)| {
        let field = mesh.add_field(&name, layout)?;
        mesh.fill(field, |mesh, vertex, values| copy(&table, start, id(mesh, vertex), values))?;
        Ok(field)
    };
    fields(&table, name).map(add).collect()
}

/// [`read_solution`] for a distributed mesh. Collective.
///
/// The first rank reads the file, and every rank holds all its values for a moment.
pub fn read_solution_distributed<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    path: impl AsRef<Path>,
    name: &str,
) -> Result<Vec<Field<f64>>> {
    let (net, path) = (mesh.network(), path.as_ref());
    let limit = mesh.parts().iter().map(|part| id_limit(part)).max().unwrap_or(0);
    let limit = net.reduce(limit, u64::max)?;
    let table = net.agree((net.rank() == 0).then(|| open(path, limit)).transpose())?;
    let (widths, values) = net.broadcast(table.map(|table| (table.widths, table.values)))?;
    let table = Table { shape: Shape::Point, widths, values };
    net.agree(check_names(mesh.template(), &table, name))?;
    let add = |(name, layout, start): (String, _, _)| {
        let field = mesh.add_field(&name, layout)?;
        mesh.fill(field, |part, vertex, values| copy(&table, start, id(part, vertex), values))?;
        Ok(field)
    };
    fields(&table, name).map(add).collect()
}

/// One past the highest id of a vertex.
fn id_limit<T: Topology>(mesh: &Mesh<T>) -> u64 {
    mesh.vertices().map(|vertex| mesh.vertex_id(vertex) + 1).max().unwrap_or(0)
}

fn id<T: Topology>(mesh: &Mesh<T>, vertex: Entity) -> u64 {
    vertex.as_vertex().map_or(0, |vertex| mesh.vertex_id(vertex))
}

fn open(path: &Path, vertices: u64) -> Result<Table> {
    disk::parse_file(path, |bytes| {
        let table = solution::parse(bytes)?.tables.into_iter().find(|t| t.shape == Shape::Point);
        let table = table.ok_or_else(|| error!(Format, "the file has no SolAtVertices"))?;
        let rows = table.rows().len();
        ensure!(
            rows as u64 == vertices,
            Argument,
            "it has values for {rows} vertices, and the last vertex of the mesh is number {vertices}"
        );
        Ok(table)
    })
}

fn check_names<T: Topology>(mesh: &Mesh<T>, table: &Table, name: &str) -> Result<()> {
    fields(table, name).try_for_each(|(name, ..)| {
        let free = mesh.attached().named(&name, false).is_none();
        ensure!(free, Argument, "the mesh already has a field or tag {name:?}");
        Ok(())
    })
}

/// The name and layout of each field, and where it starts in a row.
fn fields(table: &Table, name: &str) -> impl Iterator<Item = (String, Layout, usize)> {
    table.widths.iter().enumerate().scan(0, move |end, (position, &width)| {
        *end += width;
        Some((field_name(name, position), Layout::vertices().vector(width), *end - width))
    })
}

fn copy(table: &Table, start: usize, id: u64, values: &mut [f64]) {
    if let Some(row) = table.rows().nth(id as usize) {
        values.copy_from_slice(&row[start..][..values.len()]);
    }
}
