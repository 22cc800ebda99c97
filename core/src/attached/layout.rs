//! Where the values of a field lie.

use alloc::vec::Vec;

use crate::{Kind, Pack, Reader, Result};

/// How many nodes a field has on each entity, and how many components each node has.
///
/// The values of an entity lie together, node by node. Nodes on an edge or face follow the
/// entity's own order of vertices, which is the same on every part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    by_dimension: [usize; 4],
    on_cells: usize,
    components: usize,
}

impl Layout {
    /// `nodes[d]` nodes on each entity of dimension `d`. Dimensions above the cells' are ignored.
    pub const fn new(nodes: [usize; 4]) -> Self {
        Self { by_dimension: nodes, on_cells: 0, components: 1 }
    }

    /// A node on each cell, whatever their dimension: P0.
    pub const fn cells() -> Self {
        Self { on_cells: 1, ..Self::new([0; 4]) }
    }

    /// A node on each vertex: P1 or Q1.
    pub const fn vertices() -> Self {
        Self::new([1, 0, 0, 0])
    }

    /// A node on each vertex and edge: quadratic on simplices.
    pub const fn p2() -> Self {
        Self::new([1, 1, 0, 0])
    }

    /// A node on every entity: quadratic on quadrilaterals and hexahedra.
    pub const fn q2() -> Self {
        Self::new([1; 4])
    }

    /// The same nodes with `length` components each.
    #[must_use]
    pub const fn vector(self, length: usize) -> Self {
        Self { components: length, ..self }
    }

    /// The same nodes with a `rows` by `columns` matrix each, row by row.
    #[must_use]
    pub const fn tensor(self, rows: usize, columns: usize) -> Self {
        self.vector(rows.saturating_mul(columns))
    }

    /// The number of values in a node.
    pub const fn components(&self) -> usize {
        self.components
    }

    /// The number of nodes on each entity of `kind`, among cells of `cell_dimension`.
    pub const fn nodes(&self, kind: Kind, cell_dimension: usize) -> usize {
        match kind {
            Kind::Cell => self.by_dimension[kind.dimension(cell_dimension)] + self.on_cells,
            _ if (kind as usize) < cell_dimension => self.by_dimension[kind as usize],
            _ => 0,
        }
    }

    /// [`nodes`](Self::nodes) for each kind, which tells equivalent layouts apart from others.
    #[doc(hidden)]
    pub fn pattern(&self, cell_dimension: usize) -> [usize; 4] {
        Kind::ALL.map(|kind| self.nodes(kind, cell_dimension))
    }
}

impl Pack for Layout {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.by_dimension, self.on_cells, self.components).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (by_dimension, on_cells, components): ([usize; 4], usize, usize) = input.read()?;
        let base = if on_cells == 0 { Self::new(by_dimension) } else { Self::cells() };
        Ok(base.vector(components))
    }
}
