//! Writing a mesh, and its fields beside it.

use std::{collections::BTreeSet, path::Path};

use meshloom_core::{Result, Shape, ensure};

use super::{
    keywords::{self, Section},
    names::{REFERENCE, beside, is_binary},
    output::Output,
};
use crate::{
    contents::{
        Contents, Group,
        column::{Column, Role},
    },
    disk::Draft,
    formats::{groups, losses::notice_losses},
};

/// Writes the fields, if there are any, and the mesh if it is asked for.
pub(super) fn save(contents: &mut Contents, path: &Path, with_mesh: bool) -> Result<()> {
    let (place, binary, dimension) = (path.display(), is_binary(path), space_dimension(contents));
    let has_fields = fields(contents).next().is_some();
    ensure!(with_mesh || has_fields, Argument, "{place}: the mesh has no fields to write");
    let mut drafts = Vec::new();
    if has_fields {
        let target = if with_mesh { beside(path, "sol", binary) } else { path.into() };
        drafts.push(Draft::holding(&target, &solution(contents, binary, dimension))?);
        let names: Vec<_> = fields(contents).map(|field| field.name.clone()).collect();
        let target = target.display();
        contents.notice(format!("{target} has the fields {names:?}, without their names"));
    }
    if with_mesh {
        drafts.push(Draft::holding(path, &mesh(contents, binary, dimension))?);
        notice_names(contents);
        notice_losses(contents);
    }
    drafts.into_iter().try_for_each(Draft::publish)
}

/// Those on points come first.
fn fields(contents: &Contents) -> impl Iterator<Item = &Column> {
    let on = |points: bool| {
        let wanted = move |c: &&Column| c.role == Role::Field && (c.dimension == 0) == points;
        contents.columns.iter().filter(wanted)
    };
    on(true).chain(on(false))
}

/// 2 for a mesh in the plane, unless it has tensors of space.
fn space_dimension(contents: &Contents) -> usize {
    let flat = contents.dimension() < 3 && contents.points.iter().all(|point| point[2] == 0.0);
    if flat && fields(contents).all(|field| ![6, 9].contains(&field.width)) { 2 } else { 3 }
}

fn is_reference(group: &Group) -> bool {
    !keywords::all().any(|keyword| match keyword.section {
        Section::Marks(shape) => is_marks(group, keyword.name, shape),
        _ => false,
    })
}

fn is_marks(group: &Group, name: &str, shape: Shape) -> bool {
    group.name == name && usize::from(group.dimension) == shape.dimension()
}

/// Of each element: the number of its group or, in a mesh without groups, of its model entity.
fn references(contents: &mut Contents, dimension: usize) -> Vec<i32> {
    if contents.groups.is_empty() && dimension > 0 {
        return contents.elements[dimension].classes.iter().map(|class| class.1).collect();
    }
    let numbers = groups::numbers(contents, dimension, is_reference);
    numbers.into_iter().map(Option::unwrap_or_default).collect()
}

fn vertex_references(contents: &mut Contents) -> Vec<i32> {
    let mut all = vec![0; contents.points.len()];
    let is_ours = |c: &&Column| (&*c.name, c.role, c.dimension) == (REFERENCE, Role::Tag, 0);
    for column in contents.columns.iter().filter(is_ours).filter(|column| column.width == 1) {
        let values = column.number.integers(&column.bytes);
        column.rows().zip(values).for_each(|((point, _), value)| all[point] = value as i32);
    }
    let of_groups = references(contents, 0).into_iter().zip(&contents.elements[0].corners);
    of_groups.filter(|own| own.0 != 0).for_each(|(reference, &point)| all[point] = reference);
    all
}

