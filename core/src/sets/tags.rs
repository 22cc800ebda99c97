//! Values of sparse tags on what has no slot.

use alloc::{collections::BTreeMap, string::String, vec::Vec};

use super::Holder;
use crate::{ModelEntity, Pack, Reader, Result, Set};

/// A holder as it is stored: its sort, and its number among those.
type Address = (u8, u64);

fn address(holder: Holder) -> Address {
    match holder {
        Holder::Set(set) => (1, set.id()),
        Holder::ModelSet(set) => (2, set.id()),
        Holder::Part(part) => (3, part as u64),
        Holder::Model(entity) => (4 + entity.dimension.min(4) as u8, entity.tag as u64),
        // The tags of a part set have a table to themselves, and entities never come here.
        Holder::Mesh | Holder::PartSet(_) | Holder::Entity(_) => (0, 0),
    }
}

fn holder((sort, number): Address) -> Holder {
    match sort {
        0 => Holder::Mesh,
        1 => Holder::Set(Set::with_id(number)),
        2 => Holder::ModelSet(Set::with_id(number)),
        3 => Holder::Part(number as usize),
        _ => Holder::Model(ModelEntity::new(usize::from(sort - 4), number as i64)),
    }
}

/// Packed values by the name of their tag, which unlike its handle is the same in a checkpoint.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tags(BTreeMap<String, BTreeMap<Address, Vec<u8>>>);

impl Tags {
    pub fn get(&self, name: &str, holder: Holder) -> Option<&[u8]> {
        self.0.get(name)?.get(&address(holder)).map(Vec::as_slice)
    }

    pub fn set(&mut self, name: &str, holder: Holder, value: Option<&[u8]>) {
        let values = self.0.entry(name.into()).or_default();
        match value {
            Some(value) => values.insert(address(holder), value.into()),
            None => values.remove(&address(holder)),
        };
        if values.is_empty() {
            self.0.remove(name);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// The name and holder of every value.
    pub fn entries(&self) -> impl Iterator<Item = (&str, Holder)> {
        self.0.iter().flat_map(|(name, values)| values.keys().map(|&at| (&**name, holder(at))))
    }

    pub fn remove_tag(&mut self, name: &str) {
        self.0.remove(name);
    }

    pub(super) fn remove_holder(&mut self, holder: Holder) {
        self.0.values_mut().for_each(|values| _ = values.remove(&address(holder)));
        self.0.retain(|_, values| !values.is_empty());
    }

    /// Keeps only the values of one part.
    pub fn keep_part(&mut self, part: usize) {
        let kept = address(Holder::Part(part));
        self.0.values_mut().for_each(|values| values.retain(|&at, _| at == kept));
        self.0.retain(|_, values| !values.is_empty());
    }

    pub fn merge(&mut self, other: Self) {
        other.0.into_iter().for_each(|(name, new)| self.0.entry(name).or_default().extend(new));
    }
}

impl Pack for Tags {
    fn pack(&self, out: &mut Vec<u8>) {
        self.0.len().pack(out);
        for (name, values) in &self.0 {
            name.pack(out);
            values.len().pack(out);
            for (address, value) in values {
                address.pack(out);
                value.pack(out);
            }
        }
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let tags = input.read::<Vec<(String, Vec<(Address, Vec<u8>)>)>>()?.into_iter();
        let tags = tags.filter(|(_, values)| !values.is_empty());
        Ok(Self(tags.map(|(name, values)| (name, values.into_iter().collect())).collect()))
    }
}
