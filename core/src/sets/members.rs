//! Membership as a column, for mesh entities, model entities and part sets alike.
//!
//! A value is a list of records, ascending: a set's id and the entity's place in it, eight bytes
//! each. Places only order the members, so they may have gaps; refinement makes children share
//! one. In an unordered set every place is 0.

use alloc::{collections::BTreeSet, vec::Vec};

use smallvec::SmallVec;

use super::SetOperation;
use crate::attached::{Column, Role, Schema};
use crate::{Result, Slot, ensure};

const VALUE: &str = "memberships";

type Records = SmallVec<[[u64; 2]; 4]>;

/// The sets and places in a value.
#[inline]
pub fn records(value: &[u8]) -> impl Iterator<Item = [u64; 2]> {
    let words = value.as_chunks::<8>().0.as_chunks::<2>().0;
    words.iter().map(|record| record.map(u64::from_le_bytes))
}

/// The inverse of a column of memberships, which the column keeps up to date.
#[derive(Clone, Debug, Default)]
pub struct MemberIndex(BTreeSet<([u64; 2], Slot)>);

impl MemberIndex {
    /// The schema of a column that has a member index.
    pub fn schema(name: &str) -> Schema {
        Schema { value: (VALUE.into(), 1), ..Schema::sparse::<u8>(name, Role::Internal) }
    }

    pub(crate) fn for_schema(schema: &Schema) -> Option<Self> {
        (schema.role == Role::Internal && schema.value.0 == VALUE).then(Self::default)
    }

    pub(crate) fn replace(&mut self, slot: Slot, old: &[u8], new: &[u8]) {
        records(old).for_each(|record| _ = self.0.remove(&(record, slot)));
        self.0.extend(records(new).map(|record| (record, slot)));
    }

    pub(crate) fn of<'a>(values: impl Iterator<Item = (Slot, &'a [u8])>) -> Self {
        Self(values.flat_map(|(slot, value)| records(value).map(move |r| (r, slot))).collect())
    }

    /// An estimate: a B-tree's nodes are between half full and full.
    pub(crate) fn heap_bytes(&self) -> usize {
        self.0.len() * size_of::<([u64; 2], Slot)>() * 3 / 2
    }
}

impl Column {
    fn records_from(&self, set: u64) -> impl Iterator<Item = ([u64; 2], Slot)> {
        let first = ([set, 0], Slot::new(crate::Kind::Vertex, 0));
        self.member_index()
            .into_iter()
            .flat_map(move |member_index| member_index.0.range(first..).copied())
    }

    /// The members of `set` with their places, ascending.
    pub fn members(&self, set: u64) -> impl Iterator<Item = (u64, Slot)> {
        let found = self.records_from(set).take_while(move |([other, _], _)| *other == set);
        found.map(|([_, place], slot)| (place, slot))
    }

    /// The sets that have members, ascending.
    pub fn sets(&self) -> impl Iterator<Item = u64> {
        let from = |set| self.records_from(set).next().map(|([set, _], _)| set);
        core::iter::successors(from(0), move |set| from(set.checked_add(1)?))
    }

    /// The sets that `slot` is in, with its places, ascending.
    #[inline]
    pub fn memberships(&self, slot: Slot) -> impl Iterator<Item = [u64; 2]> {
        records(self.get(slot).unwrap_or_default())
    }

    fn change_records(&mut self, slot: Slot, change: impl FnOnce(&mut Records)) {
        let mut records: Records = self.memberships(slot).collect();
        change(&mut records);
        records.sort_unstable();
        records.dedup();
        match records.is_empty() {
            true => _ = self.unset(slot),
            false => self.set(slot, bytemuck::cast_slice(&records)),
        }
    }

    pub fn join(&mut self, slot: Slot, set: u64, place: u64) {
        self.change_records(slot, |records| records.push([set, place]));
    }

    /// Takes the last copy of `slot` out of `set`, and tells whether there was one.
    pub fn leave(&mut self, slot: Slot, set: u64) -> bool {
        let last = self.memberships(slot).filter(|record| record[0] == set).last();
        last.inspect(|last| self.change_records(slot, |all| all.retain(|r| r != last))).is_some()
    }

    pub fn empty_set(&mut self, set: u64) {
        for (_, slot) in self.members(set).collect::<Vec<_>>() {
            self.change_records(slot, |records| records.retain(|record| record[0] != set));
        }
    }

    /// Fills `result` from `a` and `b`. If it is ordered, `end` is beyond every place in `a`.
    ///
    /// An entity's places in the result follow from its own in `a` and `b`, so parts need not talk.
    pub fn combine(&mut self, [result, a, b]: [u64; 3], operation: SetOperation, end: Option<u64>) {
        let second = self.members(b).filter(|_| operation == SetOperation::Union);
        let mut slots: Vec<Slot> = self.members(a).chain(second).map(|member| member.1).collect();
        slots.sort_unstable();
        slots.dedup();
        for slot in slots {
            let [mut first, second] = [a, b].map(|set| -> SmallVec<[u64; 4]> {
                let places = self.memberships(slot).filter(|r| r[0] == set).map(|r| r[1]);
                if end.is_some() { places.collect() } else { places.take(1).map(|_| 0).collect() }
            });
            match operation {
                SetOperation::Union => first.extend(second.iter().map(|p| p + end.unwrap_or(0))),
                SetOperation::Intersection => first.truncate(second.len()),
                SetOperation::Difference => {
                    first.truncate(first.len().saturating_sub(second.len()));
                }
            }
            self.change_records(slot, |all| all.extend(first.iter().map(|&at| [result, at])));
        }
    }

    /// Refuses a value that is not an ascending list of records.
    pub fn check_records(value: &[u8]) -> Result<()> {
        let whole = !value.is_empty() && value.len().is_multiple_of(16);
        let ascending = records(value).is_sorted_by(|a, b| a < b);
        ensure!(whole && ascending, Invalid, "its list of sets is damaged");
        Ok(())
    }
}
