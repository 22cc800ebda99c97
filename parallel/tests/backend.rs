//! Every use that meshloom makes of MPI, in a program that is quick to build for each MPI library.
//! `.ci/mpi` runs it under `mpirun`. An argument names a program that needs a job to itself.

#[path = "comm/allocations.rs"]
mod allocations;
#[path = "comm/scenarios.rs"]
mod exchanges;
#[path = "../../tests/mpi/lifetime.rs"]
mod lifetime;
#[path = "../../tests/mpi/transport.rs"]
mod transport;

use meshloom_parallel::{Communicator, Mpi};

fn main() {
    let name = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    match name.as_str() {
        "" => scenarios(Mpi::world().unwrap()),
        "library" => println!("{}", mpi::environment::library_version().unwrap()),
        "hosted" => lifetime::hosted(),
        "single" => lifetime::hosted_without_threads(),
        "panic" | "die" | "return" | "abandon" => lifetime::desert(&name),
        "two" | "halves" | "bystander" => drop(lifetime::leave_by_error(&name)),
        "huge" => transport::huge_message(Mpi::world().unwrap()),
        _ => panic!("there is no program {name:?}"),
    }
}

fn scenarios(comm: Mpi) {
    exchanges::all(&comm);
    allocations::channel_rounds_do_not_allocate(&comm);
    allocations::halo_rounds_do_not_allocate(&comm);
    transport::chunks(comm.clone());
    transport::raw_communicator(comm.clone());
    lifetime::come_and_go(&comm);
    if comm.rank() == 0 {
        println!("the back end on {} ranks ... ok", comm.size());
    }
}
