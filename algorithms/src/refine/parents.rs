//! Tracing children back to the cells that a refinement began with.
//!
//! Each cell is labelled with its key, and given its own reference coordinates as a discontinuous
//! linear field. Both then pass through any rounds and migrations as other fields do.

use alloc::vec::Vec;

use meshloom_core::attached::{Role, Schema};
use meshloom_core::basis::Basis;
use meshloom_core::{Family, Field, Key, Layout, Result};
use meshloom_parallel::{Communicator, Distributed, Part};
use meshloom_topology::Topology;

use super::report::Parent;

#[derive(Clone, Copy)]
pub(super) struct Trace {
    keys: Field<u64>,
    places: Field<f64>,
}

impl Trace {
    pub fn begin<T: Topology, C: Communicator>(mesh: &mut Distributed<T, C>) -> Result<Self> {
        let keys = Schema::dense("\0parent", Role::DenseTag, Layout::cells().vector(2), 0u64);
        let basis = Basis::lagrange(1).discontinuous();
        let layout = basis.layout(&[T::Family::WIDEST], T::DIMENSION)?.vector(3);
        let keys = mesh.add_column(keys)?;
        let places = mesh.add_column(Schema::function::<f64>("\0place", basis, layout));
        let places = places.or_else(|error| mesh.remove_column(keys).and(Err(error)))?;
        let trace = Self { keys: Field::of(keys), places: Field::of(places) };
        mesh.parts_mut().try_for_each(|part| trace.fill(part)).map(|()| trace)
    }

    fn fill<T: Topology>(self, part: &mut Part<T>) -> Result<()> {
        for cell in part.cells().collect::<Vec<_>>() {
            let (key, points) =
                (part.key(cell), part.shape(cell).reference_points().as_flattened());
            part.values_at_mut(self.keys, cell)?.copy_from_slice(&[key.ids()[0], key.anchor()]);
            part.values_at_mut(self.places, cell)?[..points.len()].copy_from_slice(points);
        }
        Ok(())
    }

    /// Takes the columns away, and returns the parent of each local cell, ascending by child.
    pub fn end<T: Topology, C: Communicator>(
        self,
        mesh: &mut Distributed<T, C>,
    ) -> Result<Vec<(Key, Parent)>> {
        let mut parents = Vec::new();
        for part in mesh.parts() {
            for cell in part.cells() {
                let (key, places) =
                    (part.values_at(self.keys, cell)?, part.values_at(self.places, cell)?);
                let corners = places.as_chunks().0[..part.shape(cell).corner_count()].iter();
                let parent = Parent {
                    key: Key::of_cell(key[0], key[1]),
                    corners: corners.copied().collect(),
                };
                parents.push((part.key(cell), parent));
            }
        }
        parents.sort_unstable_by_key(|entry| entry.0);
        mesh.remove_field(self.places)?;
        mesh.remove_field(self.keys).map(|()| parents)
    }
}
