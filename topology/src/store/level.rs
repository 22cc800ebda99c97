//! The stored entities of one kind.

use alloc::vec::Vec;
use core::ops::Range;

use fixedbitset::{Block, FixedBitSet};
use meshloom_core::{Array, Family, GenericArray, Index, Reader, Result, Storage};

use super::{
    State, check_range, gather, live::Live, pack_array, rows::Rows, truncate, unpack_array,
};

// Two threads grow neighbouring levels at once, and must not write to one cache line.
#[derive(Clone, Default)]
#[repr(align(128))]
pub(crate) struct Level<S: Storage> {
    pub states: S::Array<State>,
    /// `width` vertices per entity, filled up with `NONE`.
    pub corners: S::Array<S::Index>,
    /// Global ids, of vertices and cells only.
    pub ids: S::Array<u64>,
    /// Every cell, or the edges or faces that are [`State::LISTED`].
    pub around: Rows<S>,
    pub width: usize,
    pub has_ids: bool,
    pub dead: usize,
}

impl<S: Storage> Level<S> {
    pub fn new(width: usize, has_ids: bool) -> Self {
        Self { width, has_ids, ..Self::default() }
    }

    /// The number of slots, removed entities included.
    #[inline]
    pub fn len(&self) -> usize {
        self.states.len()
    }

    #[inline]
    pub fn is_live(&self, slot: usize) -> bool {
        self.states.get(slot).is_some_and(|state| !state.is(State::DEAD))
    }

