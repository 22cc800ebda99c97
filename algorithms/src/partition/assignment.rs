//! A partition that was chosen elsewhere.

use alloc::vec::Vec;

use meshloom_core::{Result, ensure};
use meshloom_parallel::{Communicator, Distributed, Network};
use meshloom_topology::Topology;

use super::{Objects, Partitioner};

/// A part for each cell, in the order of their global ids, as METIS's programs write it.
///
/// A part set goes where its cell of lowest id does. Entities that bound nothing go to part 0.
#[derive(Clone, Debug)]
pub struct Assignment {
    parts: Vec<usize>,
    /// The id of each cell, ascending, unless they are simply 0, 1, 2 and so on.
    ids: Option<Vec<u64>>,
}

impl Assignment {
    /// Checks that `parts` has an entry for each cell of `mesh`. Collective: every rank passes the
    /// whole list.
    pub fn new<T: Topology, C: Communicator>(
        mesh: &Distributed<T, C>,
        parts: Vec<usize>,
    ) -> Result<Self> {
        let (net, given, cells) = (mesh.network(), parts.len(), mesh.count(T::DIMENSION)?);
        net.same(&given, "the length of the assignment")?;
        ensure!(
            given as u64 == cells,
            Argument,
            "there are {given} part numbers for {cells} cells"
        );
        if mesh.id_bounds()?[1] == cells {
            return Ok(Self { parts, ids: None });
        }
        let own = mesh.parts().iter().map(|part| part.owned_cells().map(|c| part.cell_id(c)));
        let mut ids = net.gather_parts(own.map(Vec::from_iter).collect())?.concat();
        ids.sort_unstable();
        Ok(Self { parts, ids: Some(ids) })
    }

    /// One more than the highest part number.
    pub fn part_count(&self) -> usize {
        self.parts.iter().max().map_or(1, |highest| highest.saturating_add(1))
    }

    fn part_of(&self, id: u64) -> Option<usize> {
        let place = match &self.ids {
            Some(ids) => ids.binary_search(&id).ok()?,
            None => id.try_into().ok()?,
        };
        self.parts.get(place).copied()
    }
}

impl Partitioner for Assignment {
    fn assign(&self, _: Network, objects: &Objects, _: usize) -> Result<Vec<usize>> {
        Ok(objects.ids().iter().map(|&id| self.part_of(id).unwrap_or(0)).collect())
    }
}
