//! Values on a few of many slots.

use alloc::vec::Vec;

use crate::{Map, Pack, Reader, Result};

/// A map from slots to values. A bit per slot answers for the absent ones without hashing, and
/// gives iteration a fixed order.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct SlotMap<V> {
    present: Vec<u64>,
    values: Map<usize, V>,
}

impl<V> Default for SlotMap<V> {
    fn default() -> Self {
        Self { present: Vec::new(), values: Map::default() }
    }
}

impl<V> SlotMap<V> {
    #[inline]
    pub fn contains(&self, slot: usize) -> bool {
        self.present.get(slot / 64).is_some_and(|word| word >> (slot % 64) & 1 == 1)
    }

    #[inline]
    pub fn get(&self, slot: usize) -> Option<&V> {
        if self.contains(slot) { self.values.get(&slot) } else { None }
    }

    pub fn insert(&mut self, slot: usize, value: V) -> Option<V> {
        if self.present.len() <= slot / 64 {
            self.present.resize(slot / 64 + 1, 0);
        }
        self.present[slot / 64] |= 1 << (slot % 64);
        self.values.insert(slot, value)
    }

    #[inline]
    pub fn remove(&mut self, slot: usize) -> Option<V> {
        if !self.contains(slot) {
            return None;
        }
        self.present[slot / 64] &= !(1 << (slot % 64));
        self.values.remove(&slot)
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The slots that have a value, ascending.
    pub fn slots(&self) -> impl Iterator<Item = usize> {
        self.present.iter().enumerate().flat_map(|(index, &word)| {
            let rest = core::iter::successors(Some(word), |w| Some(w & w.wrapping_sub(1)));
            rest.take_while(|&w| w != 0).map(move |w| index * 64 + w.trailing_zeros() as usize)
        })
    }

    /// The entries, by ascending slot.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &V)> {
        self.slots().map(|slot| (slot, &self.values[&slot]))
    }

    /// Drops the values at `length` and beyond, in time proportional to those slots.
    pub fn truncate(&mut self, length: usize) {
        for slot in length..self.present.len() * 64 {
            self.remove(slot);
        }
        self.present.truncate(length.div_ceil(64));
    }

    /// Moves the value at `order[slot]` to `slot`, and drops those that `order` leaves out.
    pub fn gather(&mut self, order: &[usize])
    where
        V: Clone,
    {
        let old = core::mem::take(self);
        if old.is_empty() {
            return;
        }
        self.values.reserve(old.len());
        self.present.resize(order.len().div_ceil(64), 0);
        for (slot, source) in order.iter().enumerate().filter(|&(_, &source)| old.contains(source))
        {
            self.present[slot / 64] |= 1 << (slot % 64);
            self.values.insert(slot, old.values[source].clone());
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.present.capacity() * 8 + self.values.allocation_size()
    }
}

impl<V: Pack> Pack for SlotMap<V> {
    fn pack(&self, out: &mut Vec<u8>) {
        self.len().pack(out);
        for (slot, value) in self.iter() {
            slot.pack(out);
            value.pack(out);
        }
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let mut map = Self::default();
        for _ in 0..input.read::<usize>()? {
            map.insert(input.read()?, input.read()?);
        }
        Ok(map)
    }
}
