//! Names of entities within one mesh.

use alloc::vec::Vec;
use core::fmt;

use crate::{Pack, Reader, Result, error};

/// The role of an entity. The cells of a 2D mesh are `Cell`s and it has no `Face`s; a 1D mesh has
/// only vertices and cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Kind {
    Vertex,
    Edge,
    Face,
    Cell,
}

impl Kind {
    /// Every kind, so that `Kind::ALL[kind as usize] == kind`.
    pub const ALL: [Self; 4] = [Self::Vertex, Self::Edge, Self::Face, Self::Cell];

    /// The role that entities of `dimension` have among cells of `cell_dimension`.
    #[inline]
    pub const fn of(dimension: usize, cell_dimension: usize) -> Self {
        if dimension >= cell_dimension { Self::Cell } else { Self::ALL[dimension] }
    }

    /// The dimension of this role among cells of `cell_dimension`, which it never exceeds.
    #[inline]
    pub const fn dimension(self, cell_dimension: usize) -> usize {
        if (self as usize) < cell_dimension { self as usize } else { cell_dimension }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["vertex", "edge", "face", "cell"][*self as usize])
    }
}

impl Pack for Kind {
    #[inline]
    fn pack(&self, out: &mut Vec<u8>) {
        out.push(*self as u8);
    }

    #[inline]
    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let code: u8 = input.read()?;
        Self::ALL.get(usize::from(code)).copied().ok_or_else(|| error!(Format, "no kind {code}"))
    }
}

/// A place in a mesh's arrays, which also addresses the data attached there.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot {
    pub kind: Kind,
    pub index: usize,
}

impl Slot {
    #[inline]
    pub const fn new(kind: Kind, index: usize) -> Self {
        Self { kind, index }
    }
}

/// A vertex, edge, face or cell of one mesh.
///
/// A handle is good until its entity is removed, after which calls refuse it, or until the mesh
/// is renumbered by compacting, reordering, refining or migrating. A [`Key`](crate::Key) outlives
/// those.
// The top two bits hold the kind. Below a flag come either a slot or, since a reduced topology
// has no slot for most edges and faces, their vertices in 31 bits each.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Entity(u128);

const SPANNED: u128 = 1 << 125;
const ABSENT: usize = (1 << 31) - 1;

impl Entity {
    /// The most vertices that handles made by [`spanning`](Self::spanning) can tell apart.
    #[doc(hidden)]
    pub const MAX_VERTICES: usize = ABSENT;

    #[doc(hidden)]
    #[inline]
    pub const fn at(kind: Kind, index: usize) -> Self {
        Self((kind as u128) << 126 | index as u128)
    }

    /// The edge or face with these vertices, in this order.
    #[doc(hidden)]
    #[inline]
    pub fn spanning(vertices: &[Vertex]) -> Self {
        let kind = if vertices.len() == 2 { Kind::Edge } else { Kind::Face };
        let bits = (0..4).fold(0, |bits, i| {
            bits << 31 | vertices.get(i).map_or(ABSENT, |vertex| vertex.0) as u128
        });
        Self((kind as u128) << 126 | SPANNED | bits)
    }

    /// The slot of a handle made by [`at`](Self::at).
    #[doc(hidden)]
    #[inline]
    pub const fn slot(self) -> Option<Slot> {
        if self.0 & SPANNED == 0 { Some(Slot::new(self.kind(), self.0 as usize)) } else { None }
    }

    /// The vertices of a handle made by [`spanning`](Self::spanning).
    #[doc(hidden)]
    #[inline]
    pub fn span(self) -> impl Iterator<Item = Vertex> {
        (0..4)
            .map(move |i| (self.0 >> (93 - 31 * i)) as usize & ABSENT)
            .take_while(|&index| index != ABSENT)
            .map(Vertex)
    }

    /// The handle as a number, for a part that moves whole.
    #[doc(hidden)]
    pub const fn to_bits(self) -> u128 {
        self.0
    }

    #[doc(hidden)]
    pub const fn from_bits(bits: u128) -> Self {
        Self(bits)
    }

    /// Its role in the mesh.
    #[inline]
    pub const fn kind(self) -> Kind {
        Kind::ALL[(self.0 >> 126) as usize]
    }

    /// The typed handle, if it is a vertex.
    #[inline]
    pub fn as_vertex(self) -> Option<Vertex> {
        (self.kind() == Kind::Vertex).then_some(Vertex(self.0 as usize))
    }

    /// The typed handle, if it is a cell.
    #[inline]
    pub fn as_cell(self) -> Option<Cell> {
        (self.kind() == Kind::Cell).then_some(Cell(self.0 as usize))
    }
}

impl fmt::Debug for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.kind())?;
        match self.slot() {
            Some(slot) => write!(f, "({})", slot.index),
            None => f.debug_list().entries(self.span().map(Vertex::index)).finish(),
        }
    }
}

macro_rules! typed_handles {
    ($($(#[$doc:meta])* $name:ident)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(usize);

        impl $name {
            /// The handle of the one at `index` in the mesh's slices.
            #[inline(always)]
            pub const fn new(index: usize) -> Self {
                Self(index)
            }

            /// Its position in the mesh's slices of coordinates, connectivity and values.
            #[inline(always)]
            pub const fn index(self) -> usize {
                self.0
            }
        }

        impl From<$name> for Entity {
            #[inline(always)]
            fn from(handle: $name) -> Self {
                Self::at(Kind::$name, handle.0)
            }
        }
    )*};
}
typed_handles! {
    /// A vertex of one mesh. It converts into an [`Entity`].
    Vertex
    /// An entity of the mesh's own dimension. It converts into an [`Entity`].
    Cell
}
