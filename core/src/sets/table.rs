//! What every part knows of the sets: their names, kinds and relations.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::{string::String, vec::Vec};

use super::{
    Holder, MemberIndex, Order, Relation, SETS, Set, SetOperation, Tags, handle::CHECK_BITS,
    records,
};
use crate::attached::Column;
use crate::{DiscreteModel, Kind, ModelEntity, Pack, Reader, Result, Slot, ensure, error};

#[derive(Clone, Debug)]
struct Record {
    name: String,
    on_model: bool,
    /// Beyond the place of every member, if the set is ordered.
    end: Option<u64>,
    /// By [`Relation`]: the sets that it contains and its children, and the reverse of both.
    below: [BTreeSet<u64>; 2],
    above: [BTreeSet<u64>; 2],
}

/// The sets of a mesh and how they are related. Lists are oldest first, and part sets are not here.
#[derive(Clone, Debug, Default)]
pub struct Sets {
    records: BTreeMap<u64, Record>,
    names: BTreeMap<String, u64>,
    /// How many sets there have been, and a number above the id of every part set.
    counters: [u64; 2],
    /// At the vertex slot of each model entity's position.
    model_members: Option<Column>,
    /// On the mesh, sets and model entities.
    tags: Tags,
}

impl Sets {
    /// Every set of mesh entities.
    pub fn all(&self) -> impl Iterator<Item = Set> {
        self.ids(false).map(Set::with_id)
    }

    /// Every set of model entities.
    pub fn all_on_model(&self) -> impl Iterator<Item = Set<ModelEntity>> {
        self.ids(true).map(Set::with_id)
    }

    /// The set of mesh entities with that name.
    pub fn named(&self, name: &str) -> Result<Set> {
        self.find(name, false).map(Set::with_id)
    }

    /// The set of model entities with that name.
    pub fn named_on_model(&self, name: &str) -> Result<Set<ModelEntity>> {
        self.find(name, true).map(Set::with_id)
    }

    /// The name of `set`, which may be empty.
    pub fn name<M>(&self, set: Set<M>) -> Result<&str> {
        Ok(&self.record(set.id())?.name)
    }

    /// Whether `set` is ordered.
    pub fn order<M>(&self, set: Set<M>) -> Result<Order> {
        Ok(self.record(set.id())?.end.map_or(Order::Unordered, |_| Order::Ordered))
    }

    /// The sets nested directly in `set`.
    pub fn nested<M>(&self, set: Set<M>) -> Result<Vec<Set<M>>> {
        Ok(handles(&self.record(set.id())?.below[Relation::Contains as usize]))
    }

    /// The sets that `set` is nested in directly.
    pub fn containing<M>(&self, set: Set<M>) -> Result<Vec<Set<M>>> {
        Ok(handles(&self.record(set.id())?.above[Relation::Contains as usize]))
    }

    /// The children of `set`.
    pub fn children<M>(&self, set: Set<M>) -> Result<Vec<Set<M>>> {
        Ok(handles(&self.record(set.id())?.below[Relation::ParentOf as usize]))
    }

    /// The parents of `set`.
    pub fn parents<M>(&self, set: Set<M>) -> Result<Vec<Set<M>>> {
        Ok(handles(&self.record(set.id())?.above[Relation::ParentOf as usize]))
    }

    fn ids(&self, on_model: bool) -> impl Iterator<Item = u64> {
        self.records.iter().filter(move |(_, set)| set.on_model == on_model).map(|(&id, _)| id)
    }

    fn find(&self, name: &str, on_model: bool) -> Result<u64> {
        let id = self.names.get(name).filter(|id| self.records[id].on_model == on_model);
        id.copied().ok_or_else(|| {
            let names: Vec<_> = self.ids(on_model).map(|id| &self.records[&id].name).collect();
            let what = if on_model { "model" } else { "mesh" };
            error!(Argument, "there is no set {name:?} of {what} entities, only {names:?}")
        })
    }

    fn record(&self, id: u64) -> Result<&Record> {
        let stale = || error!(Stale, "the set was removed, or belongs to another mesh");
        self.records.get(&id).ok_or_else(stale)
    }

