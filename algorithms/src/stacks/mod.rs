//! The stacks of boundary-layer cells that stand on a wall (Xie's thesis, section 4.4).
//!
//! A column starts at each side on the wall. Columns climb twice, from part to part: first to claim
//! every cell in their way, then only as far as their claims have held. What each has then is the
//! same for any partition.

mod climb;
mod column;
mod path;

use alloc::{format, vec::Vec};

use meshloom_core::{DiscreteModel, PartSet, Region, Result, ensure};
use meshloom_parallel::{
    Communicator, Distributed, Network, Part, Placement, Serial, link, map_parts,
};
use meshloom_topology::{Mesh, Topology};

use crate::sets::reserve_part_sets;
use crate::{Migrate, Plan, ghost::without_ghosts, sealed::Sealed};
use column::{Rules, Step};
use path::Path;

/// What stacks stand on, and how high they may grow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wall<'a> {
    region: Option<Region<'a>>,
    layers: usize,
}

impl<'a> Wall<'a> {
    /// Every side that has only one cell, on periodic boundaries too.
    pub fn boundary() -> Self {
        Self { region: None, layers: usize::MAX }
    }

    /// The sides on a model entity, or on the group with a name. Stacks stand on both faces of a
    /// wall inside the mesh.
    pub fn on(region: impl Into<Region<'a>>) -> Self {
        Self { region: Some(region.into()), ..Self::boundary() }
    }

    /// Ends each stack after `layers` cells. Without it, a column of hexahedra runs on to the far
    /// side of the mesh.
    #[must_use]
    pub fn layers(self, layers: usize) -> Self {
        Self { layers, ..self }
    }

    fn rules(self, model: &DiscreteModel, dimension: usize) -> Result<Rules> {
        ensure!(self.layers > 0, Argument, "a stack needs at least one layer");
        let classes = self.region.map(|region| model.classes(region)).transpose()?;
        let on = model.all().iter().zip(classes.iter().flatten()).find(|(_, chosen)| **chosen);
        if let Some((on, _)) = on {
            let fits = on.dimension + 1 == dimension;
            ensure!(fits, Argument, "cells of dimension {dimension} cannot stand on {on}");
        }
        Ok(Rules { classes, layers: self.layers as u64 })
    }
}

/// Finding boundary layers.
pub trait Stacks: Sealed {
    /// Makes a part set of each stack of prisms, hexahedra or (in 2D) quadrilaterals that stands on
    /// `wall`, from the wall outwards, and returns how many there are.
    ///
    /// A stack ends at a wall, at a cell of another shape and at a cell that is in a part set. So
    /// among hexahedra or quadrilaterals alone it crosses the whole mesh, and no partitioner can cut
    /// it, unless [`Wall::layers`] limits it. Where columns cross, the one with the flatter first
    /// cell goes on.
    ///
    /// On a distributed mesh this is collective, and the cells of each stack migrate to the part of
    /// its first.
    ///
    /// ```
    /// # use meshloom_algorithms::{Stacks, Wall};
    /// # use meshloom_core::{Cube, U3};
    /// # use meshloom_topology::{BoxMesh, Full, Mesh};
    /// let mut mesh: Mesh<Full<Cube<U3>>> = BoxMesh::new(&[2, 2, 8]).build()?;
    /// assert_eq!(mesh.add_stacks(Wall::on("zmin").layers(3))?, 4);
    /// for stack in mesh.part_sets() {
    ///     assert_eq!(mesh.part_set_cells(stack)?.len(), 3);
    /// }
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn add_stacks(&mut self, wall: Wall) -> Result<u64>;
}

impl<T: Topology, C: Communicator> Stacks for Distributed<T, C> {
    fn add_stacks(&mut self, wall: Wall) -> Result<u64> {
        self.network().same(&format!("{wall:?}"), "the wall")?;
        let rules = wall.rules(self.model(), T::DIMENSION)?;
        without_ghosts(self, |mesh| {
            let stacks = find(mesh.network(), mesh.parts(), &rules)?;
            let [count, ids] = tally(mesh.network(), &stacks)?;
            if count > 0 {
                let first = reserve_part_sets(mesh, ids)?;
                map_parts(mesh.parts_mut().zip(&stacks), |(p, steps)| {
                    join(p.mesh_mut(), steps, first)
                });
                reunite(mesh, &stacks)?;
            }
            Ok(count)
        })
    }
}

impl<T: Topology> Stacks for Mesh<T> {
    fn add_stacks(&mut self, wall: Wall) -> Result<u64> {
        let (rules, placement) = (wall.rules(self.model(), T::DIMENSION)?, Placement::blocks(1, 1));
        let part = Part::new(0, core::mem::take(self));
        let net = Network::new(&Serial, &placement);
        let stacks = find(net, core::slice::from_ref(&part), &rules);
        *self = part.into_mesh();
        let stacks = stacks?;
        let [count, ids] = tally(net, &stacks)?;
        if count > 0 {
            for schema in Self::part_set_schemas() {
                self.require_column(schema)?;
            }
            let first = self.sets_mut().take_part_sets(ids)?;
            join(self, &stacks[0], first);
        }
        Ok(count)
    }
}

fn find<T: Topology>(net: Network, parts: &[Part<T>], rules: &Rules) -> Result<Vec<Vec<Step>>> {
    let mut paths = Vec::<&dyn Path>::new();
    for part in parts {
        paths.push(part);
    }
    climb::find(net, &paths, &link::neighborhoods(parts), rules)
}

/// How many stacks there are on all ranks, and a number above the ids of their first cells.
fn tally(net: Network, stacks: &[Vec<Step>]) -> Result<[u64; 2]> {
    let merge = |a: [u64; 2], b: [u64; 2]| [a[0] + b[0], a[1].max(b[1])];
    let firsts = stacks.iter().flatten().filter(|step| step.layer == 0);
    net.reduce(firsts.map(|step| [1, step.column.base + 1]).fold([0; 2], merge), merge)
}

/// A stack is numbered after its first cell, which needs no agreement between parts.
fn join<T: Topology>(mesh: &mut Mesh<T>, steps: &[Step], first: u64) {
    for step in steps {
        mesh.join_part_set(step.cell, PartSet::with_id(first + step.column.base), step.layer);
    }
}

/// Sends the cells of each stack to the part where it starts, or else frees them all.
fn reunite<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    stacks: &[Vec<Step>],
) -> Result<()> {
    let Some(plan) = plan_reunion(mesh.network(), stacks)? else { return Ok(()) };
    mesh.migrate(&plan).inspect_err(|_| {
        for (part, steps) in mesh.parts_mut().zip(stacks) {
            steps.iter().for_each(|step| _ = part.mesh_mut().leave_part_set(step.cell));
        }
    })
}

/// None if the partition cuts no stack.
fn plan_reunion(net: Network, stacks: &[Vec<Step>]) -> Result<Option<Plan>> {
    let (mut plan, mut cut) = (Plan::new(), false);
    for (part, steps) in net.local_parts().into_iter().zip(stacks) {
        for step in steps.iter().filter(|step| step.column.home != part) {
            plan.send(part, step.cell, step.column.home);
            cut = true;
        }
    }
    Ok(net.any(cut)?.then_some(plan))
}
