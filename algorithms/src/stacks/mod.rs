//! The stacks of boundary-layer cells that stand on a wall (Xie's thesis, section 4.4).
//!
//! A column starts at each side on the wall. Columns climb twice, from part to part: first to claim
//! every cell in their way, then only as far as their claims have held. What each has then is the
//! same for any partition.

mod climb;

use alloc::{format, vec::Vec};

use meshloom_core::{DiscreteModel, PartSet, Region, Result, ensure};
use meshloom_parallel::{Communicator, Distributed, Network, Part, Placement, Serial, map_parts};
use meshloom_topology::{Mesh, Topology};

use crate::sets::reserve_part_sets;
use crate::{Migrate, Plan, ghost::without_ghosts, sealed::Sealed};
use climb::{Rules, Step};

/// What stacks stand on, and how high they may grow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wall<'a> {
    region: Option<Region<'a>>,
    layers: usize,
}

impl<'a> Wall<'a> {
    /// Every side that has only one cell.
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
    /// A stack ends at a wall, at a cell of another shape and at a cell that is in a part set. Where
    /// columns cross, the one with the flatter first cell goes on. On a distributed mesh this is
    /// collective, and the cells of each stack migrate to the part of its first.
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
            let stacks = climb::find(mesh.network(), mesh.parts(), &rules)?;
            let [count, ids] =
                mesh.network().reduce(tally(&stacks), |a, b| [a[0] + b[0], a[1].max(b[1])])?;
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
        let stacks =
            climb::find(Network::new(&Serial, &placement), core::slice::from_ref(&part), &rules);
        *self = part.into_mesh();
        let stacks = stacks?;
        let [count, ids] = tally(&stacks);
        if count > 0 {
            for schema in Self::part_set_schemas() {
                self.require_column(schema)?;
            }
            let first = self.catalog_mut().take_part_sets(ids)?;
            join(self, &stacks[0], first);
        }
        Ok(count)
    }
}

/// How many stacks start on these parts, and a number above the ids of their first cells.
fn tally(stacks: &[Vec<Step>]) -> [u64; 2] {
    let firsts = stacks.iter().flatten().filter(|step| step.layer == 0);
    firsts.fold([0; 2], |[count, ids], step| [count + 1, ids.max(step.column.base + 1)])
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
    let (mut plan, mut cut) = (Plan::new(), false);
    for (part, steps) in mesh.parts().iter().zip(stacks) {
        for step in steps.iter().filter(|step| step.column.home != part.id()) {
            plan.send(part.id(), step.cell, step.column.home);
            cut = true;
        }
    }
    if !mesh.network().any(cut)? {
        return Ok(());
    }
    mesh.migrate(&plan).inspect_err(|_| {
        for (part, steps) in mesh.parts_mut().zip(stacks) {
            steps.iter().for_each(|step| _ = part.mesh_mut().leave_part_set(step.cell));
        }
    })
}
