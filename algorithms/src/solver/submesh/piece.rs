//! What each part of the parent gives to a submesh, in a form that depends on neither mesh type.

use alloc::{vec, vec::Vec};

use meshloom_core::attached::{Attached, ColumnId, Schema};
use meshloom_core::sets::Tags;
use meshloom_core::{DiscreteModel, Entity, GeometricModel, Key, Kind, Result, Sets, Slot, Vertex};
use meshloom_parallel::{Communicator, Distributed, Ownership, Part, map_parts};
use meshloom_topology::{Builder, Corners, Manifest, Topology};

use super::select::{Chosen, Selection};
use super::trace::Trace;

/// Those of one rank, with what all parts replicate.
pub(super) struct Pieces {
    pub model: DiscreteModel,
    pub catalog: Sets,
    pub ownership: Ownership,
    pub columns: Vec<Schema>,
    pub pieces: Vec<Piece>,
}

pub(super) struct Piece {
    pub builder: Builder,
    /// The edges and faces that have more to them than their cells imply, by kind.
    pub listed: [Vec<Corners>; 4],
    /// Of the vertices, of what is listed, and of the cells.
    pub values: Attached,
    pub tags: Tags,
    /// The sides that are on the parent's boundary too, ascending.
    pub boundary: Vec<Key>,
}

impl Pieces {
    /// Collective.
    pub fn of<T: Topology, C: Communicator>(
        mesh: &Distributed<T, C>,
        selection: &Selection,
    ) -> Result<Self> {
        let Selection { dimension, shapes, one_sided, .. } = selection;
        let traces = mesh.template().attached().columns().filter_map(|(id, column)| {
            Some((id, Trace::new::<T>(column.schema(), *dimension, shapes, *one_sided)?))
        });
        let traces: Vec<_> = traces.collect();
        let pieces = map_parts(mesh.parts().iter().zip(&selection.chosen), |(part, chosen)| {
            Piece::of(part, chosen, *dimension, traces.clone())
        });
        Ok(Self {
            model: without_groups_above(mesh.model(), *dimension)?,
            catalog: mesh.sets().clone(),
            ownership: mesh.ownership(),
            columns: traces.into_iter().map(|(_, trace)| trace.schema).collect(),
            pieces: mesh.network().agree(pieces.into_iter().collect())?,
        })
    }
}

fn without_groups_above(model: &DiscreteModel, dimension: usize) -> Result<DiscreteModel> {
    let mut lower = DiscreteModel::new();
    model.all().iter().try_for_each(|&entity| lower.add(entity, &[]))?;
    model.all().iter().try_for_each(|&entity| lower.add(entity, &model.boundary(entity)))?;
    for group in model.groups().iter().filter(|group| group.dimension <= dimension) {
        lower.add_group(&group.name, group.dimension, group.tag, &group.entities)?;
    }
    Ok(lower)
}

