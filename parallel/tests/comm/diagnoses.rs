//! Each kind of broken program is an error that names the rank.

use meshloom_core::{Error, ErrorKind};
use meshloom_parallel::{Channel, Communicator, Mock, Network, Outbox, Placement};

fn diagnosis(ranks: usize, program: impl Fn(Network<'_>) + Sync) -> String {
    let placement = Placement::blocks(ranks, ranks);
    let outcome = Mock::new(ranks).run(|comm| {
        program(Network::new(&comm, &placement));
        Ok(())
    });
    let error = outcome.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Communication);
    error.to_string()
}

#[test]
fn a_panic_is_reported_and_not_the_panics_it_causes() {
    let message = diagnosis(3, |network| {
        assert!(network.rank() != 1, "out of cheese");
        network.any(true).unwrap();
    });
    assert_eq!(message, "rank 1 panicked: out of cheese");
}

#[test]
fn different_calls_are_a_mismatch() {
    let message = diagnosis(2, |network| match network.rank() {
        0 => drop(network.any(true)),
        _ => drop(network.agree(Ok(()))),
    });
    assert!(message.contains("rank 0 called `any` where rank 1 called `agree`"), "{message}");
}

#[test]
fn a_rank_that_returns_early_is_a_deadlock() {
    let message = diagnosis(3, |network| {
        if network.rank() != 2 {
            network.exchange(vec![Outbox::default()]).unwrap();
        }
    });
    let expected = "deadlock: rank 2 has returned; rank 0 waits in `exchange` for the other ranks";
    assert!(message.starts_with(expected), "{message}");
}

#[test]
fn a_neighbor_listed_on_one_side_is_a_deadlock() {
    let message = diagnosis(2, |network| {
        let neighbors = if network.rank() == 0 { vec![1] } else { vec![] };
        network.exchange_neighbors(vec![Outbox::default()], &[neighbors]).unwrap();
    });
    let expected = "rank 0 waits in `exchange_neighbors` for a message from rank 1";
    assert!(message.ends_with(expected), "{message}");
}

#[test]
fn finishing_in_different_orders_is_a_deadlock_as_it_may_be_on_mpi() {
    let message = diagnosis(2, |network| {
        let neighbors = [vec![1 - network.rank()]];
        let begin = |_| network.begin_exchange_neighbors(vec![Outbox::default()], &neighbors);
        let mut pending = [0, 1].map(begin);
        pending.rotate_left(network.rank());
        pending.into_iter().for_each(|exchange| drop(exchange.unwrap().finish()));
    });
    assert!(message.contains("rank 1 waits in `exchange_neighbors` for rank 0 to"), "{message}");
}

#[test]
fn a_skipped_call_is_a_mismatch_even_if_no_one_waits() {
    let message = diagnosis(2, |network| {
        if network.rank() == 1 {
            network.exchange_neighbors(vec![Outbox::default()], &[vec![]]).unwrap();
        }
    });
    assert!(message.ends_with("rank 0 returned where rank 1 called `exchange_neighbors`"));
}

#[test]
fn an_unfinished_round_is_reported() {
    let message = diagnosis(2, |network| {
        Channel::new(&[(1 - network.rank(), 4, 4)]).begin(network).unwrap();
    });
    assert_eq!(message, "rank 0 never received what rank 1 sent it in `channel`");
}

#[test]
fn a_channel_checks_its_peers_and_their_sizes() {
    let placement = Placement::blocks(2, 2);
    let errors = Mock::new(2).run(|comm| {
        let (network, rank) = (Network::new(&comm, &placement), comm.rank());
        assert!(Channel::new(&[(2, 1, 1)]).begin(network).is_err());
        assert!(Channel::new(&[(rank, 1, 2)]).begin(network).is_err());
        let mut channel = Channel::new(&[(1 - rank, 4, 4 + rank)]);
        channel.begin(network).unwrap();
        Ok(channel.finish(network).err().map(|error| error.to_string()))
    });
    let expected = "rank 1 expected 5 bytes from rank 0 and got 4";
    assert_eq!(errors.unwrap(), [None, Some(expected.into())]);
}

#[test]
fn the_error_of_a_rank_is_told_rather_than_the_deadlock_that_it_causes() {
    let (placement, own) = (Placement::blocks(3, 3), Error::new(ErrorKind::Other, "it diverges"));
    let one = Mock::new(3).run(|comm| match comm.rank() {
        2 => Err(own.clone()),
        _ => Network::new(&comm, &placement).any(true).map_err(|error| error.at("the solver")),
    });
    assert_eq!(one, Err(own.clone().at("rank 2")));
    assert_eq!(Mock::new(3).run(|_| Err::<(), _>(own.clone())), Err(own.at("rank 0")));
}

#[test]
fn a_run_needs_a_rank() {
    assert_eq!(Mock::new(0).run(|_| Ok(())).unwrap_err().kind(), ErrorKind::Argument);
}

#[test]
fn a_rank_has_room_for_inline_storage() {
    let first =
        Mock::new(2).run(|comm| Ok(std::hint::black_box(&[comm.rank() as u8; 16 << 20])[0]));
    assert_eq!(first.unwrap(), [0, 1]);
}
