//! Whether the cells of a mesh are sound in space, which `validate` does not ask.

mod cells;
mod coincident;
mod turn;

use meshloom_core::Result;
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::Topology;

use crate::sealed::Sealed;
pub(crate) use cells::flawed;

/// What is wrong with the geometry of a whole mesh, and how well its cells are shaped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inspection {
    /// Solids that are inside out, cells with a corner that turns against the others, and curved
    /// cells that fold. On a surface or curve, also those that turn against most of the cells that
    /// they are connected with.
    pub inverted_cells: u64,
    /// Cells whose measure is no more than the rounding of their coordinates.
    pub flat_cells: u64,
    /// The lowest global id of an inverted or flat cell.
    pub first_bad_cell: Option<u64>,
    /// Vertices that lie, but for rounding, where one of lower global id does.
    pub coincident_vertices: u64,
    /// The lowest [quality](meshloom_core::Shape::quality) of a cell's corners.
    pub worst_quality: f64,
    /// The mean quality.
    pub mean_quality: f64,
    /// The length, area or volume of all cells by their maps, if the mesh is curved.
    pub curved_measure: Option<f64>,
}

/// Looking for flaws in the geometry.
pub trait Inspect: Sealed {
    /// Counts inverted, flat and coincident things, and measures the quality of the cells.
    ///
    /// ```
    /// use meshloom::prelude::*;
    ///
    /// let mut mesh: Mesh<Full<Simplex<U2>>> = BoxMesh::new(&[2, 2]).build()?;
    /// mesh.set_position(Vertex::new(4), [0.9, 0.2, 0.0])?; // the middle one, past an edge
    /// assert_eq!(Distributed::new(Serial, mesh)?.inspect()?.inverted_cells, 1);
    /// # Ok::<(), meshloom::Error>(())
    /// ```
    fn inspect(&self) -> Result<Inspection>;

    /// [`Inspection::inverted_cells`] alone.
    #[doc(hidden)]
    fn inverted_cells(&self) -> Result<u64>;

    /// [`Inspection::curved_measure`] alone.
    #[doc(hidden)]
    fn curved_measure(&self) -> Result<Option<f64>>;
}

impl<T: Topology, C: Communicator> Inspect for Distributed<T, C> {
    fn inspect(&self) -> Result<Inspection> {
        let (net, parts) = (self.network(), self.parts());
        let [inverted, flat] = flawed(net, parts, false)?;
        let [worst_quality, mean_quality] = cells::quality(net, parts)?;
        Ok(Inspection {
            inverted_cells: inverted.count,
            flat_cells: flat.count,
            first_bad_cell: Some(inverted.and(flat).first).filter(|&id| id < u64::MAX),
            coincident_vertices: coincident::count(net, parts)?,
            worst_quality,
            mean_quality,
            curved_measure: self.curved_measure()?,
        })
    }

    fn inverted_cells(&self) -> Result<u64> {
        flawed(self.network(), self.parts(), false).map(|[inverted, _]| inverted.count)
    }

    fn curved_measure(&self) -> Result<Option<f64>> {
        self.curved_basis().map(|_| cells::curved_measure(self.network(), self.parts())).transpose()
    }
}
