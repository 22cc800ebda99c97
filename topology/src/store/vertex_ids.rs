//! Finding a vertex by its global id.

use core::hash::BuildHasher;

use hashbrown::HashTable;
use meshloom_core::{Hasher, Index, Storage};

use super::{Level, State};

/// Holds only the vertices whose id is not their slot, so a mesh fresh from a file pays nothing.
#[derive(Clone, Default)]
pub(crate) struct VertexIds<S: Storage>(HashTable<S::Index>);

fn hash(id: u64) -> u64 {
    Hasher::default().hash_one(id)
}

impl<S: Storage> VertexIds<S> {
    #[inline]
    pub fn find(&self, vertices: &Level<S>, id: u64) -> Option<usize> {
        let slot = id as usize;
        let hidden = State::DEAD | State::APART;
        if vertices.ids.get(slot) == Some(&id) && !vertices.states[slot].is(hidden) {
            return Some(slot);
        }
        self.0.find(hash(id), |slot| vertices.ids[slot.get()] == id).map(|slot| slot.get())
    }

    #[inline(always)]
    pub fn insert(&mut self, vertices: &Level<S>, slot: usize) {
        let id = vertices.ids[slot];
        if id != slot as u64 && !vertices.states[slot].is(State::DEAD | State::APART) {
            self.0.insert_unique(hash(id), S::Index::new(slot), |v| hash(vertices.ids[v.get()]));
        }
    }

    pub fn remove(&mut self, vertices: &Level<S>, slot: usize) {
        if let Ok(entry) = self.0.find_entry(hash(vertices.ids[slot]), |v| v.get() == slot) {
            entry.remove();
        }
    }

    pub fn of(vertices: &Level<S>) -> Self {
        let moved = vertices.ids.iter().zip(0..).filter(|&(&id, slot)| id != slot).count();
        let mut table = Self(HashTable::with_capacity(moved));
        (0..vertices.len()).for_each(|slot| table.insert(vertices, slot));
        table
    }

    pub fn heap_bytes(&self) -> usize {
        self.0.allocation_size()
    }
}
