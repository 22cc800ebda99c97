//! The sides of cells, as finite volumes and boundary conditions need them.

use meshloom_core::{Cell, Entity};

use crate::{Mesh, Topology};

/// A face in 3D, an edge in 2D or a vertex in 1D, seen from one of its cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Side {
    /// The side itself.
    pub entity: Entity,
    /// The lowest cell that has it.
    pub cell: Cell,
    /// Its number among the sides of that cell, as [`Mesh::side_normal`] takes it.
    pub number: usize,
    /// The cell [`across`](Mesh::across) it.
    pub across: Option<Cell>,
}

impl<T: Topology> Mesh<T> {
    /// Each side that has a cell, once, in the order of its lowest cell. On a part, those of ghost
    /// cells alone therefore come last.
    ///
    /// ```
    /// # use meshloom_core::{Cube, U2, vector::dot};
    /// # use meshloom_topology::{BoxMesh, Full, Mesh};
    /// let mesh: Mesh<Full<Cube<U2>>> = BoxMesh::new(&[4, 4]).build()?;
    /// let mut outflow = vec![0.0; 16];
    /// for side in mesh.sides() {
    ///     let flux = dot(mesh.center(side.entity), mesh.side_normal(side.cell, side.number));
    ///     outflow[side.cell.index()] += flux;
    ///     side.across.into_iter().for_each(|cell| outflow[cell.index()] -= flux);
    /// }
    /// assert_eq!(outflow, [2.0 / 16.0; 16]); // the divergence of (x, y), times a cell's area
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    pub fn sides(&self) -> impl Iterator<Item = Side> + use<'_, T> {
        self.cells().flat_map(move |cell| {
            (0..self.shape(cell).sides().len()).filter_map(move |number| {
                let across = self.across(cell, number);
                let side = || Side { entity: self.side_entity(cell, number), cell, number, across };
                across.is_none_or(|other| other > cell).then(side)
            })
        })
    }

    /// `entity` as [`sides`](Self::sides) gives it, if it is the side of a cell.
    pub fn side(&self, entity: impl Into<Entity>) -> Option<Side> {
        let entity = entity.into();
        let cell = self.adjacent(entity, T::DIMENSION).next()?.as_cell()?;
        let mut numbers = 0..self.shape(cell).sides().len();
        let number = numbers.find(|&number| self.side_entity(cell, number) == entity)?;
        Some(Side { entity, cell, number, across: self.across(cell, number) })
    }

    #[inline]
    fn side_entity(&self, cell: Cell, number: usize) -> Entity {
        match T::DIMENSION {
            1 => self.corners(cell)[number].into(),
            top => self.below(cell, top - 1, number),
        }
    }
}
