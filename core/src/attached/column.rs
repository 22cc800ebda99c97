//! The values of one tag or field, as bytes.

use alloc::vec::Vec;

use bytemuck::{cast_slice, cast_slice_mut};
use smallvec::SmallVec;

use super::{SKIP, Schema};
use crate::sets::MemberIndex;
use crate::{Kind, Pack, Reader, Result, Slot, SlotMap, ensure};

/// The most bytes that one entity can have in a dense column.
pub const WIDEST: usize = 1 << 20;

/// The values of one tag or field on every kind of entity.
#[derive(Clone, Debug)]
pub struct Column {
    pub(super) schema: Schema,
    pub(super) check: u64,
    /// Bytes per entity of each kind; zero throughout in a sparse column.
    strides: [usize; 4],
    lengths: [usize; 4],
    /// Words rather than bytes, so that any number type is aligned.
    dense: [Vec<u64>; 4],
    sparse: [SlotMap<SmallVec<[u8; 16]>>; 4],
    /// The members of each set, in a column of memberships.
    member_index: Option<MemberIndex>,
}

impl Column {
    pub(crate) fn new(schema: Schema, cell_dimension: usize) -> Result<Self> {
        let node = schema.layout.components().saturating_mul(schema.initial.len());
        let strides = schema.layout.pattern(cell_dimension).map(|nodes| nodes.saturating_mul(node));
        let name = &schema.name;
        let used = strides != [0; 4];
        ensure!(used == schema.is_dense(), Argument, "{name:?} has no values on this mesh");
        let fits = strides.iter().all(|&stride| stride <= WIDEST);
        ensure!(fits, Overflow, "{name:?} has more than {WIDEST} bytes per entity");
        let digest = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
        let check = schema.packed().iter().fold(0xcbf2_9ce4_8422_2325, digest);
        let (dense, sparse) = Default::default();
        let member_index = MemberIndex::for_schema(&schema);
        Ok(Self { schema, check, strides, lengths: [0; 4], dense, sparse, member_index })
    }

    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Bytes per entity of `kind`, or zero if there are no dense values on it.
    #[inline]
    pub fn stride(&self, kind: Kind) -> usize {
        self.strides[kind as usize]
    }

    /// The kind that entities of `dimension` are, if there are dense values on them.
    #[inline]
    pub fn kind_with_values(&self, dimension: usize, cell_dimension: usize) -> Result<Kind> {
        let (kind, name) = (Kind::of(dimension, cell_dimension), &self.schema.name);
        let there = dimension <= cell_dimension && self.stride(kind) > 0;
        ensure!(there, Argument, "{name:?} has no values on entities of dimension {dimension}");
        Ok(kind)
    }

    /// The dense values on `kind`, by slot.
    #[inline]
    pub fn bytes(&self, kind: Kind) -> &[u8] {
        let k = kind as usize;
        &cast_slice(&self.dense[k])[..self.lengths[k] * self.strides[k]]
    }

    #[inline]
    pub fn bytes_mut(&mut self, kind: Kind) -> &mut [u8] {
        let k = kind as usize;
        &mut cast_slice_mut(&mut self.dense[k])[..self.lengths[k] * self.strides[k]]
    }

    /// The value at `slot`, dense or sparse.
    #[inline]
    pub fn get(&self, slot: Slot) -> Option<&[u8]> {
        match self.stride(slot.kind) {
            0 => self.sparse[slot.kind as usize].get(slot.index).map(|value| &value[..]),
            stride => self.bytes(slot.kind).get(slot.index * stride..(slot.index + 1) * stride),
        }
    }

    /// Sets the value at `slot`. A dense value is as long as the stride.
    #[inline]
    pub fn set(&mut self, slot: Slot, value: &[u8]) {
        match self.stride(slot.kind) {
            0 => {
                let old = self.sparse[slot.kind as usize].insert(slot.index, value.into());
                if let Some(member_index) = &mut self.member_index {
                    member_index.replace(slot, &old.unwrap_or_default(), value);
                }
            }
            n => self.bytes_mut(slot.kind)[slot.index * n..][..n].copy_from_slice(value),
        }
    }

    /// Removes a sparse value, and tells whether there was one.
    #[inline]
    pub fn unset(&mut self, slot: Slot) -> bool {
        let Some(old) = self.sparse[slot.kind as usize].remove(slot.index) else { return false };
        self.member_index.iter_mut().for_each(|member_index| member_index.replace(slot, &old, &[]));
        true
    }

    pub fn unset_all(&mut self) {
        self.sparse = Default::default();
        self.rebuild_member_index();
    }

