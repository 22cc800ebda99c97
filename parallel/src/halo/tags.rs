//! Bringing the copies of a sparse tag into agreement.

use alloc::{collections::BTreeMap, vec::Vec};

use meshloom_core::attached::ColumnId;
use meshloom_core::{Entity, Kind, Pack, Reader, Result, Tag};
use meshloom_topology::Topology;

use super::discover::original;
use crate::{Communicator, Distributed, Inbox, Network, Outbox, Part, map_parts};

/// The entities that a part asked each owner about, in order.
type Asked = BTreeMap<usize, Vec<Entity>>;

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Gives every copy and ghost the value that a sparse `tag` has on its owner, or none if the
    /// owner has none.
    pub fn synchronize_tag<V>(&mut self, tag: Tag<V>) -> Result<()> {
        self.agreed_schema(tag.column(), "the tag to synchronize")?;
        let (net, parts) = self.split_mut();
        synchronize(net, parts, tag.column())
    }
}

fn synchronize<T: Topology>(net: Network, parts: &mut [Part<T>], tag: ColumnId) -> Result<()> {
    let kinds = tagged_kinds(net, parts, tag)?;
    let (questions, asked): (_, Vec<_>) =
        map_parts(&*parts, |part| ask(part, &kinds)).into_iter().unzip();
    let questions = net.exchange(questions)?;
    let answers = map_parts(parts.iter().zip(questions), |(part, inbox)| answer(part, tag, &inbox));
    let answers = net.exchange(net.agree(answers.into_iter().collect())?)?;
    let done = map_parts(parts.iter_mut().zip(asked).zip(answers), |((part, asked), inbox)| {
        adopt(part, tag, asked, &inbox)
    });
    net.agree(done.into_iter().collect())
}

fn tagged_kinds<T: Topology>(net: Network, parts: &[Part<T>], tag: ColumnId) -> Result<Vec<Kind>> {
    let columns = || parts.iter().filter_map(|part| part.attached().column(tag).ok());
    let here = Kind::ALL.map(|kind| columns().any(|column| column.entries(kind).next().is_some()));
    let anywhere = net.reduce(here, |a, b| core::array::from_fn(|k| a[k] || b[k]))?;
    Ok(Kind::ALL.into_iter().filter(|&kind| anywhere[kind as usize]).collect())
}

fn ask<T: Topology>(part: &Part<T>, kinds: &[Kind]) -> (Outbox, Asked) {
    let (mut outbox, mut asked) = (Outbox::default(), Asked::new());
    for dimension in kinds.iter().map(|kind| kind.dimension(T::DIMENSION)) {
        // A reduced topology has no list of its ghost edges and faces.
        let all = part.ghost_links().into_iter().flat_map(|_| part.entities(dimension));
        let copies = part.shared(dimension).filter(|&entity| !part.is_owned(entity));
        for entity in copies.chain(all.filter(|&entity| part.is_ghost(entity))) {
            let owner = part.owner(entity);
            part.key(entity).pack(outbox.to(owner));
            asked.entry(owner).or_default().push(entity);
        }
    }
    (outbox, asked)
}

fn answer<T: Topology>(part: &Part<T>, tag: ColumnId, inbox: &Inbox) -> Result<Outbox> {
    let mut outbox = Outbox::default();
    for (source, bytes) in inbox {
        let (mut input, out) = (Reader::new(bytes), outbox.to(*source));
        while !input.is_empty() {
            let value = part.sparse_bytes(tag, original(part, input.read()?, *source)?)?;
            value.map(<[u8]>::len).pack(out);
            out.extend_from_slice(value.unwrap_or_default());
        }
    }
    Ok(outbox)
}

fn adopt<T: Topology>(
    part: &mut Part<T>,
    tag: ColumnId,
    asked: Asked,
    inbox: &Inbox,
) -> Result<()> {
    for (entities, (_, bytes)) in asked.into_values().zip(inbox) {
        let mut input = Reader::new(bytes);
        for entity in entities {
            let value = input.read::<Option<usize>>()?.map(|n| input.take(n)).transpose()?;
            part.mesh_mut().set_sparse_bytes(tag, entity, value)?;
        }
    }
    Ok(())
}
