//! The size field: which edges it finds too long, and how many cells it will take.

use alloc::vec::Vec;

use meshloom_core::vector::{norm, sub};
use meshloom_core::{Cell, Entity, Field, Index, Kind, Result, Slot, Vertex, ensure};
use meshloom_parallel::Part;
use meshloom_topology::{Mesh, Topology};
use num_traits::Float;

use crate::partition::weights::{check_size, is_scalar_on, name_of, unit_measure};

/// An edge that is too long only by rounding is left alone.
const SLACK: f64 = 1.0 + 1e-9;

#[derive(Clone, Copy)]
pub(super) struct Size {
    field: Field<f64>,
    on_cells: bool,
}

impl Size {
    pub fn new<T: Topology>(mesh: &Mesh<T>, field: Field<f64>) -> Result<Self> {
        let (on_cells, name) = (is_scalar_on(mesh, field, Kind::Cell)?, name_of(mesh, field)?);
        ensure!(
            on_cells || is_scalar_on(mesh, field, Kind::Vertex)?,
            Argument,
            "the size field {name:?} must have one value on each cell or on each vertex"
        );
        Ok(Self { field, on_cells })
    }

    fn dimension<T: Topology>(self) -> usize {
        if self.on_cells { T::DIMENSION } else { 0 }
    }

    /// Refuses sizes that cannot be reached.
    pub fn check<T: Topology>(self, part: &Part<T>) -> Result<()> {
        let sizes = part.values(self.field, self.dimension::<T>())?;
        let rounding: f64 = T::Scalar::epsilon().into();
        for entity in part.resident(self.dimension::<T>()) {
            let size = check_size(part, entity, sizes[part.index(entity).unwrap_or(0)])?;
            let extent = part.positions(entity).into_iter().map(norm).fold(0.0, f64::max);
            ensure!(
                size > 16.0 * rounding * extent,
                Argument,
                "{} has the size {size:e}, which is below the precision of its coordinates",
                part.key(entity)
            );
        }
        Ok(())
    }

    /// The ends of the edges that are too long, some of them more than once.
    pub fn long_edges<T: Topology>(self, mesh: &Mesh<T>) -> Result<Vec<[usize; 2]>> {
        let (sizes, mut long) = (mesh.values(self.field, self.dimension::<T>())?, Vec::new());
        let mut try_edge = |[a, b]: [Vertex; 2], size: Option<f64>| {
            let size = size.unwrap_or_else(|| 0.5 * (sizes[a.index()] + sizes[b.index()]));
            if norm(sub(mesh.position(a), mesh.position(b))) > size * SLACK {
                long.push([a.index(), b.index()]);
            }
        };
        let mut try_edges = |object: Entity, size: Option<f64>| {
            let corners = mesh.corners(object);
            for edge in mesh.shape(object).entities(1) {
                try_edge([0, 1].map(|end| corners[usize::from(edge[end])]), size);
            }
        };
        match self.on_cells {
            true => (mesh.cells_in_space(mesh.slot_count(Kind::Cell)))
                .for_each(|cell| try_edges(cell.into(), Some(sizes[cell.index()]))),
            false if T::FULL && T::DIMENSION > 1 => {
                for slot in mesh.live_slots(Kind::Edge) {
                    let ends = mesh.stored_corners(Slot::new(Kind::Edge, slot));
                    try_edge([0, 1].map(|end| Vertex::new(ends[end].get())), None);
                }
            }
            false => mesh.entities(1).for_each(|edge| try_edges(edge, None)),
        }
        Ok(long)
    }

    /// For each cell that is no ghost, how many regular cells would fill it at the largest size
    /// that it has, which no refinement can beat, and at its mean size.
    pub fn fillings<T: Topology>(
        self,
        part: &Part<T>,
    ) -> Result<impl Iterator<Item = (Cell, [f64; 2])>> {
        let sizes = part.values(self.field, self.dimension::<T>())?;
        Ok(part.owned_cells_in_space().map(move |cell| {
            let corners = part.cell_vertices(cell).map(|vertex| vertex.index());
            let places = corners.map(|vertex| if self.on_cells { cell.index() } else { vertex });
            let (count, sizes) = (places.len() as f64, places.map(|place| sizes[place] * SLACK));
            let sizes = [sizes.clone().fold(0.0, f64::max), sizes.sum::<f64>() / count];
            let regular = part.measure(cell) / unit_measure(part.shape(cell));
            (cell, sizes.map(|size| (0..T::DIMENSION).fold(regular, |count, _| count / size)))
        }))
    }
}
