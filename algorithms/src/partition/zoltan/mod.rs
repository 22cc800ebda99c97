//! The dual graph, partitioned in parallel by Zoltan.

mod calls;

use alloc::{string::ToString, vec::Vec};

use meshloom_core::{Result, ensure, error};
use meshloom_parallel::{Mpi, Network};
use mpi::topology::SimpleCommunicator;

use super::{Objects, Partitioner};

/// Parallel multilevel partitioning by Zoltan's PHG. MPI must be running, and a mesh on several
/// ranks must be on [`Mpi`]. Unlike those of other methods, results depend on the number of ranks.
#[derive(Clone, Copy, Debug)]
pub struct Zoltan {
    method: &'static str,
}

impl Zoltan {
    /// Cuts as few links as it can.
    pub const fn graph() -> Self {
        Self { method: "GRAPH" }
    }

    /// Makes each object and its neighbours a hyperedge, and so minimises how many copies of
    /// objects the parts need from each other.
    pub const fn hypergraph() -> Self {
        Self { method: "HYPERGRAPH" }
    }
}

impl Partitioner for Zoltan {
    fn assign(&self, net: Network, objects: &Objects, parts: usize) -> Result<Vec<usize>> {
        let alone = net.agree(check(net, objects))?;
        let comm = alone.as_ref().map_or(net.communicator(), |alone| alone);
        let raw = comm.raw().and_then(|raw| raw.downcast_ref::<SimpleCommunicator>());
        let raw = raw.ok_or_else(|| error!(Unsupported, "Zoltan works across MPI ranks only"))?;
        let count = net.reduce(objects.len(), |a, b| a + b)?;
        ensure!(count <= i32::MAX as usize, Overflow, "{count} objects are too many for Zoltan");
        if parts == 1 || count == 0 {
            return Ok(alloc::vec![0; objects.len()]);
        }
        let heaviest = net.reduce(objects.heaviest(), f64::max)?;
        let weights = objects.whole_weights(heaviest, 1 << 20).map(|w| w as f32 / (1 << 20) as f32);
        let parts = parts.to_string();
        let parameters = [
            ("LB_METHOD", self.method),
            ("LB_APPROACH", "PARTITION"),
            ("NUM_GLOBAL_PARTS", &parts),
            ("IMBALANCE_TOL", "1.03"),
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
fn check(net: Network, objects: &Objects) -> Result<Option<Mpi>> {
    let links = objects.links.len();
    ensure!(links < 1 << 29, Overflow, "{links} links on one rank are too many for Zoltan");
    let alone = net.communicator().size() == 1;
    let own = alone.then(|| Mpi::from_communicator(&SimpleCommunicator::self_comm()));
    own.transpose().map_err(|error| error.at("Zoltan needs MPI"))
}
