//! Where the nodes of a reference cell lie, and their order.

use alloc::vec::Vec;

use super::name::Basis;
use crate::Shape;
use crate::vector::{Vector, add, dot, scale, sub};

/// The point at which one shape function is 1 and the others are 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Node {
    /// Its coordinates in the reference cell.
    pub point: Vector,
    /// The dimension of the vertex, edge, face or cell that it lies inside.
    pub dimension: usize,
    /// Which of the shape's [`entities`](Shape::entities) of that dimension it is; 0 for the cell.
    pub entity: usize,
    /// Its position among the nodes of that entity.
    pub(super) rank: usize,
    /// How many steps it lies from the entity's first corner, along each of its axes.
    pub(super) steps: [u8; 3],
    /// How many steps it lies from each of the [`planes`].
    pub(super) heights: [u8; 6],
}

/// `offset + slope · x`, which is 0 on one side of a reference cell and 1 farthest from it.
#[derive(Clone, Copy)]
pub(super) struct Plane {
    pub offset: f64,
    pub slope: Vector,
    /// Every shape but the pyramid is a product of simplices. The planes of one such factor are
    /// its barycentric coordinates.
    pub factor: usize,
}

impl Plane {
    #[inline]
    pub fn at(&self, point: Vector) -> f64 {
        self.offset + dot(self.slope, point)
    }
}

/// One for each side of `shape`, in an order of their own.
pub(super) fn planes(shape: Shape) -> &'static [Plane] {
    macro_rules! planes {
        ($($factor:literal: $offset:literal $slope:expr),*) => {
            &[$(Plane { offset: $offset, slope: $slope, factor: $factor }),*]
        };
    }
    const X: Vector = [1., 0., 0.];
    const Y: Vector = [0., 1., 0.];
    const Z: Vector = [0., 0., 1.];
    match shape {
        Shape::Point => &[],
        Shape::Line => planes!(0: 0. X, 0: 1. [-1., 0., 0.]),
        Shape::Triangle => planes!(0: 0. X, 0: 0. Y, 0: 1. [-1., -1., 0.]),
        Shape::Quadrilateral => planes!(0: 0. X, 0: 1. [-1., 0., 0.], 1: 0. Y, 1: 1. [0., -1., 0.]),
        Shape::Tetrahedron => planes!(0: 0. X, 0: 0. Y, 0: 0. Z, 0: 1. [-1., -1., -1.]),
        Shape::Hexahedron => planes!(0: 0. X, 0: 1. [-1., 0., 0.], 1: 0. Y, 1: 1. [0., -1., 0.],
            2: 0. Z, 2: 1. [0., 0., -1.]),
        Shape::Prism => {
            planes!(0: 0. X, 0: 0. Y, 0: 1. [-1., -1., 0.], 1: 0. Z, 1: 1. [0., 0., -1.])
        }
        Shape::Pyramid => planes!(0: 1. [-1., 0., -0.5], 0: 0. [1., 0., -0.5],
            1: 1. [0., -1., -0.5], 1: 0. [0., 1., -0.5], 2: 0. Z),
    }
}

impl Shape {
    /// The centre of mass of the reference cell.
    pub const fn reference_centroid(self) -> Vector {
        const THIRD: f64 = 1.0 / 3.0;
        match self {
            Self::Point => [0.0; 3],
            Self::Line => [0.5, 0.0, 0.0],
            Self::Triangle => [THIRD, THIRD, 0.0],
            Self::Quadrilateral => [0.5, 0.5, 0.0],
            Self::Tetrahedron => [0.25; 3],
            Self::Hexahedron => [0.5; 3],
            Self::Prism => [THIRD, THIRD, 0.5],
            Self::Pyramid => [0.5, 0.5, 0.25],
        }
    }

    /// How far `point` lies inside the reference cell, in its coordinates: 0 on its boundary and
    /// negative outside.
    #[inline]
    pub fn reference_depth(self, point: Vector) -> f64 {
        planes(self).iter().map(|plane| plane.at(point)).fold(1.0, f64::min)
    }
}

/// The nodes on the vertices, then on each edge, on each face, and inside the cell.
pub(super) fn nodes(basis: Basis, shape: Shape) -> Vec<Node> {
    let (top, degree) = (shape.dimension(), basis.degree() as f64);
    if basis.degree() == 0 {
        let (point, steps, heights) = (shape.reference_centroid(), [0; 3], [0; 6]);
        return alloc::vec![Node { point, dimension: top, entity: 0, rank: 0, steps, heights }];
    }
    let mut nodes = Vec::new();
    let mut place = |dimension, entity, rank, steps, whole: Vector| {
        let mut heights = [0; 6];
        for (height, plane) in heights.iter_mut().zip(planes(shape)) {
            *height = (plane.offset * degree + dot(plane.slope, whole)) as u8;
        }
        let point = whole.map(|steps| steps / degree);
        nodes.push(Node { point, dimension, entity, rank, steps, heights });
    };
    for dimension in 0..top {
        for (entity, row) in shape.entities(dimension).iter().enumerate() {
            let corner = |i: usize| shape.reference_points()[usize::from(row[i % row.len()])];
            let axes = [1, row.len() - 1].map(|i| sub(corner(i), corner(0)));
            let below = Shape::of(dimension, row.len()).unwrap_or(Shape::Point);
            for (rank, steps) in steps_inside(basis, below).enumerate() {
                let along = add(scale(axes[0], steps[0].into()), scale(axes[1], steps[1].into()));
                place(dimension, entity, rank, steps, add(scale(corner(0), degree), along));
            }
        }
    }
    for (rank, steps) in steps_inside(basis, shape).enumerate() {
        place(top, 0, rank, steps, steps.map(f64::from));
    }
    nodes
}

/// The points of the lattice inside `shape`, the first axis running fastest.
fn steps_inside(basis: Basis, shape: Shape) -> impl Iterator<Item = [u8; 3]> {
    let degree = basis.degree() as u8;
    let along = move |axis| if axis < shape.dimension() { 1..degree } else { 0..1 };
    let all =
        along(2).flat_map(move |k| along(1).flat_map(move |j| along(0).map(move |i| [i, j, k])));
    let inside = all.filter(move |&[i, j, k]| match shape {
        Shape::Tetrahedron => i + j + k < degree,
        Shape::Triangle | Shape::Prism => i + j < degree,
        _ => true,
    });
    inside.take(basis.nodes_inside(shape))
}
