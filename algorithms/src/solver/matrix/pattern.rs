//! Which unknowns the cells of one part couple.

use alloc::vec::Vec;

use meshloom_core::{Key, Result};
use meshloom_parallel::{Network, Part, link};
use meshloom_topology::Topology;

use crate::rows::Rows;
use crate::solver::dofs::PartDofs;

/// Which entries a [`Matrix`](super::Matrix) has. The diagonal is always among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coupling {
    /// Those between the unknowns of one cell, as continuous elements need.
    Cells,
    /// Also those between two cells that share a side, as discontinuous elements and finite volumes
    /// need.
    Sides,
}

/// What the cells of one part are coupled with beyond their sides.
#[derive(Default)]
pub(super) struct Neighbors {
    /// A cell, and another of the part.
    here: Vec<(usize, usize)>,
    /// A cell, and the number of an unknown of a cell that may be on any part.
    anywhere: Vec<(usize, u64)>,
}

/// Collective. Cells at a shared or matched side meet by its key, so that no ghosts are needed.
pub(super) fn neighbors<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    dofs: &[PartDofs],
    periodic: bool,
) -> Result<Vec<Neighbors>> {
    let (mut offers, mut questions) = (Vec::new(), Vec::<(usize, usize, Key)>::new());
    for (local, (part, dofs)) in parts.iter().zip(dofs).enumerate() {
        let dimension = T::DIMENSION - 1;
        let matched = part.matched(dimension).filter(|&side| periodic && !part.is_shared(side));
        for side in part.shared(dimension).chain(matched) {
            let partners = part.matches(side).map(|other| other.key).filter(|_| periodic);
            let keys: Vec<_> = partners.chain([part.key(side)]).collect();
            part.for_each_cell(side, |cell| {
                let offer = || (part.key(side), dofs.cells().global(cell.index()).to_vec());
                offers.extend((!part.is_ghost(cell)).then(offer));
                questions.extend(keys.iter().map(|&key| (local, cell.index(), key)));
            });
        }
    }
    let mut all: Vec<_> = parts.iter().map(local_neighbors).collect();
    for (position, numbers) in link::look_up(net, offers, questions.iter().map(|it| it.2))? {
        let (local, cell, _) = questions[position];
        all[local].anywhere.extend(numbers.into_iter().map(|number| (cell, number)));
    }
    Ok(all)
}

fn local_neighbors<T: Topology>(part: &Part<T>) -> Neighbors {
    let (mut here, mut cells) = (Vec::new(), Vec::new());
    for side in part.sides().filter(|side| side.across.is_some()) {
        // Any number of cells can meet at a side of a line or surface.
        cells.clear();
        part.for_each_cell(side.entity, |cell| cells.push(cell.index()));
        let pairs = cells.iter().flat_map(|&a| cells.iter().map(move |&b| (a, b)));
        here.extend(pairs.filter(|(a, b)| a != b));
    }
    Neighbors { here, anywhere: Vec::new() }
}

/// For each local unknown, the numbers of those that this part knows it to be coupled with,
/// ascending.
pub(super) fn local_pattern(dofs: &PartDofs, neighbors: &Neighbors) -> Rows<u64> {
    let (cells, numbers) = (dofs.cells(), dofs.numbers());
    let uses = (0..cells.len()).flat_map(|c| cells.local(c).iter().map(move |&i| (i as usize, c)));
    let around = Rows::of_pairs(numbers.len(), uses);
    let here = Rows::of_pairs(cells.len(), neighbors.here.iter().copied());
    let anywhere = Rows::of_pairs(cells.len(), neighbors.anywhere.iter().copied());
    let (mut pattern, mut row) = (Rows::new(), Vec::new());
    for (index, &number) in numbers.iter().enumerate() {
        // The components of a node lie in the same cells, and so have the same row.
        let own = around.row(index);
        if index == 0 || own.is_empty() || own != around.row(index - 1) {
            row.clear();
            row.push(number);
            for &cell in own {
                row.extend_from_slice(cells.global(cell));
                here.row(cell).iter().for_each(|&other| row.extend_from_slice(cells.global(other)));
                row.extend_from_slice(anywhere.row(cell));
            }
            row.sort_unstable();
            row.dedup();
        }
        pattern.push(&row);
    }
    pattern
}
