//! Which cells of the two meshes may exchange values: those of the same *zone*.
//!
//! All cells are in zone 0, unless a group, materials or a mask of NaN is chosen.

use alloc::{format, string::String, vec, vec::Vec};

use meshloom_core::{DiscreteModel, Group, Result, ensure, error};

use super::{
    host::Host,
    nodes::Nodes,
    options::{Materials, Options},
    side::Values,
};
use crate::supermesh::cells::Cells;

/// The zone of a cell that is not within the chosen group.
pub(super) const APART: u32 = u32::MAX;
/// The zone of a source cell that has a NaN.
pub(super) const MASKED: u32 = u32::MAX - 1;

pub(super) struct Zones {
    pub count: usize,
    /// For the source and the target, for each local part: the zone of each cell.
    pub cells: [Vec<Vec<u32>>; 2],
    /// Whether all are in zone 0.
    pub is_trivial: bool,
}

const ROLES: [&str; 2] = ["source", "target"];

impl Zones {
    /// Collective. Each pair holds the source's, then the target's.
    pub fn new(meshes: [&dyn Host; 2], cells: [&[&Cells]; 2], options: &Options) -> Result<Self> {
        if options.within.is_none() && options.materials.is_none() {
            let cells = cells.map(|parts| parts.iter().map(|cells| vec![0; cells.len()]).collect());
            return Ok(Self { count: 1, cells, is_trivial: true });
        }
        let mut cells = [0, 1].map(|side| meshes[side].classes(cells[side]));
        let names =
            [0, 1].map(|side| class_names(meshes[side], &cells[side], options, ROLES[side]));
        let [source, target] = names;
        let names = [source?, target?];
        let sorted = names.each_ref().map(|names| {
            let mut sorted: Vec<_> = names.iter().flatten().collect();
            sorted.sort_unstable();
            sorted.dedup();
            sorted
        });
        for side in 0..2 {
            let (own, other) = (&sorted[side], ROLES[1 - side]);
            if let Some(name) =
                sorted[1 - side].iter().find(|name| own.binary_search(name).is_err())
            {
                let role = ROLES[side];
                return Err(error!(
                    Argument,
                    "the {other} has cells in {name}, but the {role} has none"
                ));
            }
            let zone = |name: &String| own.partition_point(|known| *known < name) as u32;
            let zones: Vec<_> =
                names[side].iter().map(|name| name.as_ref().map_or(APART, zone)).collect();
            cells[side].iter_mut().flatten().for_each(|class| *class = zones[*class as usize]);
        }
        Ok(Self { count: sorted[0].len(), cells, is_trivial: false })
    }

    /// Takes out the source's cells in which any of `values` is NaN.
    pub fn mask(&mut self, nodes: &[Nodes], values: &Values) {
        self.is_trivial = false;
        for ((zones, nodes), numbers) in self.cells[0].iter_mut().zip(nodes).zip(&values.parts) {
            let is_nan = |&node: &u32| {
                numbers[node as usize * values.width..][..values.width].iter().any(|x| x.is_nan())
            };
            for (cell, zone) in zones.iter_mut().enumerate() {
                if *zone != APART && nodes.table.row(cell).iter().any(is_nan) {
                    *zone = MASKED;
                }
            }
        }
    }
}

/// For each model entity that has cells which take part, the name of their zone.
fn class_names(
    mesh: &dyn Host,
    classes: &[Vec<u32>],
    options: &Options,
    role: &str,
) -> Result<Vec<Option<String>>> {
    let (model, dimension) = (mesh.model(), mesh.dimension());
    let mut used = vec![0; model.all().len()];
    classes.iter().flatten().for_each(|&class| used[class as usize] = 1);
    mesh.network().sum_counts(&mut used)?;
    let groups: Vec<_> =
        model.groups().iter().filter(|group| group.dimension == dimension).collect();
    if let Some(name) = &options.within {
        check_group(model, &groups, name).map_err(|error| error.at(role))?;
    }
    let names = model.all().iter().zip(used).map(|(entity, used)| {
        let holds = |group: &&&Group| group.entities.binary_search(entity).is_ok();
        let mut names: Vec<_> = groups.iter().filter(holds).map(|group| label(group)).collect();
        names.sort_unstable();
        if used == 0 || options.within.as_ref().is_some_and(|name| !names.contains(name)) {
            return None;
        }
        Some(match (options.materials, &*names) {
            (None, _) => format!("the group {:?}", options.within.as_ref()?),
            (Some(Materials::ModelEntities), _) | (_, []) => format!("{entity}"),
            (_, [only]) => format!("the group {only:?}"),
            _ => format!("all of the groups {names:?}"),
        })
    });
    let names: Vec<_> = names.collect();
    let is_empty = names.iter().all(Option::is_none);
    let name = options.within.as_ref().filter(|_| is_empty);
    ensure!(
        name.is_none(),
        Argument,
        "{role}: the group {:?} has no cells",
        name.map_or("", |name| name)
    );
    Ok(names)
}

/// A group without a name goes by its number.
fn label(group: &Group) -> String {
    if group.name.is_empty() { format!("{}", group.tag) } else { group.name.clone() }
}

fn check_group(model: &DiscreteModel, of_cells: &[&Group], name: &str) -> Result<()> {
    if of_cells.iter().any(|group| label(group) == name) {
        return Ok(());
    }
    let dimension = model.group(name)?.dimension;
    Err(error!(
        Argument,
        "the group {name:?} has dimension {dimension} and holds no cells: extract it as a mesh of its own first"
    ))
}