    #[inline]
    pub fn live(&self) -> Live<'_> {
        self.live_before(self.len())
    }

    #[inline]
    pub fn live_before(&self, end: usize) -> Live<'_> {
        Live::new(&self.states[..end], self.dead == 0)
    }

    /// [`live`](Self::live) as a list, with no branch for scattered gaps to mispredict.
    pub fn live_list(&self) -> Vec<usize> {
        let (mut list, mut count) = (alloc::vec![0; self.len() - self.dead + 1], 0);
        for (slot, state) in self.states.iter().enumerate() {
            list[count] = slot;
            count += usize::from(!state.is(State::DEAD));
        }
        list.truncate(count);
        list
    }

    /// The slots that pass `test`, which is also given their state.
    pub fn bits(&self, test: impl Fn(usize, State) -> bool) -> FixedBitSet {
        let size = Block::BITS as usize;
        let block = |(block, states): (usize, &[State])| {
            let bit = |(i, &state)| Block::from(test(block * size + i, state)) << i;
            states.iter().enumerate().map(bit).sum()
        };
        FixedBitSet::with_capacity_and_blocks(
            self.len(),
            self.states.chunks(size).enumerate().map(block),
        )
    }

    /// The live slots that have only vertices for which `is_within` holds.
    pub fn among(&self, is_within: &[bool]) -> Vec<usize> {
        let within = |vertex: &S::Index| is_within.get(vertex.get()).is_none_or(|&is| is);
        let (mut slots, mut count) = (alloc::vec![0; self.len() + 1], 0);
        let rows = self.corners.chunks_exact(self.width).zip(self.states.iter());
        for (slot, (row, state)) in rows.enumerate() {
            slots[count] = slot;
            count += usize::from(row.iter().fold(!state.is(State::DEAD), |all, v| all & within(v)));
        }
        slots.truncate(count);
        slots
    }

    /// The class of the slots from `first` on, if they all have the same.
    pub fn only_class(&self, first: usize) -> Option<u32> {
        let mut classes = self.states[first..].iter().map(|state| state.class());
        classes.next().filter(|&first| classes.all(|class| class == first))
    }

    #[inline]
    pub fn row(&self, slot: usize) -> &[S::Index] {
        Self::row_in(&self.corners, self.width, slot)
    }

    /// The corners of each cell, filled up with `NONE`.
    #[inline(always)]
    pub fn cell_rows<F: Family>(&self) -> &[GenericArray<S::Index, F::Corners>] {
        GenericArray::chunks_from_slice(&self.corners).0
    }

    #[inline]
    fn row_in(corners: &[S::Index], width: usize, slot: usize) -> &[S::Index] {
        let mut row = &corners[slot * width..][..width];
        while let [rest @ .., last] = row
            && *last == S::Index::NONE
        {
            row = rest;
        }
        row
    }

    #[inline]
    pub fn fill(&mut self, slot: usize, state: State, corners: impl Iterator<Item = usize>) {
        self.states[slot] = state;
        let row = &mut self.corners[slot * self.width..][..self.width];
        row.iter_mut().zip(corners).for_each(|(place, vertex)| *place = S::Index::new(vertex));
    }

    /// Adds blank slots up to `length`, or changes nothing.
    pub fn grow(&mut self, length: usize) -> Result<()> {
        let old = self.len();
        let grown = check_range::<S::Index>(length)
            .and_then(|()| self.corners.try_resize(length * self.width, S::Index::NONE))
            .and_then(|()| self.ids.try_resize(length * usize::from(self.has_ids), 0))
            .and_then(|()| self.states.try_resize(length, State::default()));
        grown.inspect_err(|_| self.cut(old))
    }

    /// Says that there may soon be `length` slots.
    pub fn reserve_for(&mut self, length: usize) {
        self.states.reserve_for(length);
        self.corners.reserve_for(length * self.width);
        self.ids.reserve_for(length * usize::from(self.has_ids));
    }

    /// Drops the slots from `length` on, which are not listed around any vertex.
    pub fn cut(&mut self, length: usize) {
        if self.dead > 0 {
            self.dead -= (length..self.len()).filter(|&slot| !self.is_live(slot)).count();
        }
        truncate(&mut self.states, length);
        truncate(&mut self.corners, length * self.width);
        truncate(&mut self.ids, length);
    }

    /// Drops the slots from `length` on, and the rows of vertices from `vertex_count` on.
    pub fn truncate(&mut self, length: usize, vertex_count: usize) {
        self.around.truncate(vertex_count);
        if self.around.entries() > 0 {
            for vertex in &self.corners[length * self.width..] {
                self.around.drop_from(vertex.get(), length);
            }
        }
        self.cut(length);
    }

    /// Lists the live entities among `slots` around their vertices: all cells, or those edges and
    /// faces that are marked for it.
    pub fn list(&mut self, slots: Range<usize>, vertex_count: usize) -> Result<()> {
        let (states, width, all) = (&*self.states, self.width, self.has_ids);
        let wanted = |state: State| !state.is(State::DEAD) && (all || state.is(State::LISTED));
        if !states[slots.clone()].iter().any(|&state| wanted(state)) {
            return Ok(());
        }
        let corners = &self.corners[slots.start * width..slots.end * width];
        // Loops of a known length take half the time.
        match width {
            3 if all && self.dead == 0 => self.around.insert_all::<3>(vertex_count, slots, corners),
            4 if all && self.dead == 0 => self.around.insert_all::<4>(vertex_count, slots, corners),
            _ => {
                let items = slots.zip(corners.chunks_exact(width));
                let items = items.filter(|&(slot, _)| wanted(states[slot]));
                let items = items.map(|(slot, row)| (slot, row.iter().map(|vertex| vertex.get())));
                self.around.insert(vertex_count, items)
            }
        }
    }

    /// Takes one entity out of the rows of its vertices.
    pub fn unlist(&mut self, slot: usize) {
        for vertex in Self::row_in(&self.corners, self.width, slot) {
            self.around.retain(vertex.get(), |other| other != slot);
        }
    }

    /// Keeps the entities at `order`, with vertex `v` renamed to `vertices[v]`.
    pub fn gather(&mut self, order: &[usize], vertices: &[S::Index], count: usize) -> Result<()> {
        let rename = |vertex: S::Index| vertices.get(vertex.get()).copied().unwrap_or(vertex);
        gather(&mut self.states, 1, order, |state| state)?;
        gather(&mut self.corners, self.width, order, rename)?;
        gather(&mut self.ids, 1, order, |id| id)?;
        self.dead = 0;
        let listed = self.around.entries() > 0;
        self.around.clear();
        if listed { self.list(0..order.len(), count) } else { Ok(()) }
    }

    pub fn pack(&self, out: &mut Vec<u8>) {
        pack_array(&self.states, out);
        pack_array(&self.corners, out);
        pack_array(&self.ids, out);
    }

    /// Fills an empty level with what [`pack`](Self::pack) wrote.
    pub fn unpack(&mut self, vertex_count: usize, input: &mut Reader) -> Result<()> {
        self.states = unpack_array(input)?;
        self.corners = unpack_array(input)?;
        self.ids = unpack_array(input)?;
        self.dead = self.states.iter().filter(|state| state.is(State::DEAD)).count();
        if self.width > 0 { self.list(0..self.len(), vertex_count) } else { Ok(()) }
    }

    pub fn shrink(&mut self, roomy: bool) {
        self.states.shrink(roomy);
        self.corners.shrink(roomy);
        self.ids.shrink(roomy);
        self.around.shrink(roomy);
    }

    pub fn heap_bytes(&self) -> usize {
        let own = self.states.heap_bytes() + self.corners.heap_bytes() + self.ids.heap_bytes();
        own + self.around.heap_bytes()
    }
}
