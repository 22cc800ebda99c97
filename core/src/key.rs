//! Names of entities across parts.

use alloc::vec::Vec;
use core::fmt;

use crate::{Kind, Pack, Reader, Result};

/// The name of an entity on every part that has it, made of global ids. It survives migration,
/// reordering and checkpoints.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Key {
    // A whole word, so that dense tags can hold keys as plain bytes.
    kind: u64,
    ids: [u64; 4],
}

impl Key {
    /// The vertex, edge or face with these one to four vertex ids, in the entity's own order.
    #[doc(hidden)]
    #[inline]
    pub fn of_vertices(vertices: impl IntoIterator<Item = u64>) -> Self {
        let (mut ids, mut count) = ([u64::MAX; 4], 0);
        for (place, id) in ids.iter_mut().zip(vertices) {
            *place = id;
            count += 1;
        }
        Self { kind: count.clamp(1, 3) - 1, ids }
    }

    /// A cell's key holds one of its vertices too, so finding it needs no table of all cells.
    #[doc(hidden)]
    #[inline]
    pub fn of_cell(id: u64, lowest_vertex: u64) -> Self {
        Self { kind: Kind::Cell as u64, ids: [id, lowest_vertex, u64::MAX, u64::MAX] }
    }

    /// The role of the entity.
    #[inline]
    pub fn kind(&self) -> Kind {
        Kind::ALL[(self.kind & 3) as usize]
    }

    /// The global id of a vertex or cell, or the ids of the vertices of an edge or face.
    #[inline]
    pub fn ids(&self) -> &[u64] {
        let count = match self.kind() {
            Kind::Vertex | Kind::Cell => 1,
            Kind::Edge => 2,
            Kind::Face => 3 + usize::from(self.ids[3] != u64::MAX),
        };
        &self.ids[..count]
    }

    /// The lowest id among the entity's vertices.
    #[doc(hidden)]
    #[inline]
    pub fn anchor(&self) -> u64 {
        self.ids[usize::from(self.kind() == Kind::Cell)]
    }

    fn packed_ids(kind: Kind) -> usize {
        [1, 2, 4, 2][kind as usize]
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.ids() {
            [id] => write!(f, "{} {id}", self.kind()),
            ids => write!(f, "{} {ids:?}", self.kind()),
        }
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Pack for Key {
    #[inline]
    fn pack(&self, out: &mut Vec<u8>) {
        self.kind().pack(out);
        self.ids[..Self::packed_ids(self.kind())].iter().for_each(|id| id.pack(out));
    }

    #[inline]
    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (kind, mut ids) = (input.read()?, [u64::MAX; 4]);
        for id in &mut ids[..Self::packed_ids(kind)] {
            *id = input.read()?;
        }
        Ok(Self { kind: kind as u64, ids })
    }
}
