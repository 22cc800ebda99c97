//! Refusing bad options and unsound cells, before any work.

use alloc::{string::String, vec, vec::Vec};

use meshloom_core::{DiscreteModel, Region, Result, Shape, ensure};
use meshloom_parallel::{Network, Part};
use meshloom_topology::{Mesh, Topology};

use super::options::{Adaptation, Goal};
use crate::{inspect::flawed, transfer::conserve::can_conserve};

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

/// Collective. Refuses a cell that is flat or inverted, and a mesh with cells but no simplex. Mesh
/// generators turn each model surface its own way, so cells are compared only within one.
pub(super) fn cells<T: Topology>(net: Network, parts: &[Part<T>]) -> Result<()> {
    let [inverted, flat] = flawed(net, parts, true)?;
    let (state, first) =
        if flat.count > 0 { ("flat", flat.first) } else { ("inverted", inverted.first) };
    ensure!(
        flat.count + inverted.count == 0,
        Invalid,
        "cell {first} is {state}, so the mesh cannot be adapted"
    );
    let mut shapes = parts.iter().flat_map(|part| part.cells().map(|cell| part.shape(cell)));
    let has_cells = net.any(shapes.clone().next().is_some())?;
    ensure!(
        net.any(shapes.any(Shape::is_simplex))? || !has_cells,
        Unsupported,
        "only simplices can be adapted, and the mesh has none"
    );
    Ok(())
}
