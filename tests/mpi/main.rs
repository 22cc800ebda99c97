//! Tests on real MPI, which `.ci/mpi` runs under `mpirun`.
//!
//! Without an argument every scenario runs; an argument selects those whose name contains it. To
//! add a scenario, write a `fn(Mpi)` or a generic `fn(impl Communicator)` in a module and list it in
//! `SCENARIOS`. A failed assertion ends the job.
#![allow(dead_code, unused_imports, reason = "only the scenarios of the main suite are used")]

#[path = "../../parallel/tests/comm/allocations.rs"]
mod allocations;
#[path = "../../parallel/tests/comm/scenarios.rs"]
mod exchanges;
mod meshes;
mod partitioners;
mod transport;

// Modules of the main suite. Their `#[test]` functions are left out, as there is no harness here.
#[macro_use]
#[path = "../suite/fixtures.rs"]
mod fixtures;
#[path = "../suite/attachments.rs"]
mod attachments;
#[path = "../suite/balancing.rs"]
mod balancing;
#[path = "../suite/bases/mod.rs"]
mod bases;
#[path = "../suite/distributed_editing.rs"]
mod distributed_editing;
#[path = "../suite/estimation.rs"]
mod estimation;
#[path = "../suite/files/foreign.rs"]
mod foreign;
#[path = "../suite/ghosts.rs"]
mod ghosts;
#[path = "../suite/halos.rs"]
mod halos;
#[path = "../suite/inspection.rs"]
mod inspection;
#[path = "../suite/matched_unknowns.rs"]
mod matched_unknowns;
#[path = "../suite/matching.rs"]
mod matching;
#[path = "../suite/metrics/mod.rs"]
mod metrics;
#[path = "../suite/migration.rs"]
mod migration;
#[path = "../suite/oracle.rs"]
mod oracle;
#[path = "../suite/overlaps/mod.rs"]
mod overlaps;
#[path = "../suite/partitioning.rs"]
mod partitioning;
#[path = "../suite/periodic_ghosts.rs"]
mod periodic_ghosts;
#[path = "../suite/pieces.rs"]
mod pieces;
#[path = "../suite/files/ranges.rs"]
mod ranges;
#[path = "../suite/refinement.rs"]
mod refinement;
#[path = "../suite/remeshing/mod.rs"]
mod remeshing;
#[path = "../suite/reordering.rs"]
mod reordering;
#[path = "../suite/sets.rs"]
mod sets;
#[path = "../suite/solving/mod.rs"]
mod solving;
#[path = "../suite/stacks.rs"]
mod stacks;
#[path = "../suite/tilings.rs"]
mod tilings;

use meshloom_parallel::{Communicator, Mpi};

type Scenario = (&'static str, fn(Mpi));

const SCENARIOS: &[Scenario] = &[
    ("exchanges", |comm| exchanges::all(&comm)),
    ("allocations", |comm| allocations::channel_rounds_do_not_allocate(&comm)),
    ("halo allocations", |comm| allocations::halo_rounds_do_not_allocate(&comm)),
    ("meshes", |comm| meshes::all(&comm)),
    ("functions", |comm| meshes::functions(&comm)),
    ("adaptation", |comm| meshes::adaptation(&comm)),
    ("solvers", |comm| meshes::solvers(&comm)),
    ("couplings", |comm| meshes::couplings(&comm)),
    ("files", |comm| meshes::files(&comm)),
    ("triangle with square", |comm| overlaps::report::triangle_with_square(&comm)),
    ("pyramid with cube", |comm| overlaps::report::pyramid_with_cube(&comm)),
    ("partitions", |comm| partitioners::same_as_serial(&comm)),
    #[cfg(feature = "zoltan")]
    ("zoltan", |comm| partitioners::zoltan(&comm)),
    ("chunks", transport::chunks),
    ("raw communicator", transport::raw_communicator),
];

fn main() {
    // `cargo test` passes on options that are meant for the usual harness.
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    #[cfg(feature = "zoltan")]
    partitioners::zoltan_is_refused_without_mpi();
    let comm = Mpi::world().unwrap();
    for (name, scenario) in SCENARIOS.iter().filter(|(name, _)| name.contains(&filter)) {
        scenario(comm.clone());
        if comm.rank() == 0 {
            println!("{name} on {} ranks ... ok", comm.size());
        }
    }
    drop(comm);
    assert!(Mpi::world().is_err(), "MPI is finalised with the last communicator");
}
