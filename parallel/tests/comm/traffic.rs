//! What each call costs, counted on `Mock`.

use std::collections::BTreeSet;

use meshloom_parallel::{Communicator, Event, Mock, Network, Outbox, Placement, Serial, Traffic};

fn traffic(parts: usize, ranks: usize, call: impl Fn(Network<'_>) + Sync) -> Vec<Traffic> {
    let placement = Placement::blocks(parts, ranks);
    let counts = Mock::new(ranks).run(|comm| {
        let network = Network::new(&comm, &placement);
        network.any(true).unwrap();
        assert_eq!(comm.take_traffic().collectives, 1);
        call(network);
        Ok(comm.traffic())
    });
    counts.unwrap()
}

/// Each local part sends 100 bytes to each of its `destinations`.
fn outboxes(network: Network<'_>, destinations: impl Fn(usize) -> Vec<usize>) -> Vec<Outbox> {
    let fill = |part| {
        let mut outbox = Outbox::default();
        destinations(part).into_iter().for_each(|to| outbox.put(to, vec![1; 100]));
        outbox
    };
    network.local_parts().into_iter().map(fill).collect()
}

#[test]
fn an_exchange_sends_one_buffer_to_each_other_rank() {
    let everyone = |network: Network<'_>| {
        network.exchange(outboxes(network, |_| (0..12).collect())).unwrap();
    };
    for sent in traffic(12, 3, everyone) {
        assert_eq!((sent.messages, sent.bytes, sent.collectives), (2, 4 * 8 * (100 + 24), 1));
    }
}

#[test]
fn nothing_is_sent_within_a_rank() {
    let local = |network: Network<'_>| {
        network.exchange(outboxes(network, |_| network.local_parts())).unwrap();
    };
    assert!(traffic(12, 3, local).iter().all(|sent| sent.messages == 0));
}

#[test]
fn a_buffer_is_handed_over_within_a_rank() {
    let (bytes, mut outbox) = (vec![1; 100], Outbox::default());
    let address = bytes.as_ptr();
    outbox.put(1, bytes);
    let inboxes =
        Network::new(&Serial, &Placement::blocks(2, 1)).exchange(vec![outbox, Outbox::default()]);
    assert_eq!(inboxes.unwrap()[1][0].1.as_ptr(), address);
}

#[test]
fn a_neighborhood_exchange_makes_no_collective_call() {
    let ring = |part: usize| vec![(part + 1) % 16, (part + 15) % 16];
    let around = |network: Network<'_>| {
        let neighbors: Vec<_> = network.local_parts().into_iter().map(ring).collect();
        network.exchange_neighbors(outboxes(network, ring), &neighbors).unwrap();
    };
    for sent in traffic(16, 8, around) {
        assert_eq!((sent.messages, sent.collectives), (2, 0));
    }
}

#[test]
fn reductions_and_scans_take_logarithmically_many_messages() {
    let most = |counts: Vec<Traffic>| counts.iter().map(|sent| sent.messages).max().unwrap();
    assert_eq!(most(traffic(64, 64, |network| drop(network.sum(&[1.0])))), 6);
    assert_eq!(most(traffic(50, 50, |network| drop(network.sum(&[1.0])))), 6);
    assert_eq!(most(traffic(64, 64, |network| drop(network.broadcast(Some(1_u8))))), 6);
    assert_eq!(most(traffic(64, 64, |network| drop(network.offsets(&[1])))), 12);
}

#[test]
fn the_seed_alone_decides_the_order_of_arrival() {
    let order = |seed| {
        let arrivals = Mock::new(5).seed(seed).run(|comm| {
            let (tag, mut sources) = (comm.open("to rank 0", true).unwrap(), Vec::new());
            if comm.rank() > 0 {
                comm.send_synchronous(0, tag, vec![1]).unwrap();
            }
            loop {
                match comm.wait(tag).unwrap() {
                    Event::Message(source, _) => sources.push(source),
                    Event::Delivered => comm.begin_barrier(tag, false).unwrap(),
                    _ => return Ok(sources),
                }
            }
        });
        arrivals.unwrap().swap_remove(0)
    };
    let orders: Vec<_> = (0..20).map(order).collect();
    assert!((0..20).map(order).eq(orders.iter().cloned()));
    assert!(orders.iter().all(|order| order.len() == 4));
    assert!(orders.iter().collect::<BTreeSet<_>>().len() >= 10);
}
