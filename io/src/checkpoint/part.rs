//! One part without its ghosts: vertices, cells, the edges and faces that do not follow from the
//! cells, and all values. Nothing in it depends on the topology or the storage.

use meshloom_core::{
    Cell, Entity, Kind, Pack, Result, Shape, Slot, Vertex, attached::Attached, ensure, error,
    sets::Tags,
};
use meshloom_topology::{Builder, Mesh, Topology};

use super::{
    description::Description,
    encode::{Input, Output, SHAPES, code},
};
use crate::{
    contents::elements::runs,
    read::build::find,
    write::extract::{facing, noted, vertex_places},
};

/// The kinds of entity, in the order of the file.
const KINDS: [Kind; 4] = [Kind::Vertex, Kind::Edge, Kind::Face, Kind::Cell];

/// The entities of one kind, on their way out.
#[derive(Default)]
struct Listing {
    shapes_and_classes: Vec<(Shape, u32)>,
    corners: Vec<u32>,
    /// Where their values are, if anywhere.
    slots: Vec<Option<usize>>,
}

/// `vertices` are the first of the mesh, and all that the `objects` have.
pub(super) fn encode<T: Topology>(
    mesh: &Mesh<T>,
    vertices: Vec<Vertex>,
    objects: &[Entity],
) -> Result<Vec<u8>> {
    let fits = u32::try_from(vertices.len()).is_ok();
    ensure!(fits, Overflow, "a part of a checkpoint holds fewer than 2^32 vertices");
    let (mut out, mut listings, places) =
        (Output::default(), <[Listing; 4]>::default(), vertex_places(mesh));
    out.word(vertices.len())
        .array(vertices.iter().map(|&vertex| mesh.vertex_id(vertex).to_le_bytes()));
    out.array(vertices.iter().map(|&vertex| mesh.class(vertex.into()).to_le_bytes()));
    for &vertex in &vertices {
        out.array(mesh.position(vertex)[..T::SPACE_DIMENSION].iter().map(|x| x.to_le_bytes()));
        listings[0].slots.push(Some(vertex.index()));
    }
    let cells = objects.iter().filter_map(|object| object.as_cell());
    out.word(cells.clone().count())
        .array(cells.clone().map(|cell| mesh.cell_id(cell).to_le_bytes()));
    let mut noted = noted(mesh, objects);
    noted.sort_by_cached_key(|&entity| {
        let dense = mesh.attached().is_dense(entity.kind());
        (entity.kind(), dense.then(|| mesh.index(entity)))
    });
    for entity in cells.map(Entity::from).chain(noted) {
        let listing = &mut listings[entity.kind() as usize];
        listing.shapes_and_classes.push((mesh.shape(entity), mesh.class(entity)));
        listing
            .corners
            .extend(facing(mesh, entity).iter().map(|vertex| places[vertex.index()] as u32));
        listing.slots.push(mesh.index(entity));
    }
    listings[1..].iter().try_for_each(|listing| encode_runs(listing, &mut out))?;
    encode_values(mesh.attached(), &listings, &mut out)?;
    out.string(&mesh.part_tags().packed());
    Ok(out.0)
}

fn encode_runs(listing: &Listing, out: &mut Output) -> Result<()> {
    let runs = runs(listing.slots.len(), |i| listing.shapes_and_classes[i]);
    let mut corners = listing.corners.iter().map(|corner| corner.to_le_bytes());
    out.word(runs.len());
    for run in runs {
        let (shape, class) = listing.shapes_and_classes[run.start];
        out.word(code(&SHAPES, shape)?).word(class as usize).word(run.len());
        out.array(corners.by_ref().take(run.len() * shape.corner_count()));
    }
    Ok(())
}

