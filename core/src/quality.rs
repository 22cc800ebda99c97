//! How well a straight-sided cell is shaped, and whether it is sound at all.

use num_traits::Float;

use crate::Shape;
use crate::vector::{Vector, cross, dot, norm, scale, sub};

/// What can be wrong with the corners of one cell.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// A solid that is inside out, or any cell with a corner that turns against the others.
    Inverted,
    /// Its measure is no more than the rounding of its coordinates.
    Flat,
}

impl Shape {
    /// The mean ratio at the worst corner: 1 for a regular cell, whose edges are all equal, down to
    /// 0 for one that is flat or inverted. It does not depend on size or position.
    ///
    /// # Panics
    /// If there are too few corners.
    pub fn quality(self, corners: &[Vector]) -> f64 {
        let dimension = self.dimension();
        if dimension < 2 {
            return f64::from(self.measure(corners) > 0.0);
        }
        // The cosines between the edges at a corner of the regular cell, and the adjugate and
        // determinant of the matrix of them.
        let (ab, side) = match self {
            Self::Triangle | Self::Prism => (0.5, 0.0),
            Self::Tetrahedron => (0.5, 0.5),
            Self::Pyramid => (0.0, 0.5),
            _ => (0.0, 0.0),
        };
        let regular = 1.0 - ab * ab - 2.0 * side * side * (1.0 - ab);
        let ratios = self.corner_frames(corners).map(|([a, b, c], measure)| {
            let stretch = (1.0 - side * side) * (dot(a, a) + dot(b, b))
                + (1.0 - ab * ab) * dot(c, c)
                + 2.0 * (side * side - ab) * dot(a, b)
                + 2.0 * side * (ab - 1.0) * (dot(a, c) + dot(b, c));
            let size = measure * measure / regular;
            let size = if dimension == 2 { Float::sqrt(size) } else { Float::cbrt(size) };
            if measure > 0.0 { dimension as f64 * size * regular / stretch } else { 0.0 }
        });
        ratios.fold(1.0, f64::min)
    }

    /// `precision` is the relative rounding error of a coordinate.
    #[doc(hidden)]
    pub fn flaw(self, corners: &[Vector], precision: f64) -> Option<Flaw> {
        let corners = &corners[..self.corner_count()];
        // Moving one corner by `slack` changes the measure by that times the side opposite.
        let larger = |most: f64, x: &f64| if x.abs() > most { x.abs() } else { most };
        let slack = 4.0 * precision * corners.as_flattened().iter().fold(0.0, larger);
        if let (Self::Tetrahedron, &[o, a, b, c]) = (self, corners) {
            // The squares of the edges bound the sides, and settle nearly all cells without a root.
            let [a, b, c] = [sub(a, o), sub(b, o), sub(c, o)];
            if dot(cross(a, b), c) > 2.0 * slack * (dot(a, a) + dot(b, b) + dot(c, c)) {
                return None;
            }
        }
        let noise = |[a, b, c]: [Vector; 3]| match self.dimension() {
            2 => slack * (norm(a) + norm(b)),
            _ => slack * (norm(cross(a, b)) + norm(cross(b, c)) + norm(cross(c, a))),
        };
        if self.dimension() < 2 {
            return (self.measure(corners) <= slack).then_some(Flaw::Flat);
        }
        let (mut inverted, mut sound) = (false, false);
        for (frame, measure) in self.corner_frames(corners) {
            let noise = noise(frame);
            (inverted, sound) = (inverted | (measure < -noise), sound | (measure > noise));
        }
        if inverted { Some(Flaw::Inverted) } else { (!sound).then_some(Flaw::Flat) }
    }

    /// The edges that leave each corner, and the signed measure that they span. One corner stands
    /// for all in a simplex. The apex of a pyramid has no frame.
    fn corner_frames(self, corners: &[Vector]) -> impl Iterator<Item = ([Vector; 3], f64)> {
        #[rustfmt::skip]
        let neighbors: &[[usize; 3]] = match self {
            Self::Triangle => &[[1, 2, 0]],
            Self::Quadrilateral => &[[1, 3, 0], [2, 0, 1], [3, 1, 2], [0, 2, 3]],
            Self::Tetrahedron => &[[1, 2, 3]],
            Self::Hexahedron => &[[1, 3, 4], [2, 0, 5], [3, 1, 6], [0, 2, 7],
                                  [7, 5, 0], [4, 6, 1], [5, 7, 2], [6, 4, 3]],
            Self::Prism => &[[1, 2, 3], [2, 0, 4], [0, 1, 5], [5, 4, 0], [3, 5, 1], [4, 3, 2]],
            Self::Pyramid => &[[1, 3, 4], [2, 0, 4], [3, 1, 4], [0, 2, 4]],
            Self::Point | Self::Line => &[],
        };
        let frame = move |corner: usize| {
            let edge = |i: usize| sub(corners[neighbors[corner][i]], corners[corner]);
            [edge(0), edge(1), edge(2)]
        };
        // A surface has no inside, so its corners are measured against the widest of them.
        let normals = (0..neighbors.len()).map(frame).map(|[a, b, _]| cross(a, b));
        let normal = (self.dimension() == 2).then(|| {
            let widest = normals.fold([0.0; 3], |a, b| if dot(b, b) > dot(a, a) { b } else { a });
            scale(widest, 1.0 / norm(widest).max(f64::MIN_POSITIVE))
        });
        (0..neighbors.len())
            .map(frame)
            .map(move |frame @ [a, b, c]| (frame, dot(cross(a, b), normal.unwrap_or(c))))
    }
}
