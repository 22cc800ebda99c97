//! Turning the children of a stack into stacks, one on each child of its side on the wall.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::{Cell, PartSet, Result, Shape};
use meshloom_parallel::{Communicator, Distributed, map_parts};
use meshloom_topology::{Mesh, Topology};

use super::divided::Divided;
use super::piece::node_of;
use crate::sets::reserve_part_sets;

/// The cells of a new stack from the wall up, and the set that it goes on being, if any.
pub(super) struct Stack {
    cells: Vec<Cell>,
    heir_of: Option<PartSet>,
}

/// The stacks in `fine` that descend from those of the parents. Other part sets stay whole.
pub(super) fn descendants<T: Topology>(
    &Divided { part: coarse, division, patterns }: &Divided<T>,
    fine: &Mesh<T>,
) -> Result<Vec<Stack>> {
    let mut stacks = Vec::new();
    if !coarse.has_part_sets() {
        return Ok(stacks);
    }
    let mut children = alloc::vec![0..0; division.child_counts().len()];
    division.families().for_each(|(cell, slots)| children[cell.index()] = slots);
    for set in coarse.part_sets() {
        let parents = coarse.part_set_cells(set)?;
        let Some(wall) = wall_side(coarse, &parents) else { continue };
        let layers: Vec<_> = parents.iter().map(|cell| children[cell.index()].clone()).collect();
        let pattern = patterns.get(division.code(coarse, parents[0].into()));
        // Children of these shapes number their sides as the parent does.
        let side = pattern.shape.sides()[wall];
        let on_wall = pattern.children().iter().zip(layers[0].clone()).filter(|(child, _)| {
            child.shape == pattern.shape
                && side.iter().all(|&corner| child.nodes[usize::from(corner)] & !node_of(side) == 0)
        });
        let found: Vec<_> =
            on_wall.map(|(_, base)| climb(fine, Cell::new(base), wall, &layers)).collect();
        if found.iter().map(Vec::len).sum::<usize>() == layers.iter().map(Range::len).sum() {
            let mut heir_of = Some(set);
            stacks.extend(found.into_iter().map(|cells| Stack { cells, heir_of: heir_of.take() }));
        }
    }
    Ok(stacks)
}

/// Makes the stacks of each local part into part sets, numbered after their first cells.
pub(super) fn regroup<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    stacks: Vec<Vec<Stack>>,
) -> Result<()> {
    if !mesh.network().any(stacks.iter().any(|stacks| !stacks.is_empty()))? {
        return Ok(());
    }
    let first = reserve_part_sets(mesh, mesh.id_bounds()?[1])?;
    map_parts(mesh.parts_mut().zip(stacks), |(part, stacks)| {
        for Stack { cells, heir_of } in stacks {
            let set = heir_of.unwrap_or(PartSet::with_id(first + part.cell_id(cells[0])));
            let places = cells.into_iter().zip(0..);
            places.for_each(|(cell, place)| part.mesh_mut().join_part_set(cell, set, place));
        }
    });
    Ok(())
}

/// The side that the first of `cells` stands on, if each stands on the one before.
fn wall_side<T: Topology>(mesh: &Mesh<T>, cells: &[Cell]) -> Option<usize> {
    let (first, shape) = (cells[0], mesh.shape(cells[0]));
    let layers: Vec<_> = cells.iter().map(|cell| cell.index()..cell.index() + 1).collect();
    let whole = |&side: &usize| climb(mesh, first, side, &layers).len() == cells.len();
    // A single cell could stand on several: then the wall is its largest side on a boundary.
    let sides = mesh.adjacent(first, T::DIMENSION - 1);
    (0..shape.sides().len()).filter(whole).min_by_key(|&side| {
        let size = core::cmp::Reverse(mesh.measure(sides.as_slice()[side]).to_bits());
        (mesh.classification(sides.as_slice()[side]).dimension, size)
    })
}

/// The column that enters `base` through `side`, as far as it passes through `layers` in order.
fn climb<T: Topology>(
    mesh: &Mesh<T>,
    base: Cell,
    side: usize,
    layers: &[Range<usize>],
) -> Vec<Cell> {
    let (mut cells, mut next) = (Vec::new(), Some((base, side)));
    for layer in layers {
        while let Some((cell, entry)) = next.filter(|(cell, _)| layer.contains(&cell.index())) {
            let Some(exit) = opposite(mesh.shape(cell), entry) else { return cells };
            cells.push(cell);
            next = mesh.across(cell, exit).and_then(|above| {
                let mut sides = 0..mesh.shape(above).sides().len();
                Some((above, sides.find(|&side| mesh.across(above, side) == Some(cell))?))
            });
        }
    }
    cells
}

/// The other side of a layer that has `side`.
fn opposite(shape: Shape, side: usize) -> Option<usize> {
    let sides = shape.sides();
    let apart = |other: &&[u8]| node_of(other) & node_of(sides[side]) == 0;
    sides.iter().position(apart).filter(|_| !shape.is_simplex())
}
