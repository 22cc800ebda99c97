//! Cells that a refinement leaves inverted, as it must where a parent is far from convex.

use meshloom_core::basis::{ByShape, FoldTest};
use meshloom_core::vector::{Vector, dot, sub};
use meshloom_core::{Cell, Flaw, Result, Shape};
use meshloom_parallel::{Network, Part, map_parts};
use meshloom_topology::{CellMaps, Mesh, Topology};
use num_traits::Float;

/// Tells which cells of a mesh are inverted or fold.
pub(super) struct Inverted<'a, T: Topology> {
    mesh: &'a Mesh<T>,
    curved: Option<(CellMaps<'a, T>, ByShape<FoldTest>)>,
}

impl<'a, T: Topology> Inverted<'a, T> {
    pub fn new(mesh: &'a Mesh<T>) -> Self {
        Self { mesh, curved: mesh.curved_basis().map(|_| (mesh.cell_maps(), ByShape::default())) }
    }

    pub fn is(&mut self, cell: Cell) -> Result<bool> {
        let (shape, corners) = (self.mesh.shape(cell), self.mesh.positions(cell));
        let doubtful = shape != Shape::Tetrahedron || shape.signed_volume(&corners) < 0.0;
        let flaw = doubtful.then(|| shape.flaw(&corners, T::Scalar::epsilon().into()));
        Ok(flaw == Some(Some(Flaw::Inverted)) || self.folds(cell)?)
    }

    pub fn folds(&mut self, cell: Cell) -> Result<bool> {
        let Some((maps, tests)) = &mut self.curved else { return Ok(false) };
        let map = maps.of(cell)?;
        let test =
            tests.get_or_make(self.mesh.shape(cell), || Ok(FoldTest::new(map.functions())))?;
        Ok(test.folds(&map))
    }
}

/// Over all ranks, and without ghosts.
pub(super) fn count<T: Topology>(net: Network, parts: &[Part<T>]) -> Result<u64> {
    let counts = map_parts(parts, |part| {
        let mut inverted = Inverted::new(part);
        part.owned_cells().map(|cell| inverted.is(cell).map(u64::from)).sum::<Result<u64>>()
    });
    net.reduce(net.agree(counts.into_iter().sum::<Result<u64>>())?, |a, b| a + b)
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
