//! What only the MPI back end does.

use meshloom_parallel::{Channel, Communicator, Mpi, Network, Outbox, Placement};
use mpi::topology::{Communicator as _, SimpleCommunicator};

/// Messages of every length around the multiples of the chunk size, by every route.
pub fn chunks(_: Mpi) {
    let comm = Mpi::world().unwrap();
    let (rank, size) = (comm.rank(), comm.size());
    let placement = Placement::blocks(size, size);
    let network = Network::new(&comm, &placement);
    let (next, previous) = ((rank + 1) % size, (rank + size - 1) % size);
    comm.set_chunk_bytes(13);
    for length in 1..=28 {
        let bytes = |rank: usize| (0..length).map(|i| (rank * 50 + i) as u8).collect::<Vec<_>>();
        let mut outbox = Outbox::default();
        outbox.put(next, bytes(rank));
        let expected = Ok(vec![vec![(previous, bytes(previous))]]);
        assert_eq!(network.exchange(vec![outbox.clone()]), expected);
        assert_eq!(network.exchange_neighbors(vec![outbox], &[vec![next, previous]]), expected);
        assert_eq!(network.broadcast(Some(bytes(rank))), Ok(bytes(0)));

        let mut channel = Channel::new(&(0..size).map(|r| (r, length, length)).collect::<Vec<_>>());
        channel.outgoing(next).copy_from_slice(&bytes(rank));
        channel.begin(network).unwrap();
        channel.finish(network).unwrap();
        assert_eq!(channel.incoming(previous), bytes(previous));
    }
}

pub fn raw_communicator(comm: Mpi) {
    let raw: &SimpleCommunicator = comm.raw().unwrap().downcast_ref().unwrap();
    assert_eq!((raw.rank() as usize, raw.size() as usize), (comm.rank(), comm.size()));
}

/// One message that is too long for MPI to count, from rank 0 to the last.
pub fn huge_message(comm: Mpi) {
    const LENGTH: usize = (1 << 31) + 12_345;
    let marks = || (0..LENGTH).step_by(10_000_019).chain([LENGTH - 1]).zip(1_u8..);
    let (placement, last) = (Placement::blocks(comm.size(), comm.size()), comm.size() - 1);
    let mut outbox = Outbox::default();
    if comm.rank() == 0 {
        let mut bytes = vec![0; LENGTH];
        marks().for_each(|(position, mark)| bytes[position] = mark);
        outbox.put(last, bytes);
    }
    let inboxes = Network::new(&comm, &placement).exchange(vec![outbox]).unwrap();
    if comm.rank() == last {
        let bytes = &inboxes[0][0].1;
        assert_eq!(bytes.len(), LENGTH);
        assert!(marks().all(|(position, mark)| bytes[position] == mark));
        println!("a message of {LENGTH} bytes ... ok");
    }
}