    fn insert(&mut self, id: u64, name: &str, on_model: bool, end: Option<u64>) -> Result<()> {
        ensure!(!self.names.contains_key(name), Argument, "there is a set named {name:?} already");
        self.names.extend((!name.is_empty()).then(|| (name.into(), id)));
        let (below, above) = Default::default();
        self.records.insert(id, Record { name: name.into(), on_model, end, below, above });
        Ok(())
    }

    fn link(&mut self, upper: u64, relation: usize, lower: u64, linked: bool) {
        let put = |ids: &mut BTreeSet<u64>, id| {
            _ = if linked { ids.insert(id) } else { ids.remove(&id) };
        };
        self.records.entry(upper).and_modify(|set| put(&mut set.below[relation], lower));
        self.records.entry(lower).and_modify(|set| put(&mut set.above[relation], upper));
    }
}

fn handles<M>(ids: &BTreeSet<u64>) -> Vec<Set<M>> {
    ids.iter().copied().map(Set::with_id).collect()
}

// Whatever fails here has changed nothing.
#[doc(hidden)]
impl Sets {
    pub fn add(&mut self, name: &str, on_model: bool, order: Order) -> Result<u64> {
        let serial = self.counters[0];
        ensure!(serial < 1 << (64 - CHECK_BITS), Overflow, "there are no ids left for sets");
        let digest = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0193);
        let check = name.bytes().fold(0x811c_9dc5 + u64::from(on_model), digest);
        let id = (serial << CHECK_BITS) | (check % (1 << CHECK_BITS));
        self.insert(id, name, on_model, (order == Order::Ordered).then_some(0))?;
        self.counters[0] += 1;
        Ok(id)
    }

    /// Removes a set with its relations and tags. Mesh entities must be taken out separately.
    pub fn remove(&mut self, id: u64) -> Result<()> {
        let record = self.record(id)?.clone();
        for relation in 0..2 {
            record.below[relation].iter().for_each(|&lower| self.link(id, relation, lower, false));
            record.above[relation].iter().for_each(|&upper| self.link(upper, relation, id, false));
        }
        self.records.remove(&id);
        self.names.remove(&record.name);
        self.model_members.iter_mut().for_each(|members| members.empty_set(id));
        self.tags.remove_holder(Holder::Set(Set::with_id(id)));
        self.tags.remove_holder(Holder::ModelSet(Set::with_id(id)));
        Ok(())
    }

    /// Beyond the place of every member, if the set is ordered.
    pub fn end(&self, id: u64) -> Result<Option<u64>> {
        Ok(self.record(id)?.end)
    }

    /// Refuses a set that is not there, or holds the other sort of entity.
    pub fn check(&self, id: u64, on_model: bool) -> Result<()> {
        let fits = self.record(id)?.on_model == on_model;
        ensure!(fits, Stale, "the set belongs to another mesh");
        Ok(())
    }

    /// The first of `count` places at the end of a set, if it is ordered.
    pub fn take_places(&mut self, id: u64, count: u64) -> Result<Option<u64>> {
        let Some(first) = self.end(id)? else { return Ok(None) };
        let end = first.checked_add(count).ok_or_else(no_places)?;
        self.records.entry(id).and_modify(|set| set.end = Some(end));
        Ok(Some(first))
    }

    /// The first of `count` unused ids for part sets.
    pub fn take_part_sets(&mut self, count: u64) -> Result<u64> {
        let end = self.counters[1].checked_add(count);
        let end = end.ok_or_else(|| error!(Overflow, "there are no ids left for part sets"))?;
        Ok(core::mem::replace(&mut self.counters[1], end))
    }

    pub fn part_set_bound(&self) -> u64 {
        self.counters[1]
    }

    pub fn relate(&mut self, upper: u64, relation: Relation, lower: u64, add: bool) -> Result<()> {
        self.check(lower, self.record(upper)?.on_model)?;
        let [a, b] = [upper, lower].map(|id| &self.records[&id].name);
        let cycle = add && self.reach(lower, relation).contains(&upper);
        ensure!(!cycle, Argument, "set {b:?} below set {a:?} would make a cycle");
        self.link(upper, relation as usize, lower, add);
        Ok(())
    }

    /// `id` and the sets below it, directly or not: each once, depth first.
    pub fn reach(&self, id: u64, relation: Relation) -> Vec<u64> {
        let (mut pending, mut seen, mut found) = (alloc::vec![id], BTreeSet::new(), Vec::new());
        while let Some(id) = pending.pop() {
            if let Some(record) = self.records.get(&id).filter(|_| seen.insert(id)) {
                found.push(id);
                pending.extend(record.below[relation as usize].iter().rev());
            }
        }
        found
    }

    /// Adds the result of `operation`, and returns it with the `end` that
    /// [`Column::combine`] needs to give it its mesh entities.
    pub fn combine(
        &mut self,
        name: &str,
        [a, b]: [u64; 2],
        operation: SetOperation,
    ) -> Result<(u64, Option<u64>)> {
        let (first, second) = (self.record(a)?, self.record(b)?);
        self.check(b, first.on_model)?;
        let [ours, theirs] = [first, second].map(|set| &set.below[Relation::Contains as usize]);
        let (nested, added) = match operation {
            SetOperation::Union => (ours | theirs, second.end),
            SetOperation::Intersection => (ours & theirs, second.end.and(Some(0))),
            SetOperation::Difference => (ours - theirs, second.end.and(Some(0))),
        };
        let (split, on_model) = (added.and(first.end), first.on_model);
        let end = split.zip(added).map(|(a, b)| a.checked_add(b).ok_or_else(no_places));
        let end = end.transpose()?;
        let id = self.add(name, on_model, Order::Unordered)?;
        self.records.entry(id).and_modify(|set| set.end = end);
        nested.into_iter().for_each(|set| self.link(id, Relation::Contains as usize, set, true));
        self.model_members.iter_mut().for_each(|all| all.combine([id, a, b], operation, split));
        Ok((id, split))
    }

    pub fn model_members(&self) -> Option<&Column> {
        self.model_members.as_ref()
    }

    pub fn model_members_mut(&mut self) -> Result<&mut Column> {
        let members = self.model_members.take();
        Ok(self
            .model_members
            .insert(members.map_or_else(|| Column::new(MemberIndex::schema(SETS), 1), Ok)?))
    }

    pub fn tags(&self) -> &Tags {
        &self.tags
    }

    pub fn tags_mut(&mut self) -> &mut Tags {
        &mut self.tags
    }

    /// Checks the memberships of one entity.
    pub fn check_memberships(&self, value: &[u8], on_model: bool) -> Result<()> {
        Column::check_records(value)?;
        for [set, place] in records(value) {
            let record = self.records.get(&set).filter(|record| record.on_model == on_model);
            let record = record.ok_or_else(|| error!(Invalid, "it is in a set that is gone"))?;
            let fits = place < record.end.unwrap_or(1);
            ensure!(fits, Invalid, "its place in set {:?} is beyond the end", record.name);
        }
        Ok(())
    }
}

