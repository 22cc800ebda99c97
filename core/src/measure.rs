//! Length, area and volume of straight-sided cells.

use crate::Shape;
use crate::vector::{Vector, cross, dot, mean, norm, scale, sub};

impl Shape {
    /// The length, area or volume of this shape with these corners; 1 for a point. A solid's
    /// quadrilateral faces are bilinear, so that neighbours tile space even where faces are
    /// warped. A warped quadrilateral itself has the area of its largest projection.
    ///
    /// # Panics
    /// If there are too few corners.
    #[inline]
    pub fn measure(self, corners: &[Vector]) -> f64 {
        match self.dimension() {
            0 => 1.0,
            1 => norm(sub(corners[1], corners[0])),
            2 => norm(self.area_vector(corners)),
            _ => self.signed_volume(corners).abs(),
        }
    }

    /// [`measure`](Self::measure), but negative for a solid that is inside out, a surface that turns
    /// clockwise when seen from above the xy-plane, and a line that runs towards lower x.
    ///
    /// # Panics
    /// If there are too few corners.
    #[inline]
    pub fn signed_measure(self, corners: &[Vector]) -> f64 {
        let facing = match self.dimension() {
            0 => 1.0,
            1 => corners[1][0] - corners[0][0],
            2 => self.area_vector(corners)[2],
            _ => return self.signed_volume(corners),
        };
        if facing < 0.0 { -self.measure(corners) } else { self.measure(corners) }
    }

    /// The normal of a triangle or quadrilateral by the right-hand rule, as long as its area.
    #[doc(hidden)]
    #[inline]
    pub fn area_vector(self, corners: &[Vector]) -> Vector {
        let last = corners[self.corner_count() - 1];
        scale(cross(sub(corners[2], corners[0]), sub(last, corners[1])), 0.5)
    }

    /// The volume of a solid, negative if it is inside out.
    #[doc(hidden)]
    #[inline]
    pub fn signed_volume(self, corners: &[Vector]) -> f64 {
        let local = |corner: u8| sub(corners[usize::from(corner)], corners[0]);
        if self == Self::Tetrahedron {
            return dot(cross(local(1), local(2)), local(3)) / 6.0;
        }
        let cone = |face: &[u8]| {
            let [a, b, c, d] = [face[0], face[1], face[2], face[face.len() - 1]].map(local);
            dot(cross(sub(c, a), sub(d, b)), mean(face.iter().copied().map(local)))
        };
        self.sides().iter().map(|face| cone(face)).sum::<f64>() / 6.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reference_cells_have_their_known_measures() {
        let expected = [1.0, 1.0, 0.5, 1.0, 1.0 / 6.0, 1.0, 0.5, 1.0 / 3.0];
        for (shape, expected) in Shape::ALL.iter().zip(expected) {
            let points = shape.reference_points();
            assert!((shape.measure(points) - expected).abs() < 1e-15, "{shape}");
            if shape.dimension() == 3 {
                let mirror = shape.mirror().iter().map(|&corner| points[usize::from(corner)]);
                let mirror: alloc::vec::Vec<_> = mirror.collect();
                assert!((shape.signed_volume(&mirror) + expected).abs() < 1e-15, "{shape}");
            }
        }
    }
}
