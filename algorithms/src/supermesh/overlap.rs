//! What a caller is told about one pair of overlapping cells.
#![allow(clippy::implied_bounds_in_impls, reason = "rustdoc shows only the item of `Iterator`")]

use core::fmt;

use meshloom_core::{Cell, Shape, vector::Vector};

use super::{
    Chart, Piece,
    cells::Cells,
    search::{Job, Supply},
};

/// A source cell and a target cell that share a positive measure.
pub struct Overlap<'a> {
    pub(crate) job: &'a Job,
    /// The place of the target part among the local ones.
    pub(crate) slot: usize,
    pub(crate) chart: &'a Chart,
    pub(crate) target: usize,
    pub(crate) supply: &'a Supply,
    pub(crate) position: usize,
    pub(crate) measure: f64,
    pub(crate) pieces: &'a [Piece],
    /// The same pieces on the source.
    pub(crate) images: &'a [Piece],
}

impl<'a> Overlap<'a> {
    /// The length, area or volume that the cells share. On curved meshes it is that on the target,
    /// and zero for the few slivers that have a measure only on the source.
    pub fn measure(&self) -> f64 {
        self.measure
    }

    /// The simplices that fill it.
    pub fn pieces(&self) -> &'a [Piece] {
        self.pieces
    }

    /// The same simplices, corner for corner, as they lie on the source. They differ from
    /// [`pieces`](Self::pieces) only between curved surfaces or curves.
    pub fn source_pieces(&self) -> &'a [Piece] {
        self.images
    }

    /// The cell of the source mesh.
    pub fn source(&self) -> Parent<'a> {
        let Supply { from, cells, chosen, .. } = self.supply;
        Parent { part: *from, cells, cell: chosen[self.position] as usize, chart: self.chart }
    }

    /// The cell of the target mesh. Its part is on this rank.
    pub fn target(&self) -> Parent<'a> {
        Parent { part: self.job.part, cells: &self.job.cells, cell: self.target, chart: self.chart }
    }

    /// The handle of the target cell in its part.
    pub fn target_cell(&self) -> Cell {
        self.job.cells.handle(self.target)
    }

    /// Whether the source cell's part is on this rank too.
    pub fn is_local(&self) -> bool {
        self.supply.is_local
    }

    /// The number of the source cell among all that the target part was given.
    pub(crate) fn supplied(&self) -> usize {
        self.supply.first + self.position
    }
}

impl fmt::Debug for Overlap<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:e} shared by {:?} and {:?}", self.measure, self.source(), self.target())
    }
}

/// One of the two cells of an [`Overlap`].
#[derive(Clone, Copy)]
pub struct Parent<'a> {
    part: usize,
    pub(crate) cells: &'a Cells,
    pub(crate) cell: usize,
    chart: &'a Chart,
}

impl Parent<'_> {
    /// Its global id.
    pub fn id(&self) -> u64 {
        self.cells.ids[self.cell]
    }

    /// The part that owns it.
    pub fn part(&self) -> usize {
        self.part
    }

    /// Its shape.
    pub fn shape(&self) -> Shape {
        self.cells.shape(self.cell)
    }

    /// Its corners, in the mesh's order.
    pub fn corners(&self) -> impl Iterator<Item = Vector> + ExactSizeIterator + '_ {
        self.cells.points_of(self.cell).into_iter().map(|point| self.chart.turned_back(point))
    }
}

impl fmt::Debug for Parent<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} of part {}", self.shape(), self.id(), self.part)
    }
}