fn no_places() -> crate::Error {
    error!(Overflow, "the ordered set has no places left")
}

impl Pack for Sets {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.counters, self.records.len()).pack(out);
        for (&id, record) in &self.records {
            (id, record.on_model, record.end).pack(out);
            record.name.pack(out);
        }
        for below in self.records.values().flat_map(|record| &record.below) {
            below.iter().copied().collect::<Vec<_>>().pack(out);
        }
        let members = self.model_members.iter().flat_map(|members| members.entries(Kind::Vertex));
        members.map(|(at, value)| (at, value.to_vec())).collect::<Vec<_>>().pack(out);
        self.tags.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let mut sets = Self { counters: input.read()?, ..Self::default() };
        let records = input.read::<Vec<(u64, bool, Option<u64>, String)>>()?;
        let known = records.iter().all(|record| record.0 >> CHECK_BITS < sets.counters[0]);
        let ascending = records.is_sorted_by(|a, b| a.0 < b.0);
        ensure!(known && ascending, Format, "the table of sets is damaged");
        for (id, on_model, end, name) in &records {
            sets.insert(*id, name, *on_model, *end)?;
        }
        for (id, ..) in records {
            for relation in [Relation::Contains, Relation::ParentOf] {
                let below = input.read::<Vec<u64>>()?;
                below.into_iter().try_for_each(|lower| sets.relate(id, relation, lower, true))?;
            }
        }
        for (position, value) in input.read::<Vec<(usize, Vec<u8>)>>()? {
            ensure!(position < DiscreteModel::MAX_ENTITIES, Format, "a model set is damaged");
            sets.model_members_mut()?.set(Slot::new(Kind::Vertex, position), &value);
        }
        sets.tags = input.read()?;
        Ok(sets)
    }
}