    pub(crate) fn member_index(&self) -> Option<&MemberIndex> {
        self.member_index.as_ref()
    }

    fn rebuild_member_index(&mut self) {
        let values = |kind| self.entries(kind).map(move |(at, value)| (Slot::new(kind, at), value));
        if self.member_index.is_some() {
            self.member_index = Some(MemberIndex::of(Kind::ALL.into_iter().flat_map(values)));
        }
    }

    /// The sparse values on `kind`, by ascending slot.
    pub fn entries(&self, kind: Kind) -> impl Iterator<Item = (usize, &[u8])> {
        self.sparse[kind as usize].iter().map(|(index, value)| (index, &value[..]))
    }

    #[inline]
    pub(super) fn has(&self, slot: Slot) -> bool {
        self.stride(slot.kind) > 0 || self.sparse[slot.kind as usize].contains(slot.index)
    }

    pub(super) fn has_sparse(&self, kind: Kind) -> bool {
        !self.sparse[kind as usize].is_empty()
    }

    pub(super) fn resize(&mut self, kind: Kind, length: usize) {
        let (k, stride) = (kind as usize, self.stride(kind));
        let old = core::mem::replace(&mut self.lengths[k], length);
        if length < old {
            if self.member_index.is_some() {
                (length..old).for_each(|index| _ = self.unset(Slot::new(kind, index)));
            }
            self.sparse[k].truncate(length);
        }
        let (words, needed) = (&mut self.dense[k], (length * stride).div_ceil(8));
        if needed > words.capacity() {
            words.reserve_exact((needed - words.len()).max(words.len() / 8));
        }
        words.resize(needed, 0);
        if length > old && stride > 0 {
            let fresh = &mut cast_slice_mut::<_, u8>(words)[old * stride..length * stride];
            let initial = &self.schema.initial;
            if initial.iter().all(|&byte| byte == 0) {
                fresh.fill(0);
            } else {
                fresh.chunks_exact_mut(initial.len()).for_each(|v| v.copy_from_slice(initial));
            }
        }
    }

    pub(super) fn gather(&mut self, kind: Kind, order: &[usize]) {
        let (k, stride) = (kind as usize, self.stride(kind));
        let moved = !self.sparse[k].is_empty();
        self.sparse[k].gather(order);
        if moved {
            self.rebuild_member_index();
        }
        if stride > 0 {
            let mut words = alloc::vec![0u64; (order.len() * stride).div_ceil(8)];
            let old = self.bytes(kind);
            for (value, &source) in cast_slice_mut(&mut words).chunks_exact_mut(stride).zip(order) {
                value.copy_from_slice(&old[source * stride..][..stride]);
            }
            self.dense[k] = words;
        }
        self.lengths[k] = order.len();
    }

    pub(super) fn pack(&self, kind: Kind, slots: &[usize], out: &mut Vec<u8>) {
        let (stride, sparse) = (self.stride(kind), &self.sparse[kind as usize]);
        if stride > 0 {
            let bytes = self.bytes(kind);
            out.reserve(slots.len() * stride);
            slots.iter().for_each(|slot| out.extend_from_slice(&bytes[slot * stride..][..stride]));
        } else if !self.schema.is_dense() {
            for (position, &slot) in slots.iter().enumerate() {
                if let Some(value) = sparse.get(slot) {
                    (position, value.len()).pack(out);
                    out.extend_from_slice(value);
                }
            }
            SKIP.pack(out);
        }
    }

    pub(super) fn unpack(&mut self, kind: Kind, slots: &[usize], input: &mut Reader) -> Result<()> {
        let stride = self.stride(kind);
        if stride > 0 {
            let values = input.take(slots.len() * stride)?.chunks_exact(stride);
            for (&index, value) in slots.iter().zip(values).filter(|(slot, _)| **slot != SKIP) {
                self.set(Slot::new(kind, index), value);
            }
        } else if !self.schema.is_dense() {
            while let Some(&index) = slots.get(input.read::<usize>()?) {
                let length = input.read()?;
                let value = input.take(length)?;
                if index != SKIP {
                    self.set(Slot::new(kind, index), value);
                }
            }
        }
        Ok(())
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let spilled = |map: &SlotMap<SmallVec<[u8; 16]>>| -> usize {
            map.iter().filter(|(_, value)| value.spilled()).map(|(_, v)| v.capacity()).sum()
        };
        let dense: usize = self.dense.iter().map(|words| words.capacity() * 8).sum();
        let member_index = self.member_index.as_ref().map_or(0, MemberIndex::heap_bytes);
        dense
            + member_index
            + self.sparse.iter().map(|map| map.heap_bytes() + spilled(map)).sum::<usize>()
    }
}
