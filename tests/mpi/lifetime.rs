//! Programs that start or end MPI in ways of their own, so each needs a job to itself.

use meshloom_parallel::{Communicator, Mpi, Network, Outbox, Placement};
use mpi::{
    topology::{Color, Communicator as _, SimpleCommunicator},
    traits::{CommunicatorCollectives, Destination, Source},
};

/// The program owns MPI, and gives its odd and its even ranks a communicator each.
pub fn hosted() {
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
    let world = universe.world();
    let half = world.split_by_color(Color::with_value(world.rank() % 2)).unwrap();
    let comm = Mpi::from_communicator(&half).unwrap();
    assert_eq!(comm.rank(), world.rank() as usize / 2);

    // The program's own message is in flight throughout, under the tag that meshloom uses first.
    let next = half.process_at_rank((half.rank() + 1) % half.size());
    mpi::request::scope(|scope| {
        let request = next.immediate_send_with_tag(scope, &42_u8, 0);
        crate::exchanges::all(&comm);
        assert_eq!(half.any_process().receive::<u8>().0, 42);
        request.wait();
    });
    drop((comm, half));

    assert!(std::thread::spawn(|| Mpi::world().is_err()).join().unwrap());
    drop(Mpi::world().unwrap());
    world.barrier();

    // A communicator that outlives MPI refuses calls, and can still be dropped.
    // MPICH warns of the receive that it leaves open.
    let late = Mpi::world().unwrap();
    drop(universe);
    assert!(Network::new(&late, &Placement::blocks(1, late.size())).any(true).is_err());
    if late.rank() == 0 {
        println!("inside a program that owns MPI ... ok");
    }
}

/// Rank 1 goes away while the others need it. The job must fail, and not hang.
pub fn desert(how: &str) {
    let comm = Mpi::world().unwrap();
    let placement = Placement::blocks(comm.size(), comm.size());
    let network = Network::new(&comm, &placement);
    let mut outbox = Outbox::default();
    outbox.put(1, vec![0; 1 << 20]);
    let everyone = [(0..comm.size()).collect()];
    let mut pending = Some(network.begin_exchange_neighbors(vec![outbox], &everyone).unwrap());
    if comm.rank() != 1 || how != "abandon" {
        pending.take().unwrap().finish().unwrap();
    }
    match how {
        _ if comm.rank() != 1 => drop(network.exchange(vec![Outbox::default()])),
        "panic" => panic!("on purpose"),
        "die" => std::process::abort(),
        _ => {}
    }
}

/// The program started MPI with no leave for threads, which the `rayon` feature would start.
pub fn hosted_without_threads() {
    let (_universe, level) = mpi::initialize_with_threading(mpi::Threading::Single).unwrap();
    assert_eq!(level, mpi::Threading::Single);
    crate::exchanges::all(&Mpi::world().unwrap());
    let workers = meshloom_parallel::map_parts(0..64, |_| std::thread::current().id());
    assert_eq!(workers, [std::thread::current().id(); 64]);
    println!("inside a program that allows no threads ... ok");
}

/// On four ranks, rank 1 leaves by `?` while it holds two communicators. The job must fail.
pub fn leave_by_error(how: &str) -> std::io::Result<()> {
    let mut first = Mpi::world().unwrap();
    let (rank, world) = (first.rank(), SimpleCommunicator::world());
    let last = Mpi::world().unwrap();
    if how == "halves" {
        let half = world.split_by_color(Color::with_value(rank as i32 % 2)).unwrap();
        first = Mpi::from_communicator(&half).unwrap();
    }
    (if rank == 1 { Err(std::io::ErrorKind::NotFound) } else { Ok(()) })?;
    let placement = Placement::blocks(first.size(), first.size());
    let network = Network::new(&first, &placement);
    if how == "bystander" {
        // Only rank 3 waits for rank 1. The one between them finishes its work and leaves.
        let neighbors = if rank == 3 { vec![1] } else { Vec::new() };
        network.exchange_neighbors(vec![Outbox::default()], &[neighbors]).unwrap();
    } else {
        network.any(true).unwrap();
    }
    drop(last);
    Ok(())
}

/// More communicators than MPICH can hold at once, so each must be freed while others live on.
pub fn come_and_go(comm: &Mpi) {
    let placement = Placement::blocks(1, comm.size());
    for round in 0..if comm.size() <= 2 { 1100 } else { 20 } {
        let brief = Mpi::world().unwrap();
        let sum = Network::new(&brief, &placement).reduce(round, |a, b| a + b);
        assert_eq!(sum, Ok(round * comm.size()));
    }
}