impl Piece {
    fn of<T: Topology>(
        part: &Part<T>,
        chosen: &[Chosen],
        dimension: usize,
        traces: Vec<(ColumnId, Trace)>,
    ) -> Result<Self> {
        let mut used = vec![false; part.points().len()];
        chosen.iter().flat_map(|cell| cell.corners(part)).for_each(|v| used[v.index()] = true);
        let vertices: Vec<_> = part.vertices().filter(|vertex| used[vertex.index()]).collect();
        let mut places = vec![0; used.len()];
        vertices.iter().enumerate().for_each(|(place, vertex)| places[vertex.index()] = place);
        let place = |vertex: Vertex| places[vertex.index()];

        let mut builder = Builder::new(vertices.iter().map(|&v| part.position(v)).collect());
        builder.vertex_ids(vertices.iter().map(|&vertex| part.vertex_id(vertex)).collect());
        builder.vertex_classes(vertices.iter().map(|&v| Some(part.classification(v))).collect());
        builder.cell_ids(chosen.iter().map(|cell| cell.id).collect()).keep_classes();
        let mut add = |entity: Entity, corners: Corners| {
            let on = Some(part.classification(entity));
            builder.elements(part.shape(entity), corners.into_iter().map(place), on);
        };
        chosen.iter().for_each(|cell| add(cell.entity, cell.corners(part)));
        let (mut originals, mut listed) = (<[Vec<Entity>; 4]>::default(), <[Vec<_>; 4]>::default());
        for entity in noted(part, chosen, dimension) {
            let (mut corners, kind) = (part.corners(entity), entity.kind() as usize);
            if part.is_reversed(entity) {
                corners.reverse();
            }
            add(entity, corners);
            originals[kind].push(entity);
            listed[kind].push(corners.into_iter().map(place).map(Vertex::new).collect());
        }
        originals[Kind::Vertex as usize] = vertices.into_iter().map(Entity::from).collect();
        originals[Kind::Cell as usize] = chosen.iter().map(|cell| cell.entity).collect();

        let values = values(part, &originals, chosen, dimension, traces)?;
        let sides = (dimension == T::DIMENSION).then(|| part.boundary_sides());
        let mut boundary: Vec<_> =
            sides.into_iter().flatten().map(|s| part.key(s.entity)).collect();
        boundary.sort_unstable();
        Ok(Self { builder, listed, values, tags: part.part_tags().clone(), boundary })
    }
}

/// The edges and faces that the submesh could not derive from its cells, in order of key.
fn noted<T: Topology>(part: &Part<T>, chosen: &[Chosen], dimension: usize) -> Vec<Entity> {
    let mut manifest = Manifest::default();
    if dimension == T::DIMENSION {
        manifest.cells.extend(chosen.iter().filter_map(|cell| part.index(cell.entity)));
        part.note(&mut manifest);
    } else if dimension == 2 {
        let mut note = |edge| manifest.noted.push(edge);
        chosen.iter().for_each(|face| part.for_each_below(face.entity, 1, &mut note));
    }
    manifest.noted.sort_by_cached_key(|&entity| part.key(entity));
    manifest.noted.dedup();
    manifest.noted
}

fn values<T: Topology>(
    part: &Part<T>,
    originals: &[Vec<Entity>; 4],
    chosen: &[Chosen],
    dimension: usize,
    traces: Vec<(ColumnId, Trace)>,
) -> Result<Attached> {
    let mut values = Attached::new(dimension);
    Kind::ALL.into_iter().for_each(|kind| values.resize(kind, originals[kind as usize].len()));
    let slots = originals.each_ref().map(|all| Vec::from_iter(all.iter().map(|&e| part.slot(e))));
    for (id, mut trace) in traces {
        let new = values.add(trace.schema.clone())?;
        let (from, to) = (part.attached().column(id)?, values.column_mut(new)?);
        let by_node = dimension < T::DIMENSION && to.stride(Kind::Cell) > 0;
        for kind in Kind::ALL.into_iter().filter(|&kind| kind != Kind::Cell || !by_node) {
            for (index, slot) in slots[kind as usize].iter().enumerate() {
                if let Some(value) = slot.and_then(|slot| from.get(slot)) {
                    to.set(Slot::new(kind, index), value);
                }
            }
        }
        let (size, stride) =
            (trace.schema.initial.len() * trace.schema.layout.components(), to.stride(Kind::Cell));
        for (index, cell) in chosen.iter().enumerate().filter(|_| by_node) {
            let (host, ranks) = trace.nodes(part, cell.entity, &cell.corners(part))?;
            let (theirs, own) = (from.get(host), &mut to.bytes_mut(Kind::Cell)[index * stride..]);
            for (node, rank) in own.chunks_exact_mut(size).zip(ranks) {
                node.copy_from_slice(&theirs.unwrap_or_default()[rank * size..][..size]);
            }
        }
    }
    Ok(values)
}
