//! Meeting by key, for entities that may be on parts that know nothing of each other.
//!
//! Keys are dealt out to the ranks, so no rank holds more than its share, and one without parts
//! can take part. Answers come in the order of the ranks that offered them.

use alloc::vec::Vec;
use core::hash::BuildHasher;

use meshloom_core::{Hasher, Key, Map, Pack, Reader, Result};

use crate::{Inbox, Network, Outbox, Placement, comm::records};

fn home(net: Network, key: Key) -> usize {
    (Hasher::default().hash_one(key) % net.communicator().size() as u64) as usize
}

/// An exchange whose outbox and inbox are addressed by rank.
fn between_ranks(net: Network, out: Outbox) -> Result<Inbox> {
    let ranks = net.communicator().size();
    let placement = Placement::blocks(ranks, ranks);
    let inboxes = Network::new(net.communicator(), &placement).exchange(alloc::vec![out])?;
    Ok(inboxes.into_iter().next().unwrap_or_default())
}

/// Brings all values with the same key to the same rank, and returns those that came here.
pub fn meet<V: Pack>(net: Network, values: impl IntoIterator<Item = (Key, V)>) -> Result<Vec<V>> {
    let mut out = Outbox::default();
    values.into_iter().for_each(|(key, value)| value.pack(out.to(home(net, key))));
    Ok(records(&between_ranks(net, out)?)?.into_iter().map(|(_, value)| value).collect())
}

/// Every value that any rank offers under one of the `questions`, with that question's position;
/// ascending by position.
pub fn look_up<V: Pack>(
    net: Network,
    offers: impl IntoIterator<Item = (Key, V)>,
    questions: impl IntoIterator<Item = Key>,
) -> Result<Vec<(usize, V)>> {
    let (mut offered, mut asked, mut bytes) = (Outbox::default(), Outbox::default(), Vec::new());
    for (key, value) in offers {
        bytes.clear();
        value.pack(&mut bytes);
        let out = offered.to(home(net, key));
        (key, bytes.len()).pack(out);
        out.extend_from_slice(&bytes);
    }
    for (position, key) in questions.into_iter().enumerate() {
        (key, position).pack(asked.to(home(net, key)));
    }
    sorted_answers(&consult(net, offered, asked)?)
}

/// Takes offers and questions to their homes, and brings the answers back.
fn consult(net: Network, offered: Outbox, asked: Outbox) -> Result<Inbox> {
    between_ranks(net, answer(&between_ranks(net, offered)?, &between_ranks(net, asked)?)?)
}

/// Apart from [`look_up`], so that its sort is compiled once for each value and not for each call.
fn sorted_answers<V: Pack>(inbox: &Inbox) -> Result<Vec<(usize, V)>> {
    let mut answers: Vec<(usize, V)> = records(inbox)?.into_iter().map(|(_, it)| it).collect();
    answers.sort_by_key(|answer| answer.0);
    Ok(answers)
}

fn answer(offered: &Inbox, asked: &Inbox) -> Result<Outbox> {
    let (asked, mut offers, mut out) =
        (records::<(Key, usize)>(asked)?, Vec::new(), Outbox::default());
    let wanted: Map<Key, ()> = asked.iter().map(|&(_, (key, _))| (key, ())).collect();
    for (_, bytes) in offered {
        let mut input = Reader::new(bytes);
        while !input.is_empty() {
            let (key, length): (Key, usize) = input.read()?;
            let value = input.take(length)?;
            offers.extend(wanted.contains_key(&key).then_some((key, value)));
        }
    }
    offers.sort_by_key(|offer| offer.0);
    for (rank, (key, position)) in asked {
        let first = offers.partition_point(|offer| offer.0 < key);
        for (_, value) in offers[first..].iter().take_while(|offer| offer.0 == key) {
            position.pack(out.to(rank));
            out.to(rank).extend_from_slice(value);
        }
    }
    Ok(out)
}
