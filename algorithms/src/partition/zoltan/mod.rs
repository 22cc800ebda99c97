//! The dual graph, partitioned in parallel by Zoltan.

mod calls;

use alloc::{string::ToString, vec, vec::Vec};

use meshloom_core::{Map, Pack, Result, ensure, error};
use meshloom_parallel::{Mpi, Network, Outbox, Placement, link::records};
use mpi::topology::SimpleCommunicator;

use super::{Objects, Partitioner, partitioner::check_imbalance};

/// Parallel multilevel partitioning by Zoltan's PHG. MPI must be running, and a mesh on several
/// ranks must be on [`Mpi`]. Unlike those of other methods, results depend on the number of ranks.
#[derive(Clone, Copy, Debug)]
pub struct Zoltan {
    method: &'static str,
    imbalance: f64,
}

impl Zoltan {
    /// Cuts as few links as it can.
    pub const fn graph() -> Self {
        Self { method: "GRAPH", imbalance: 1.03 }
    }

    /// Makes each object and its neighbours a hyperedge, and so minimises how many copies of
    /// objects the parts need from each other.
    pub const fn hypergraph() -> Self {
        Self { method: "HYPERGRAPH", imbalance: 1.03 }
    }

    /// The weight of the heaviest part over the mean to aim for, at least 1. The default is 1.03.
    #[must_use]
    pub const fn imbalance(self, imbalance: f64) -> Self {
        Self { imbalance, ..self }
    }
}

impl Partitioner for Zoltan {
    fn assign(&self, net: Network, objects: &Objects, parts: usize) -> Result<Vec<usize>> {
        check_imbalance(net, self.imbalance)?;
        net.same(&(self.method.to_string(), parts), "the method and the number of parts")?;
        let alone = net.agree(check(net, objects, parts))?;
        let comm = alone.as_ref().map_or(net.communicator(), |alone| alone);
        let raw = comm.raw().and_then(|raw| raw.downcast_ref::<SimpleCommunicator>());
        let raw = raw.ok_or_else(|| error!(Unsupported, "Zoltan works across MPI ranks only"))?;
        let count = net.reduce(objects.len(), |a, b| a + b)?;
        ensure!(count <= i32::MAX as usize, Overflow, "{count} objects are too many for Zoltan");
        if parts == 1 || count == 0 {
            return Ok(vec![0; objects.len()]);
        }
        check_links(net, objects)?;
        let heaviest = net.reduce(objects.heaviest(), f64::max)?;
        let weights = objects.whole_weights(heaviest, 1 << 20).map(|w| w as f32 / (1 << 20) as f32);
        let (parts, imbalance) = (parts.to_string(), self.imbalance.to_string());
        let parameters = [
            ("LB_METHOD", self.method),
            ("LB_APPROACH", "PARTITION"),
            ("NUM_GLOBAL_PARTS", &parts),
            ("IMBALANCE_TOL", &imbalance),
            // Its generator is one for the process, and otherwise goes on from the last call.
            ("SEED", "123456789"),
            // By default it drops the links of an object that touches a quarter of all others.
            ("PHG_EDGE_SIZE_THRESHOLD", "1"),
            ("REMAP", "0"),
        ];
        calls::partition(raw, objects, &weights.collect::<Vec<_>>(), &parameters)
    }

    fn needs_graph(&self) -> bool {
        true
    }
}

/// For a rank that works alone, a communicator of its own.
fn check(net: Network, objects: &Objects, parts: usize) -> Result<Option<Mpi>> {
    let countable = (1..=i32::MAX as usize).contains(&parts);
    ensure!(countable, Argument, "Zoltan cannot make {parts} parts");
    let links = objects.links.len();
    ensure!(links < 1 << 29, Overflow, "{links} links on one rank are too many for Zoltan");
    let alone = net.communicator().size() == 1;
    let own = alone.then(|| Mpi::from_communicator(&SimpleCommunicator::self_comm()));
    own.transpose().map_err(|error| error.at("Zoltan needs MPI"))
}

/// Zoltan trusts that each link ends on the rank that it names, and is returned from there. A caller
/// of `assign` can break that, with objects that were made for another network.
fn check_links(net: Network, objects: &Objects) -> Result<()> {
    let (rank, size) = (net.rank(), net.communicator().size());
    let places: Map<u64, usize> = objects.ids().iter().copied().zip(0..).collect();
    let is_returned = |from: usize, (id, to): (u64, u64)| {
        let links = places.get(&to).map_or(&[][..], |&place| objects.links(place));
        let back = links.binary_search_by_key(&id, |link| link.id);
        let sound = back.is_ok_and(|back| links[back].rank as usize == from);
        ensure!(
            sound,
            Argument,
            "object {id} has a link to {to}, which is not on rank {rank} of this network"
        );
        Ok(())
    };
    let mut out = Outbox::default();
    let sent = objects.ids().iter().enumerate().try_for_each(|(index, &id)| {
        objects.links(index).iter().try_for_each(|link| match link.rank as usize {
            to if to == rank => is_returned(rank, (id, link.id)),
            to => {
                ensure!(to < size, Argument, "object {id} has a link to rank {to} of only {size}");
                (id, link.id).pack(out.to(to));
                Ok(())
            }
        })
    });
    net.agree(sent)?;
    let heard =
        Network::new(net.communicator(), &Placement::blocks(size, size)).exchange(vec![out])?;
    net.agree(records(&heard[0])?.into_iter().try_for_each(|(from, ends)| is_returned(from, ends)))
}