fn encode_values(attached: &Attached, listings: &[Listing; 4], out: &mut Output) -> Result<()> {
    for (_, column) in attached.columns() {
        for (kind, listing) in KINDS.into_iter().zip(listings) {
            let values = listing.slots.iter().map(|&slot| column.get(Slot::new(kind, slot?)));
            if !column.schema().is_dense() {
                let present =
                    || values.clone().enumerate().filter_map(|(i, value)| Some((i, value?)));
                let entries: Vec<_> = if column.entries(kind).next().is_some() {
                    present().collect()
                } else {
                    Vec::new()
                };
                out.word(entries.len());
                entries
                    .into_iter()
                    .for_each(|(position, value)| _ = out.word(position).string(value));
                continue;
            }
            let stride = column.stride(kind);
            out.word(listing.slots.len() * stride);
            for value in values.take_while(|_| stride > 0) {
                let missing =
                    || error!(Invalid, "a {kind} has no value of {:?}", column.schema().name);
                out.0.extend_from_slice(value.ok_or_else(missing)?);
            }
        }
    }
    Ok(())
}

/// The values of one column on one kind of entity.
enum Values<'a> {
    Dense(&'a [u8]),
    Sparse(Vec<(usize, &'a [u8])>),
}

struct Decoded<'a> {
    builder: Builder,
    /// The corners of each edge and face that is listed, by kind.
    listed: [Vec<&'a [[u8; 4]]>; 4],
    /// By column, and then by kind.
    values: Vec<Vec<Values<'a>>>,
    tags: Tags,
}

/// `blank` has the model and no columns.
pub(super) fn decode<T: Topology>(
    bytes: Vec<u8>,
    blank: &Mesh<T>,
    description: &Description,
) -> Result<Mesh<T>> {
    let input = &mut Input::new(&bytes);
    let Decoded { builder, listed, values, tags } =
        read(input, description).map_err(|error| input.0.place(error))?;
    let mut mesh = builder.build_on(blank.clone(), [None; 4], Some(0))?;
    drop(builder);
    *mesh.part_tags_mut() = tags;
    for (schema, values) in description.columns.iter().zip(values) {
        // The sizes are checked first, so that only what the file holds is allocated.
        let column = mesh.attached().admit(schema.clone())?;
        for (kind, values) in KINDS.into_iter().zip(&values) {
            let (Values::Dense(bytes), stride) = (values, column.stride(kind)) else { continue };
            let count = if stride > 0 { mesh.count(kind.dimension(T::DIMENSION)) } else { 0 };
            ensure!(
                bytes.len() == count * stride,
                Format,
                "{:?} does not cover each {kind}",
                schema.name
            );
        }
        let id = mesh.add_column(schema.clone())?;
        for (kind, values) in KINDS.into_iter().zip(values) {
            let entries = match values {
                Values::Dense(bytes)
                    if matches!(kind, Kind::Vertex | Kind::Cell) || bytes.is_empty() =>
                {
                    mesh.attached_mut().column_mut(id)?.bytes_mut(kind).copy_from_slice(bytes);
                    continue;
                }
                Values::Dense(bytes) => {
                    bytes.chunks_exact(column.stride(kind)).enumerate().collect()
                }
                Values::Sparse(entries) => entries,
            };
            for (position, value) in entries {
                let entity = listed_entity(&mesh, kind, position, &listed[kind as usize])?;
                mesh.set_sparse_bytes(id, entity, Some(value))?;
            }
        }
    }
    if description.version > 1 {
        restore_order(&mut mesh, &listed)?;
    }
    Ok(mesh)
}

/// Edges or faces that a field lies on are all listed, in the order of their slots. The numbers of
/// unknowns follow that order, and so do the bits of a solve.
fn restore_order<T: Topology>(mesh: &mut Mesh<T>, listed: &[Vec<&[[u8; 4]]>; 4]) -> Result<()> {
    let mut orders = Kind::ALL.map(|kind| mesh.live_slots(kind).collect::<Vec<_>>());
    for &kind in Mesh::<T>::MIDDLE_KINDS.iter().filter(|&&kind| mesh.attached().is_dense(kind)) {
        let listed = &listed[kind as usize];
        let slot = |at| Ok(mesh.index(listed_entity(mesh, kind, at, listed)?).unwrap_or(0));
        orders[kind as usize] = (0..listed.len()).map(slot).collect::<Result<_>>()?;
    }
    if orders.iter().all(|order| order.is_sorted()) {
        Ok(())
    } else {
        mesh.renumber(orders).map(drop)
    }
}

fn listed_entity<T: Topology>(
    mesh: &Mesh<T>,
    kind: Kind,
    position: usize,
    listed: &[&[[u8; 4]]],
) -> Result<Entity> {
    match (kind, listed.get(position)) {
        (Kind::Vertex, _) => Ok(Vertex::new(position).into()),
        (Kind::Cell, _) => Ok(Cell::new(position).into()),
        (_, Some(corners)) => {
            let mut indices = [0; 4];
            indices
                .iter_mut()
                .zip(*corners)
                .for_each(|(index, corner)| *index = self::index(corner));
            find(mesh, &indices[..corners.len()])
        }
        (_, None) => {
            Err(error!(Format, "a value is given for {kind} {position}, which is not listed"))
        }
    }
}

#[inline]
fn index(bytes: &[u8; 4]) -> usize {
    u32::from_le_bytes(*bytes) as usize
}

fn read<'a>(input: &mut Input<'a>, description: &Description) -> Result<Decoded<'a>> {
    let (mut builder, mut listed) = (read_vertices(input, description)?, <[Vec<_>; 4]>::default());
    let cells = input.word()?;
    builder.cell_ids(read_ids(input, cells)?);
    for kind in &KINDS[1..] {
        input.list(|input| {
            let (shape, on) = (
                input.choice(&SHAPES, "shape")?,
                input.choice(description.model.all(), "model entity")?,
            );
            let fits = shape.dimension() <= description.dimension
                && Kind::of(shape.dimension(), description.dimension) == *kind;
            ensure!(fits, Format, "a {shape} is listed as a {kind}");
            let count = input.word()?;
            let corners = input.array(count.saturating_mul(shape.corner_count()))?;
            builder.elements(shape, corners.iter().map(index), Some(on));
            if *kind != Kind::Cell {
                listed[*kind as usize].extend(corners.chunks_exact(shape.corner_count()));
            }
            Ok(())
        })?;
    }
    let mut values_of = |dense: bool| match dense {
        true => input.string().map(Values::Dense),
        false => input.list(|input| Ok((input.word()?, input.string()?))).map(Values::Sparse),
    };
    let columns = description
        .columns
        .iter()
        .map(|schema| KINDS.iter().map(|_| values_of(schema.is_dense())).collect());
    let values = columns.collect::<Result<_>>()?;
    let tags = input.packed()?;
    input.finish().map(|()| Decoded { builder, listed, values, tags })
}

fn read_ids(input: &mut Input<'_>, count: usize) -> Result<Vec<u64>> {
    Ok(input.array(count)?.iter().map(|id| u64::from_le_bytes(*id)).collect())
}

fn read_vertices(input: &mut Input<'_>, description: &Description) -> Result<Builder> {
    let (count, axes) = (input.word()?, description.space_dimension);
    let ids = read_ids(input, count)?;
    let class = |bytes| description.model.all().get(index(bytes)).copied();
    let classes: Vec<_> = input.array(count)?.iter().map(class).collect();
    ensure!(
        !classes.contains(&None),
        Format,
        "a vertex lies on a model entity that does not exist"
    );
    let point = |row: &[[u8; 8]]| {
        std::array::from_fn(|axis| row.get(axis).map_or(0.0, |x| f64::from_le_bytes(*x)))
    };
    let mut builder =
        Builder::new(input.array(count * axes)?.chunks_exact(axes).map(point).collect());
    builder.vertex_ids(ids).vertex_classes(classes).keep_classes();
    Ok(builder)
}
