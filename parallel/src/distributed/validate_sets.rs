//! Checking the rules of sets that span parts.

use alloc::vec::Vec;

use meshloom_core::sets::{PART_SETS, SETS};
use meshloom_core::{Entity, Key, Pack, PartSet, Result, ensure, error};
use meshloom_topology::Topology;

use super::Distributed;
use super::link::records;
use super::validate::on_one_part_each;
use crate::{Communicator, Inbox, Outbox, Part, map_parts};

/// The sets and the part set of an entity.
type Memberships = (Vec<u8>, Vec<u8>);

impl<T: Topology, C: Communicator> Distributed<T, C> {
    pub(super) fn check_sets(&self) -> Result<()> {
        let (net, table) = (self.network(), self.sets().packed());
        net.same(&table, "the sets, or the tags on them, the mesh or the model")?;
        let odd = self
            .parts
            .iter()
            .find(|part| !core::ptr::eq(part.sets(), self.sets()) && part.sets().packed() != table);
        net.agree(odd.map_or(Ok(()), |part| {
            Err(error!(Invalid, "part {}: its sets or shared tags differ from others'", part.id()))
        }))?;
        if [SETS, PART_SETS].iter().all(|name| self.template.internal(name).is_none()) {
            return Ok(());
        }
        let told = net.exchange(map_parts(&self.parts, tell_owners))?;
        let judged = map_parts(self.parts.iter().zip(told), |(part, inbox)| compare(part, &inbox));
        net.agree(judged.into_iter().collect::<Result<()>>())?;

        let ids = map_parts(&self.parts, |part| part.part_sets().map(PartSet::id).collect());
        on_one_part_each(net, self.sets().part_set_bound(), ids, &|id, a, b| {
            error!(Invalid, "{} is split between parts {a} and {b}", PartSet::with_id(id))
        })
    }
}

fn memberships<T: Topology>(part: &Part<T>, entity: Entity) -> Memberships {
    let value = |name| part.internal(name)?.get(part.slot(entity)?).map(<[u8]>::to_vec);
    (value(SETS).unwrap_or_default(), value(PART_SETS).unwrap_or_default())
}

fn tell_owners<T: Topology>(part: &Part<T>) -> Outbox {
    let mut copies: Vec<_> =
        (0..T::DIMENSION).flat_map(|dimension| part.shared(dimension)).collect();
    if part.ghost_links().is_some() {
        let all = (0..=T::DIMENSION).flat_map(|dimension| part.entities(dimension));
        copies.extend(all.filter(|&entity| part.is_ghost(entity)));
    }
    let mut out = Outbox::default();
    for copy in copies.into_iter().filter(|&copy| !part.is_owned(copy)) {
        (part.key(copy), memberships(part, copy)).pack(out.to(part.owner(copy)));
    }
    out
}

fn compare<T: Topology>(part: &Part<T>, inbox: &Inbox) -> Result<()> {
    for (other, (key, theirs)) in records::<(Key, Memberships)>(inbox)? {
        let same = part.resolve(key).is_none_or(|entity| memberships(part, entity) == theirs);
        ensure!(same, Invalid, "{key} is in different sets on parts {} and {other}", part.id());
    }
    Ok(())
}
