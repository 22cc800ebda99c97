//! Telling whether a snap has turned a cell inside out.

use meshloom_core::basis::FoldTests;
use meshloom_core::vector::{Vector, dot, sub};
use meshloom_core::{Cell, Result, Shape};
use meshloom_topology::{CellMaps, Mesh, Topology};

/// Tells which cells of a mesh fold.
pub(super) struct Folds<'a, T: Topology> {
    curved: Option<(CellMaps<'a, T>, FoldTests)>,
}

impl<'a, T: Topology> Folds<'a, T> {
    pub fn new(mesh: &'a Mesh<T>) -> Self {
        Self { curved: mesh.curved_basis().map(|_| (mesh.cell_maps(), FoldTests::default())) }
    }

    pub fn folds(&mut self, cell: Cell) -> Result<bool> {
        self.curved.as_mut().map_or(Ok(false), |(maps, tests)| tests.folds(&maps.of(cell)?))
    }
}

/// Whether a cell with the corners `after` faces against one with those `before`, which has a
/// direction to face.
pub(super) fn turns_over(before: (Shape, &[Vector]), after: (Shape, &[Vector])) -> bool {
    let facing = |(shape, points): (Shape, &[Vector])| match shape {
        Shape::Line => sub(points[1], points[0]),
        Shape::Triangle | Shape::Quadrilateral => shape.area_vector(points),
        _ => [shape.signed_volume(points), 0.0, 0.0],
    };
    let before = facing(before);
    before != [0.0; 3] && dot(before, facing(after)) <= 0.0
}