fn mesh(contents: &mut Contents, binary: bool, dimension: usize) -> Vec<u8> {
    let sizes =
        contents.elements.iter().map(|elements| elements.corners.len() + 3 * elements.len());
    let mut out = Output::new(binary, 4 * contents.points.len() + sizes.sum::<usize>(), dimension);
    let of_vertices = vertex_references(contents);
    out.section(Section::Vertices, |out| {
        out.integer(contents.points.len() as i64).end_row();
        for (point, reference) in contents.points.iter().zip(of_vertices) {
            out.reals(&point[..dimension]).integer(reference.into()).end_row();
        }
    });
    for dimension in 1..=contents.dimension() {
        let references = references(contents, dimension);
        let elements = &contents.elements[dimension];
        for &shape in Shape::ALL.iter().filter(|shape| elements.shapes.contains(shape)) {
            out.section(Section::Elements(shape, shape.corner_count()), |out| {
                let count = elements.shapes.iter().filter(|&&own| own == shape).count();
                out.integer(count as i64).end_row();
                let rows = elements.iter().zip(&references);
                for (corners, &reference) in rows.filter(|row| row.0.len() == shape.corner_count())
                {
                    corners.iter().for_each(|&corner| _ = out.integer(corner as i64 + 1));
                    out.integer(reference.into()).end_row();
                }
            });
        }
    }
    for keyword in keywords::all() {
        let Section::Marks(shape) = keyword.section else { continue };
        let marks = marks(contents, keyword.name, shape);
        if !marks.is_empty() {
            out.keyword(keyword, |out| {
                out.integer(marks.len() as i64).end_row();
                marks.iter().for_each(|&mark| out.integer(mark as i64 + 1).end_row());
            });
        }
    }
    out.finish()
}

/// The positions of the vertices, or among the elements of one shape, of a group's members. A
/// vertex on a model point is a corner, unless it is there for being required alone.
fn marks(contents: &Contents, name: &str, shape: Shape) -> Vec<usize> {
    let members = |name: &str| -> BTreeSet<_> {
        let groups = contents.groups.iter().filter(|group| is_marks(group, name, shape));
        groups.flat_map(|group| group.members.iter().map(|&tag| (group.dimension, tag))).collect()
    };
    let (own, required) = (members(name), members("RequiredVertices"));
    let is_marked = |class| own.contains(class) || (name == "Corners" && !required.contains(class));
    let elements = &contents.elements[shape.dimension()];
    let of_shape = (0..elements.len()).filter(|&i| elements.shapes[i] == shape).enumerate();
    let marked = of_shape.filter(|&(_, i)| is_marked(&elements.classes[i]));
    marked
        .map(|(place, i)| if shape == Shape::Point { elements.corners[i] } else { place })
        .collect()
}

fn solution(contents: &Contents, binary: bool, dimension: usize) -> Vec<u8> {
    let numbers = fields(contents).map(|field| field.bytes.len() / field.number.size()).sum();
    let (mut out, known) = (Output::new(binary, numbers, dimension), keywords::widths(dimension));
    for &shape in Shape::ALL {
        let own = fields(contents).filter(|field| field.dimension == shape.dimension());
        let own: Vec<_> =
            own.map(|field| (field.width, field.number.reals(&field.bytes))).collect();
        let shapes = &contents.elements[shape.dimension()].shapes;
        let is_own = |&i: &usize| shape == Shape::Point || shapes[i] == shape;
        let holders: Vec<_> = (0..contents.count(shape.dimension())).filter(is_own).collect();
        if own.is_empty() || holders.is_empty() {
            continue;
        }
        // A field that fits no type is written as scalars.
        let kinds =
            own.iter().flat_map(|&(width, _)| match known.iter().position(|&w| w == width) {
                Some(kind) => vec![kind as i32 + 1],
                None => vec![1; width],
            });
        let kinds: Vec<_> = kinds.collect();
        out.section(Section::Values(shape), |out| {
            out.integer(holders.len() as i64).end_row();
            kinds
                .iter()
                .fold(out.short(kinds.len() as i32), |out, &kind| out.short(kind))
                .end_row();
            for holder in holders {
                own.iter().for_each(|(width, all)| _ = out.reals(&all[holder * width..][..*width]));
                out.end_row();
            }
        });
    }
    out.finish()
}

fn notice_names(contents: &mut Contents) {
    let named =
        contents.groups.iter().filter(|group| !group.name.is_empty() && is_reference(group));
    let named: Vec<_> = named.map(|group| format!("{:?} is {}", group.name, group.tag)).collect();
    if !named.is_empty() {
        contents.notice(format!("groups were written by number alone: {}", named.join(", ")));
    }
}
