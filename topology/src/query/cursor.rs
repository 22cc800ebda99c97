//! Iterating while the mesh changes.

use alloc::vec::{self, Vec};
use core::ops::Range;

use meshloom_core::{Entity, Kind, Result, ensure};

use crate::{Mesh, Topology};

/// Visits the entities of one dimension without borrowing the mesh, so that entities can be added
/// and removed on the way. It yields those that were there at the start and still are.
///
/// ```
/// # use meshloom_core::{Simplex, U2};
/// # use meshloom_topology::{BoxMesh, Full, Mesh};
/// let mut mesh: Mesh<Full<Simplex<U2>>> = BoxMesh::new(&[2, 2]).build()?;
/// let mut cursor = mesh.cursor(2);
/// while let Some(cell) = cursor.next(&mesh)? {
///     if mesh.center(cell)[0] > 0.5 {
///         mesh.remove_with_closure(cell)?;
///     }
/// }
/// assert_eq!(mesh.count(2), 4);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cursor {
    kind: Kind,
    /// Slots are never reused, so a range of them stays good.
    slots: Range<usize>,
    /// The edges or faces of a reduced topology, which have no slots to go by.
    listed: vec::IntoIter<Entity>,
    renumberings: u64,
}

impl Cursor {
    /// The next entity. It is refused once the mesh has been compacted or otherwise renumbered.
    pub fn next<T: Topology>(&mut self, mesh: &Mesh<T>) -> Result<Option<Entity>> {
        let same = self.renumberings == mesh.renumberings;
        ensure!(same, Stale, "the mesh was renumbered after the cursor was made");
        let slots = self.slots.by_ref().map(|slot| Entity::at(self.kind, slot));
        Ok(slots.chain(&mut self.listed).find(|&entity| mesh.contains(entity)))
    }
}

impl<T: Topology> Mesh<T> {
    /// A [`Cursor`] before the first entity of `dimension`.
    pub fn cursor(&self, dimension: usize) -> Cursor {
        let kind = Kind::of(dimension, T::DIMENSION);
        let stored = T::FULL || !Self::MIDDLE_KINDS.contains(&kind);
        let (slots, listed) = match stored && dimension <= T::DIMENSION {
            true => (0..self.slot_count(kind), Vec::new()),
            false => (0..0, self.entities(dimension).collect()),
        };
        Cursor { kind, slots, listed: listed.into_iter(), renumberings: self.renumberings }
    }
}
