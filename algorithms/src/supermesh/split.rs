//! Divides a cell into simplices.
//!
//! How a face is divided depends on its corners' coordinates alone, so the cells on its two sides
//! agree on any part and in any numbering. A flat face is cut along a diagonal. A warped one is
//! fanned about its centre, which encloses exactly the volume that the bilinear face does.

use arrayvec::ArrayVec;
use meshloom_core::{
    Shape,
    vector::{Vector, add, cross, dot, mean, scale, sub},
};

use super::simplex::adjugate;

/// The volume, relative to the product of its edges, below which four points lie in a plane.
const FLAT: f64 = 1e-13;

type Sides = ArrayVec<[u8; 3], 24>;

/// The simplices of one cell.
#[derive(Clone, Debug)]
pub(crate) struct Split {
    /// The corners, then the centres of warped faces and of the cell.
    points: ArrayVec<Vector, 15>,
    simplices: ArrayVec<[u8; 4], 24>,
}

impl Split {
    /// `None` if the cell is tangled, or has no corner or centre from which all of it is visible.
    pub fn new(shape: Shape, corners: &[Vector]) -> Option<Self> {
        let mut split =
            Self { points: corners.iter().copied().collect(), simplices: ArrayVec::new() };
        if shape.is_simplex() {
            split.simplices.push([0, 1, 2, 3].map(|i| i.min(corners.len() as u8 - 1)));
            return Some(split);
        }
        let sides = split.divide_sides(shape);
        let is_warped = split.points.len() > corners.len();
        let centre = split.points.len() as u8;
        split.points.push(mean(corners.iter().copied()));
        // The diagonals of the least corner's faces meet in it, so it gives the fewest simplices.
        let best = if is_warped { centre } else { least(corners) as u8 };
        let mut apexes = [best].into_iter().chain(0..=centre);
        split.simplices = apexes.find_map(|apex| split.cone(shape.dimension(), &sides, apex))?;
        Some(split)
    }

    /// For a cell of fewer dimensions than its chart. A quadrilateral is cut along the diagonal from
    /// its least corner, unless that lies outside it, and its halves turn the way that it does.
    pub fn in_space(corners: &[Vector]) -> Self {
        let (points, mut simplices) = (corners.iter().copied().collect(), ArrayVec::new());
        if corners.len() < 4 {
            simplices.push([0, 1, 2, 3].map(|i| i.min(corners.len() as u8 - 1)));
        } else {
            let first = least(corners);
            let [p, q, r, s] = [0, 1, 2, 3].map(|i| corners[(first + i) % 4]);
            let is_inside = dot(cross(sub(q, p), sub(r, p)), cross(sub(r, p), sub(s, p))) >= 0.0;
            let [a, b, c, d] = [0, 1, 2, 3].map(|i| (first as u8 + u8::from(!is_inside) + i) % 4);
            simplices.extend([[a, b, c, c], [a, c, d, d]]);
        }
        Self { points, simplices }
    }

    /// Which of the cell's corners a corner of a simplex is. Centres come after them.
    pub fn corner(&self, simplex: usize, corner: usize) -> usize {
        self.simplices[simplex][corner].into()
    }

    pub fn len(&self) -> usize {
        self.simplices.len()
    }

    /// The corners of a simplex. Those beyond the dimension are to be ignored.
    #[inline]
    pub fn simplex(&self, i: usize) -> [&Vector; 4] {
        self.simplices[i].map(|point| &self.points[usize::from(point)])
    }

    fn divide_sides(&mut self, shape: Shape) -> Sides {
        let mut sides = Sides::new();
        for side in shape.sides() {
            match **side {
                [a, b, c, d] => self.divide_face([a, b, c, d], &mut sides),
                _ => sides.push([side[0], side[1], side[side.len() - 1]]),
            }
        }
        sides
    }

    fn divide_face(&mut self, mut face: [u8; 4], sides: &mut Sides) {
        let at = |face: [u8; 4]| face.map(|corner| self.points[usize::from(corner)]);
        let first = least(&at(face));
        face.rotate_left(first);
        let [p, q, r, s] = at(face);
        // Seen from the other side `u` and `v` change places, which changes only signs below.
        let (u, diagonal, v) = (sub(q, p), sub(r, p), sub(s, p));
        let extent = |k: usize| u[k].abs().max(diagonal[k].abs()).max(v[k].abs());
        let [a, b, c, d] = face;
        if dot(diagonal, cross(u, v)).abs() > FLAT * extent(0) * extent(1) * extent(2) {
            let centre = self.points.len() as u8;
            self.points.push(scale(add(add(p, r), add(q, s)), 0.25));
            sides.extend([[a, b, centre], [b, c, centre], [c, d, centre], [d, a, centre]]);
        } else if dot(cross(u, diagonal), cross(diagonal, v)) >= 0.0 {
            sides.extend([[a, b, c], [a, c, d]]);
        } else {
            sides.extend([[b, c, d], [b, d, a]]);
        }
    }

    /// Joins `apex` to every side, unless it sees some from the front and some from behind.
    fn cone(&self, dimension: usize, sides: &Sides, apex: u8) -> Option<ArrayVec<[u8; 4], 24>> {
        let (mut simplices, mut positive, mut negative) = (ArrayVec::new(), 0.0, 0.0);
        for side in sides.iter().filter(|side| !side.contains(&apex)) {
            let edges =
                side.map(|i| sub(self.points[usize::from(i)], self.points[usize::from(apex)]));
            let determinant = adjugate(dimension, edges).0;
            positive += determinant.max(0.0);
            negative -= determinant.min(0.0);
            simplices.push([apex, side[0], side[1], side[2]]);
        }
        (f64::min(positive, negative) <= FLAT * (positive + negative)).then_some(simplices)
    }
}

/// The first of `points` by x, then y, then z.
fn least(points: &[Vector]) -> usize {
    (1..points.len()).fold(0, |best, i| if points[i] < points[best] { i } else { best })
}
