//! Reference cells, with corners numbered as Gmsh numbers them.

use core::fmt;

/// The shape of an entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs, reason = "the names say it all")]
#[non_exhaustive]
pub enum Shape {
    Point,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Hexahedron,
    Prism,
    Pyramid,
}

use Shape::*;

type Table = &'static [&'static [u8]];

const CORNERS: Table = &[&[0], &[1], &[2], &[3], &[4], &[5], &[6], &[7]];

#[rustfmt::skip]
const EDGES: [Table; 8] = [
    &[],
    &[&[0, 1]],
    &[&[0, 1], &[1, 2], &[2, 0]],
    &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
    &[&[0, 1], &[1, 2], &[2, 0], &[0, 3], &[1, 3], &[2, 3]],
    &[&[0, 1], &[1, 2], &[2, 3], &[3, 0], &[4, 5], &[5, 6], &[6, 7], &[7, 4],
      &[0, 4], &[1, 5], &[2, 6], &[3, 7]],
    &[&[0, 1], &[1, 2], &[2, 0], &[3, 4], &[4, 5], &[5, 3], &[0, 3], &[1, 4], &[2, 5]],
    &[&[0, 1], &[1, 2], &[2, 3], &[3, 0], &[0, 4], &[1, 4], &[2, 4], &[3, 4]],
];

#[rustfmt::skip]
const FACES: [Table; 8] = [
    &[],
    &[],
    &[&[0, 1, 2]],
    &[&[0, 1, 2, 3]],
    &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
    &[&[0, 3, 2, 1], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7], &[4, 5, 6, 7]],
    &[&[0, 2, 1], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5], &[3, 4, 5]],
    &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
];

#[rustfmt::skip]
const POINTS: [&[[f64; 3]]; 8] = [
    &[[0., 0., 0.]],
    &[[0., 0., 0.], [1., 0., 0.]],
    &[[0., 0., 0.], [1., 0., 0.], [0., 1., 0.]],
    &[[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.]],
    &[[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.]],
    &[[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.],
      [0., 0., 1.], [1., 0., 1.], [1., 1., 1.], [0., 1., 1.]],
    &[[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.], [1., 0., 1.], [0., 1., 1.]],
    &[[0., 0., 0.], [1., 0., 0.], [1., 1., 0.], [0., 1., 0.], [0.5, 0.5, 1.]],
];

impl Shape {
    /// Every shape, so that `Shape::ALL[shape as usize] == shape`.
    pub const ALL: &'static [Self] =
        &[Point, Line, Triangle, Quadrilateral, Tetrahedron, Hexahedron, Prism, Pyramid];

    /// The shape of that dimension with that many corners, if there is one.
    #[inline]
    pub const fn of(dimension: usize, corners: usize) -> Option<Self> {
        Some(match (dimension, corners) {
            (0, 1) => Point,
            (1, 2) => Line,
            (2, 3) => Triangle,
            (2, 4) => Quadrilateral,
            (3, 4) => Tetrahedron,
            (3, 5) => Pyramid,
            (3, 6) => Prism,
            (3, 8) => Hexahedron,
            _ => return None,
        })
    }

    /// The shapes whose numbers are among these bits, ascending.
    #[doc(hidden)]
    pub fn with_bits(bits: u8) -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(move |&shape| bits >> shape as u8 & 1 == 1)
    }

    /// 0 for a point, up to 3 for a solid.
    #[inline]
    pub const fn dimension(self) -> usize {
        [0, 1, 2, 2, 3, 3, 3, 3][self as usize]
    }

    /// How many vertices it has.
    #[inline]
    pub const fn corner_count(self) -> usize {
        POINTS[self as usize].len()
    }

    /// Whether it is a point, line, triangle or tetrahedron.
    #[inline]
    pub const fn is_simplex(self) -> bool {
        self.corner_count() == self.dimension() + 1
    }

    /// The corners of each of its vertices (0), edges (1) or faces (2). The faces of a solid turn
    /// anticlockwise when seen from outside. Other dimensions have none.
    #[inline]
    pub const fn entities(self, dimension: usize) -> &'static [&'static [u8]] {
        match dimension {
            0 => CORNERS.split_at(self.corner_count()).0,
            1 => EDGES[self as usize],
            2 => FACES[self as usize],
            _ => &[],
        }
    }

    /// The corners of each entity one dimension down.
    #[inline]
    pub const fn sides(self) -> &'static [&'static [u8]] {
        self.entities(self.dimension().wrapping_sub(1))
    }

    /// The corners of the reference cell, within the unit cube.
    pub const fn reference_points(self) -> &'static [[f64; 3]] {
        POINTS[self as usize]
    }

    /// The order of corners that turns the shape inside out.
    pub const fn mirror(self) -> &'static [u8] {
        match self {
            Point => &[0],
            Line => &[1, 0],
            Triangle => &[0, 2, 1],
            Quadrilateral => &[0, 3, 2, 1],
            Tetrahedron => &[0, 2, 1, 3],
            Hexahedron => &[0, 3, 2, 1, 4, 7, 6, 5],
            Prism => &[0, 2, 1, 3, 5, 4],
            Pyramid => &[0, 3, 2, 1, 4],
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Point => "point",
            Line => "line",
            Triangle => "triangle",
            Quadrilateral => "quadrilateral",
            Tetrahedron => "tetrahedron",
            Hexahedron => "hexahedron",
            Prism => "prism",
            Pyramid => "pyramid",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vector::{cross, dot, mean, sub};

    #[test]
    fn solids_are_closed_and_their_faces_point_outwards() {
        for shape in [Tetrahedron, Hexahedron, Prism, Pyramid] {
            let (edges, faces) = (shape.entities(1), shape.entities(2));
            assert_eq!(shape.corner_count() + faces.len(), edges.len() + 2);
            for [a, b] in edges.iter().flat_map(|e| [[e[0], e[1]], [e[1], e[0]]]) {
                let runs = |f: &[u8]| (0..f.len()).any(|i| [f[i], f[(i + 1) % f.len()]] == [a, b]);
                assert_eq!(faces.iter().filter(|f| runs(f)).count(), 1, "{shape} {a} {b}");
            }
            let points = shape.reference_points();
            for face in faces {
                let [a, b, c] = [0, 1, 2].map(|i| points[usize::from(face[i])]);
                let outwards = sub(a, mean(points.iter().copied()));
                assert!(dot(cross(sub(b, a), sub(c, a)), outwards) > 0.0, "{shape} {face:?}");
            }
        }
    }
}
