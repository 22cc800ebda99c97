//! Every exchange and collective call against what one rank can work out alone. The MPI tests
//! run this file too.

use meshloom_core::{Error, ErrorKind};
use meshloom_parallel::{Channel, Communicator, ExactSum, Inbox, Network, Outbox, Placement};

/// Runs every scenario, with fewer and more parts than ranks, in blocks and scattered.
pub fn all(comm: &dyn Communicator) {
    for placement in placements(comm.size()) {
        let network = Network::new(comm, &placement);
        exchanges(network);
        neighborhoods(network);
        per_part_collectives(network);
        refusals(network);
    }
    let placement = Placement::blocks(comm.size(), comm.size());
    let network = Network::new(comm, &placement);
    reductions(network);
    disagreements(network);
    channels(network);
}

fn placements(ranks: usize) -> Vec<Placement> {
    let scattered = (0..11).map(|part| noise(part, ranks, 0) % ranks).collect();
    let tables = [scattered, vec![ranks - 1; 3]];
    let tables = tables.map(|table| Placement::from_ranks(table, ranks).unwrap());
    [0, 1, 2, ranks, 13]
        .map(|parts| Placement::blocks(parts, ranks))
        .into_iter()
        .chain(tables)
        .collect()
}

fn noise(a: usize, b: usize, round: usize) -> usize {
    let mix = |x: u64, y: usize| (x ^ x >> 29 ^ y as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ([a, b, round, 1].into_iter().fold(1, mix) >> 40) as usize
}

/// What `source` sends to `destination`: often nothing, and now and then more than MPI buffers.
fn letter(source: usize, destination: usize, round: usize) -> Vec<u8> {
    let noise = noise(source, destination, round);
    let length = match noise % 64 {
        0 => 70_000,
        1..24 => noise % 100,
        _ => 0,
    };
    (0..length).map(|i| (noise + i % 251) as u8).collect()
}

fn outbox(source: usize, destinations: impl Iterator<Item = usize>, round: usize) -> Outbox {
    let mut outbox = Outbox::default();
    let letters: Vec<_> = destinations.map(|to| (to, letter(source, to, round))).collect();
    for (to, bytes) in letters.iter().rev() {
        outbox.to(*to).extend(&bytes[..bytes.len() / 2]);
    }
    for (to, bytes) in &letters {
        outbox.put(*to, bytes[bytes.len() / 2..].to_vec());
    }
    outbox
}

fn inbox(destination: usize, sources: impl Iterator<Item = usize>, round: usize) -> Inbox {
    let letters = sources.map(|source| (source, letter(source, destination, round)));
    letters.filter(|(_, bytes)| !bytes.is_empty()).collect()
}

fn for_parts<R>(network: Network<'_>, item: impl Fn(usize) -> R) -> Vec<R> {
    network.local_parts().into_iter().map(item).collect()
}

/// The rounds run back to back, with nothing between them that would hold a rank up.
fn exchanges(network: Network<'_>) {
    let (parts, ranks) = (network.placement().part_count(), network.placement().rank_count());
    for round in 0..3 {
        let inboxes = network.exchange(for_parts(network, |part| outbox(part, 0..parts, round)));
        assert!(inboxes.unwrap() == for_parts(network, |part| inbox(part, 0..parts, round)));
    }
    let target = Placement::from_ranks((0..7).map(|part| (part + 1) % ranks).collect(), ranks);
    let target = target.unwrap();
    let inboxes = network.exchange_into(for_parts(network, |part| outbox(part, 0..7, 9)), &target);
    let receivers = Network::new(network.communicator(), &target);
    assert!(inboxes.unwrap() == for_parts(receivers, |part| inbox(part, 0..parts, 9)));

    let (outboxes, mut calls) = (for_parts(network, |part| outbox(part, 0..7, 8)), 0);
    let inboxes = network.exchange_while(outboxes, &target, &mut || calls += 1);
    assert!(inboxes.unwrap() == for_parts(receivers, |part| inbox(part, 0..parts, 8)));
    assert_eq!(calls, 1);
}

fn neighborhoods(network: Network<'_>) {
    let parts = network.placement().part_count();
    let near =
        |a: usize| (0..parts).filter(move |&b| a == b || noise(a.min(b), a.max(b), 5) % 5 < 2);
    let neighbors = for_parts(network, |part| near(part).rev().filter(|&p| p != part).collect());
    let outboxes = |round| for_parts(network, |part| outbox(part, near(part), round));
    let expected = |round| for_parts(network, |part| inbox(part, near(part), round));

    let first = network.begin_exchange_neighbors(outboxes(0), &neighbors).unwrap();
    let second = network.begin_exchange_neighbors(outboxes(1), &neighbors).unwrap();
    assert!(network.exchange_neighbors(outboxes(2), &neighbors).unwrap() == expected(2));
    assert!(network.exchange(outboxes(3)).unwrap() == expected(3));
    assert!(second.finish().unwrap() == expected(1));
    assert!(first.finish().unwrap() == expected(0));
}

fn per_part_collectives(network: Network<'_>) {
    let parts = network.placement().part_count();
    let count = |part| noise(part, 0, 0) as u64 % 9;
    let below = |part| (0..part).map(count).sum::<u64>();
    let offsets = network.offsets(&for_parts(network, count));
    assert_eq!(offsets, Ok((for_parts(network, below), below(parts))));

    let name = |part| "p".repeat(part);
    assert_eq!(network.gather_parts(for_parts(network, name)), Ok((0..parts).map(name).collect()));

    // Integers of very different sizes, which `i128` adds exactly and a cast rounds correctly.
    let term = |part| (noise(part, 1, 0) as i128 - (1 << 23)) << (noise(part, 2, 0) % 90);
    let sum = network.sum(&for_parts(network, |part| term(part) as f64));
    assert_eq!(sum, Ok((0..parts).map(term).sum::<i128>() as f64));
}

/// One part's mistake is an error on every rank, and the next call works.
fn refusals(network: Network<'_>) {
    let parts = network.placement().part_count();
    let Some(last) = parts.checked_sub(1) else { return };
    let writing_to = |to: usize| {
        for_parts(network, |part| {
            let mut outbox = Outbox::default();
            outbox.to(if part == last { to } else { part }).push(1);
            outbox
        })
    };
    let error = network.exchange(writing_to(parts)).unwrap_err();
    let expected = format!("part {last} sends to part {parts}, but there are only {parts} parts");
    assert_eq!(error.to_string(), expected);

    let refused = network.exchange_neighbors(writing_to(0), &for_parts(network, |_| Vec::new()));
    let expected = format!("part {last} sends to part 0, which is not its neighbour");
    let refused = network.agree(refused).err().map(|error| error.to_string());
    assert_eq!(refused, (last > 0).then_some(expected));

    let mut counts = for_parts(network, |_| 1);
    counts.extend((network.rank() == 0).then_some(1));
    assert!(network.offsets(&counts).unwrap_err().to_string().starts_with("rank 0 gave"));
    assert!(network.gather_parts(counts).unwrap_err().to_string().starts_with("rank 0 gave"));

    let overflow = network.offsets(&for_parts(network, |_| u64::MAX)).err();
    assert_eq!(overflow.map(|error| error.kind()), (parts > 1).then_some(ErrorKind::Overflow));

    let misfit = Placement::blocks(parts, network.placement().rank_count() + 1);
    let error = network.exchange_into(writing_to(0), &misfit).unwrap_err();
    assert!(error.to_string().starts_with("parts are placed on"));
}

fn reductions(network: Network<'_>) {
    let (rank, size) = (network.rank(), network.placement().rank_count());
    let joined = network.reduce(format!("{rank},"), |a, b| a + &b);
    assert_eq!(joined, Ok((0..size).map(|rank| format!("{rank},")).collect()));

    for setter in 0..=size {
        assert_eq!(network.any(rank == setter), Ok(setter < size));
    }

    let mut counts = [1, rank as u64];
    network.sum_counts(&mut counts).unwrap();
    assert_eq!(counts, [size as u64, (0..size as u64).sum()]);

    let [owed, paid] = [0, size - 1].map(|holder| if rank == holder { 1e300 } else { 0.0 });
    let mut sums: [ExactSum; 2] = [
        [0.25, owed, -paid].into_iter().collect(),
        [if rank == size - 1 { f64::NEG_INFINITY } else { 1.0 }].into_iter().collect(),
    ];
    network.sum_exact(&mut sums).unwrap();
    assert_eq!(sums.map(|sum| sum.value()), [0.25 * size as f64, f64::NEG_INFINITY]);

    let long = |rank| "meshloom".repeat(10_000 + rank);
    assert!(network.broadcast(Some(long(rank))) == Ok(long(0)));
    assert_eq!(network.broadcast((rank == 0).then_some(7_u8)), Ok(7));
    assert_eq!(
        network.broadcast((rank > 0).then_some(7_u8)).unwrap_err().kind(),
        ErrorKind::Argument
    );
}

fn disagreements(network: Network<'_>) {
    let (rank, size) = (network.rank(), network.placement().rank_count());
    let failure = |rank| Error::new(ErrorKind::Io, format!("disk {rank} is full"));
    for first in 0..=size {
        let agreed = network.agree(if rank < first { Ok(rank) } else { Err(failure(rank)) });
        assert_eq!(agreed, if first < size { Err(failure(first)) } else { Ok(rank) });

        let same = network.same(&(rank == first), "the plan").map_err(|error| error.to_string());
        assert_eq!(same.is_err(), first < size && size > 1);
        assert!(same.err().is_none_or(|message| message.ends_with("disagree about the plan")));
    }
    assert_eq!(network.sum_counts(&mut vec![1; 1 + rank]).is_err(), size > 1);
    assert_eq!(network.sum_counts(&mut [u64::MAX]).is_err(), size > 1);
}

/// Two channels are in flight at once, and neighbouring ranks finish them in opposite orders.
fn channels(network: Network<'_>) {
    let (rank, size) = (network.rank(), network.placement().rank_count());
    let length = |from: usize, to: usize, id: usize| [0, 8, 64, 70_000][(from + 2 * to + id) % 4];
    let value = |from, to, id: usize, round: usize| noise(from, to, 2 * round + id) as u8;
    let mut channels = [0, 1].map(|id| {
        let sizes = |peer| (peer, length(rank, peer, id), length(peer, rank, id));
        Channel::new(&(0..size).map(sizes).collect::<Vec<_>>())
    });
    for round in 0..3 {
        for (id, channel) in channels.iter_mut().enumerate() {
            (0..size).for_each(|peer| channel.outgoing(peer).fill(value(rank, peer, id, round)));
            channel.begin(network).unwrap();
            assert!(channel.begin(network).is_err());
        }
        for id in [rank % 2, 1 - rank % 2] {
            channels[id].finish(network).unwrap();
            assert!(channels[id].finish(network).is_err());
            for peer in 0..size {
                let expected = vec![value(peer, rank, id, round); length(peer, rank, id)];
                assert!(channels[id].incoming(peer) == expected);
            }
        }
    }
}
