//! Partitioning and balancing on real ranks.

use meshloom::partition::Partitioner;
use meshloom::prelude::*;

use crate::balancing::balance_at_random;
use crate::fixtures::Comm;
use crate::partitioning::cut_grid;

pub fn same_as_serial(comm: Comm) {
    let methods: &[&dyn Partitioner] = &[
        &Rib,
        &Rcb,
        &Hilbert,
        #[cfg(feature = "metis")]
        &meshloom::partition::Metis::default(),
    ];
    for (&method, seed) in methods.iter().zip(0..) {
        assert_eq!(cut_grid(comm, method, 4, seed), cut_grid(&Serial, method, 1, seed));
        let balanced = |comm| balance_at_random::<Reduced<Mixed<U3>>>(comm, seed);
        assert_eq!(balanced(comm), balanced(&Serial));
    }
}

#[cfg(feature = "zoltan")]
pub fn zoltan(comm: Comm) {
    use meshloom::partition::Zoltan;
    for method in [Zoltan::graph(), Zoltan::hypergraph()] {
        crate::partitioning::cut_the_graph(comm, &method);
    }
}

/// Runs before MPI is started.
#[cfg(feature = "zoltan")]
pub fn zoltan_is_refused_without_mpi() {
    use crate::fixtures::{assert_refused, distribute, on_ranks, sample};
    for ranks in [1, 2] {
        on_ranks(ranks, 0, |comm| {
            let mut mesh = distribute(comm, &sample::<Full<Simplex<U2>>>(), 2, 0);
            assert_refused(mesh.partition(meshloom::partition::Zoltan::graph(), 2), "MPI");
        });
    }
}
