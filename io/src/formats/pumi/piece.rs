//! A part's entities as elements and columns.

use super::part::{Part, TYPES};
use crate::{
    contents::{
        ABSENT, Contents, UNCLASSIFIED,
        column::{Column, Role, components},
    },
    limits::MOST_COLUMNS,
};

/// A field `u` is stored as one tag per type, with these endings.
const ENDINGS: [&str; 8] = ["_ver", "_edg", "_tri", "_qua", "_hex", "_pri", "_pyr", "_tet"];

/// The piece of a part whose vertices have these global ids.
pub(super) fn of(part: &Part, ids: &[u64], cell_dimension: usize) -> Contents {
    let mut out = Contents {
        points: part.points.clone(),
        point_classes: part.types[0].classes.clone(),
        point_ids: ids.to_vec(),
        ..Contents::default()
    };
    for (kind, entities) in part.types.iter().enumerate() {
        if entities.classes.contains(&UNCLASSIFIED) {
            out.point_classes.fill(UNCLASSIFIED);
            out.notice("the file has no sound classification, so one was derived");
        }
        let places = add_elements(part, kind, cell_dimension, &mut out);
        for tag in &entities.tags {
            let field = tag.name.strip_suffix(ENDINGS[kind]).filter(|name| !name.is_empty());
            let (name, role) = field.map_or((&*tag.name, Role::Tag), |name| (name, Role::Field));
            let place = |&holder: &usize| if kind == 0 { holder } else { places[holder] };
            let holders = Some(tag.holders.iter().flatten().map(place).collect());
            out.columns.push(Column { name: name.into(), role, holders, ..tag.clone() });
        }
    }
    if cell_dimension > 1 {
        turn_edge_nodes(&mut out);
    }
    out
}

/// PUMI's nodes run along an edge as it is stored, and ours from its lower id.
fn turn_edge_nodes(out: &mut Contents) {
    let ends = out.elements[1].corners.as_chunks().0;
    for index in 0..out.columns.len().min(MOST_COLUMNS) {
        let column = &out.columns[index];
        if column.role != Role::Field || column.dimension != 1 {
            continue;
        }
        let same_field = out
            .columns
            .iter()
            .filter(|other| other.role == Role::Field && other.name == column.name);
        let (node, size) = (components(same_field) * column.number.size(), column.row_size());
        let Column { holders, bytes, .. } = &mut out.columns[index];
        for (&edge, row) in holders.iter().flatten().zip(bytes.chunks_exact_mut(size)) {
            let [first, second] = ends[edge];
            if out.point_ids[first] > out.point_ids[second] {
                row.reverse();
                row.chunks_exact_mut(node).for_each(<[u8]>::reverse);
            }
        }
    }
}

/// Adds the entities of a type, but for those that follow from the cells in every way.
fn add_elements(part: &Part, kind: usize, cell_dimension: usize, out: &mut Contents) -> Vec<usize> {
    let (entities, shape) = (&part.types[kind], TYPES[kind]);
    let mut needed: Vec<_> = entities.bounds.iter().map(|bounds| !bounds).collect();
    if kind > 0 {
        entities
            .tags
            .iter()
            .flat_map(|tag| tag.holders.iter().flatten())
            .for_each(|&i| needed[i] = true);
        let on_boundary =
            entities.classes.iter().map(|class| usize::from(class.0) < cell_dimension);
        needed.iter_mut().zip(on_boundary).for_each(|(needed, on_boundary)| *needed |= on_boundary);
    }
    let (elements, mut places) = (&mut out.elements[shape.dimension()], vec![ABSENT; needed.len()]);
    for index in (0..needed.len()).filter(|&index| needed[index]) {
        places[index] = elements.len();
        elements.push(shape, part.corners(kind, index).iter().copied(), entities.classes[index]);
    }
    places
}
