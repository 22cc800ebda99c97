//! Refusing bad options and unsound cells, before any work.

use alloc::{string::String, vec, vec::Vec};

use meshloom_core::vector::{cross, sub};
use meshloom_core::{Bounds, Cell, DiscreteModel, Flaw, Region, Result, Shape, ensure, error};
use meshloom_parallel::{Network, Part, map_parts};
use meshloom_topology::{Mesh, Topology};
use num_traits::Float;

use super::options::{Adaptation, Goal};
use crate::transfer::can_conserve;

/// The groups that Medit's files name for entities that must not change.
const REQUIRED: [&str; 4] =
    ["RequiredEdges", "RequiredTriangles", "RequiredQuadrilaterals", "RequiredTetrahedra"];

/// Collective. Returns whether each class is frozen.
pub(super) fn options<T: Topology>(
    net: Network,
    template: &Mesh<T>,
    how: &Adaptation,
) -> Result<Vec<bool>> {
    let (size, field) = match how.goal {
        Goal::Size(size) => (Some(size), None),
        Goal::Field(field) => (None, Some(field)),
        Goal::Function(_) => (None, None),
    };
    let name = |field: &meshloom_core::Field<f64>| {
        Ok(template.attached().column(field.column())?.schema().name.clone())
    };
    let names: Vec<String> = net.agree(field.iter().chain(&how.conserved).map(name).collect())?;
    let frozen = net.agree(frozen_classes(template.model(), &how.frozen))?;
    let flags = [field.is_some(), how.model.is_some()];
    net.same(
        &((size, how.sharp_angle, how.cell_limit), names, flags, frozen.clone()),
        "how to adapt",
    )?;
    how.conserved.iter().try_for_each(|&field| can_conserve(template, field))?;
    let angle = how.sharp_angle;
    ensure!(
        (0.0..=180.0).contains(&angle),
        Argument,
        "a sharp angle is from 0 to 180 degrees, not {angle}"
    );
    Ok(frozen)
}

fn frozen_classes(model: &DiscreteModel, regions: &[Region]) -> Result<Vec<bool>> {
    let required =
        REQUIRED.into_iter().filter(|name| model.groups().iter().any(|g| g.name == *name));
    let mut frozen = vec![false; model.all().len()];
    for region in regions.iter().copied().chain(required.map(Region::Group)) {
        frozen.iter_mut().zip(model.classes(region)?).for_each(|(frozen, more)| *frozen |= more);
    }
    Ok(frozen)
}

/// Collective. Refuses a cell that is flat or inverted, and a mesh with cells but no simplex. In a
/// plane, inverted means against the turn of most cells of its model entity.
pub(super) fn cells<T: Topology>(net: Network, parts: &[Part<T>], classes: usize) -> Result<()> {
    let bounds = parts.iter().map(|part| part.bounds()).fold(Bounds::default(), Bounds::join);
    let is_plane = T::DIMENSION == 2 && net.reduce(bounds, Bounds::join)?.size()[2] == 0.0;
    let turn = |part: &Part<T>, cell: Cell| {
        let corners = part.positions(cell);
        let normal = cross(sub(corners[1], corners[0]), sub(corners[2], corners[0]));
        2 * part.class(cell.into()) as usize + usize::from(normal[2] < 0.0)
    };
    let mut turns = vec![0; if is_plane { 2 * classes } else { 0 }];
    for part in parts.iter().filter(|_| is_plane) {
        part.cells().for_each(|cell| turns[turn(part, cell)] += 1);
    }
    net.sum_counts(&mut turns)?;
    let precision = T::Scalar::epsilon().into();
    let shapes = map_parts(parts, |part| {
        let mut shapes = [false; 2];
        for cell in part.cells() {
            let shape: Shape = part.shape(cell);
            let is_rare = |turn: usize| (turns[turn], turn ^ 1) < (turns[turn ^ 1], turn);
            let flaw = shape.flaw(&part.positions(cell), precision);
            let flaw = flaw.or((is_plane && is_rare(turn(part, cell))).then_some(Flaw::Inverted));
            if let Some(flaw) = flaw {
                let state = if flaw == Flaw::Flat { "flat" } else { "inverted" };
                return Err(error!(
                    Invalid,
                    "{} is {state}, so the mesh cannot be adapted",
                    part.key(cell)
                ));
            }
            shapes[usize::from(shape.is_simplex())] = true;
        }
        Ok(shapes)
    });
    let shapes: Vec<[bool; 2]> = net.agree(shapes.into_iter().collect())?;
    let has = |which: usize| net.any(shapes.iter().any(|shapes| shapes[which]));
    ensure!(
        has(1)? || !has(0)?,
        Unsupported,
        "only simplices can be adapted, and the mesh has none"
    );
    Ok(())
}
