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
        let cut = || cut_grid(comm, &method, 4, 1);
        assert!(cut() == cut(), "equal calls gave different parts");
        zoltan_heeds_the_tolerance(comm, method);
    }
    zoltan_refuses_objects_of_another_network(comm);
}

#[cfg(feature = "zoltan")]
fn zoltan_heeds_the_tolerance(comm: Comm, method: meshloom::partition::Zoltan) {
    let mut mesh = crate::partitioning::grid(comm, [60, 60]);
    mesh.partition(method.imbalance(1.005), 7).unwrap();
    assert!(mesh.quality().unwrap().imbalance[2] < 1.01);
    crate::fixtures::assert_refused(mesh.partition(method.imbalance(0.5), 7), "imbalance 0.5");
}

#[cfg(feature = "zoltan")]
fn zoltan_refuses_objects_of_another_network(comm: Comm) {
    use meshloom::partition::{Objects, Options, Zoltan};
    use meshloom::{Placement, comm::Network};

    use crate::{fixtures::assert_refused, partitioning::Custom};
    let mut mesh = crate::partitioning::grid(comm, [12, 12]);
    mesh.partition(Rib, comm.size()).unwrap();
    let spy = Custom(|objects: &Objects| {
        let one = Placement::blocks(1, 1);
        let alone = Zoltan::graph().assign(Network::new(&Serial, &one), objects, 2);
        match comm.size() {
            1 => assert!(alone.is_ok()),
            _ => assert_refused(alone, "has a link to"),
        }
        assert_refused(Zoltan::graph().assign(mesh.network(), objects, 0), "0 parts");
        vec![0; objects.len()]
    });
    mesh.plan_partition(spy, 1, Options::default()).unwrap();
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
