//! Single cells and polygons: their overlap, and what half-spaces leave of them.

use meshloom_core::{
    Result, Shape, ensure, error,
    vector::{Vector, dot, sub},
};

use super::{
    Piece,
    clip::{CORNERS, Point, Polytope, Sink, clip},
    lanes::Portable,
    simplex::{Pieces, Simplex, adjugate},
    split::Split,
};

/// One cell or convex polygon, of either orientation. Nothing here allocates.
///
/// Intervals lie along the x axis and polygons in the xy plane.
///
/// ```
/// # use meshloom_algorithms::supermesh::Figure;
/// # use meshloom_core::Shape;
/// let cube = Figure::cell(Shape::Hexahedron, Shape::Hexahedron.reference_points())?;
/// let corners = [[0., 0., 0.], [2., 0., 0.], [0., 2., 0.], [0., 0., 2.]];
/// let tetrahedron = Figure::cell(Shape::Tetrahedron, &corners)?;
/// assert!((cube.overlap(&tetrahedron)? - 5.0 / 6.0).abs() < 1e-15);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Figure<'a> {
    dimension: usize,
    corners: &'a [Vector],
    /// A polygon has none: it is a fan about its first corner.
    split: Option<Split>,
}

/// The points on the inner side of a plane.
#[derive(Clone, Copy, Debug)]
pub struct HalfSpace {
    point: Vector,
    outward: Vector,
}

impl HalfSpace {
    /// All that lies behind the plane through `point` whose normal, of any length, is `outward`.
    pub fn new(point: Vector, outward: Vector) -> Result<Self> {
        let is_finite = point.iter().chain(&outward).all(|x| x.is_finite());
        ensure!(is_finite, Argument, "a half-space has a coordinate that is not finite");
        ensure!(outward != [0.0; 3], Argument, "the normal of a half-space is zero");
        Ok(Self { point, outward })
    }
}

impl<'a> Figure<'a> {
    /// A cell with corners in the order of [`Shape::reference_points`]. It need not be convex, as
    /// long as all of it is visible from its centre or from a corner.
    pub fn cell(shape: Shape, corners: &'a [Vector]) -> Result<Self> {
        let (wanted, given) = (shape.corner_count(), corners.len());
        ensure!(shape != Shape::Point, Argument, "a point has no measure to intersect");
        ensure!(wanted == given, Argument, "a {shape} has {wanted} corners, not {given}");
        check_corners(shape.dimension(), corners)?;
        let split = Split::new(shape, corners).ok_or_else(|| {
            error!(Invalid, "the {shape} is not convex and cannot be split into simplices")
        })?;
        Ok(Self { dimension: shape.dimension(), corners, split: Some(split) })
    }

    /// A convex polygon with any number of corners.
    pub fn polygon(corners: &'a [Vector]) -> Result<Self> {
        ensure!(corners.len() >= 3, Argument, "a polygon needs 3 corners, not {}", corners.len());
        check_corners(2, corners)?;
        let figure = Self { dimension: 2, corners, split: None };
        // The fan covers the polygon once if it keeps turning one way, and by half a turn at most.
        let turn = |a: Vector, b| adjugate(2, [sub(a, corners[0]), sub(b, corners[0]), [0.0; 3]]).0;
        let area: f64 = corners.windows(2).map(|side| turn(side[0], side[1])).sum();
        let is_onward = |turn: f64| turn * area.signum() >= -1e-13 * area.abs();
        let is_fan =
            |s: &[Vector]| is_onward(turn(s[0], s[1])) && is_onward(turn(corners[1], s[1]));
        ensure!(corners.windows(2).all(is_fan), Invalid, "the polygon is not convex");
        Ok(figure)
    }

    /// Its length, area or volume.
    pub fn measure(&self) -> f64 {
        self.clip(&[], |_| {})
    }

    /// The measure of what it shares with `other`. Figures that only touch share zero.
    pub fn overlap(&self, other: &Figure<'_>) -> Result<f64> {
        self.meet(other, None)
    }

    /// The same measure, after handing `visit` each simplex of the overlap.
    pub fn intersect(&self, other: &Figure<'_>, mut visit: impl FnMut(Piece)) -> Result<f64> {
        self.meet(other, Some(&mut visit))
    }

    /// The measure of what lies in all of `half_spaces`, after handing `visit` its simplices.
    pub fn clip(&self, half_spaces: &[HalfSpace], mut visit: impl FnMut(Piece)) -> f64 {
        match self.dimension {
            1 => self.clip_simplices::<1>(half_spaces, &mut visit),
            2 => self.clip_simplices::<2>(half_spaces, &mut visit),
            _ => self.clip_simplices::<3>(half_spaces, &mut visit),
        }
    }

    fn simplices<const D: usize>(&self) -> impl Iterator<Item = Simplex> {
        let fan = |i| [0, i + 1, i + 2, 0].map(|corner| &self.corners[corner]);
        (0..self.split.as_ref().map_or_else(|| self.corners.len() - 2, Split::len))
            .map(move |i| self.split.as_ref().map_or_else(|| fan(i), |split| split.simplex(i)))
            .filter_map(Simplex::new::<D>)
    }

    fn meet(&self, other: &Figure<'_>, visit: Option<&mut dyn FnMut(Piece)>) -> Result<f64> {
        let (ours, theirs) = (self.dimension, other.dimension);
        ensure!(ours == theirs, Argument, "cannot intersect dimensions {ours} and {theirs}");
        Ok(match ours {
            1 => self.meet_simplices::<1>(other, visit),
            2 => self.meet_simplices::<2>(other, visit),
            _ => self.meet_simplices::<3>(other, visit),
        })
    }

    fn meet_simplices<const D: usize>(
        &self,
        other: &Figure<'_>,
        mut visit: Option<&mut dyn FnMut(Piece)>,
    ) -> f64 {
        let (mut polytope, mut total) = ([Polytope::default()], 0.0);
        for a in self.simplices::<D>() {
            for b in other.simplices::<D>() {
                if !a.excludes::<Portable, D>(&b) && !b.excludes::<Portable, D>(&a) {
                    let clipped = Simplex::begin::<Portable, D>([&a, &b], &mut polytope[0]);
                    clip::<Portable, D>(&mut polytope);
                    total += clipped.end::<D>(&polytope[0], visit.as_mut().map(|v| v as _));
                }
            }
        }
        total
    }

    fn clip_simplices<const D: usize>(
        &self,
        by: &[HalfSpace],
        visit: &mut dyn FnMut(Piece),
    ) -> f64 {
        let mut total = 0.0;
        for simplex in self.simplices::<D>() {
            let mut pieces = Pieces::<D> { of: &simplex, fraction: 0.0, emit: Some(visit) };
            let corners = CORNERS.map(|weight| Point { weight, ..Point::default() });
            Remaining { half_spaces: by, pieces: &mut pieces }.simplex(corners.each_ref());
            total += pieces.fraction * simplex.measure;
        }
        total
    }
}

fn check_corners(dimension: usize, corners: &[Vector]) -> Result<()> {
    let usable = corners.iter().all(super::chart::is_usable);
    ensure!(usable, Argument, "a corner has a coordinate that is not finite, or beyond 1e100");
    let is_flat = corners.iter().all(|corner| corner[dimension..].iter().all(|&x| x == 0.0));
    ensure!(
        is_flat,
        Unsupported,
        "a figure of dimension {dimension} leaves the first {dimension} axes"
    );
    Ok(())
}

/// Clips by as many half-spaces as the tables hold at once, and each resulting simplex by the rest.
struct Remaining<'a, 'b, 'c, const D: usize> {
    half_spaces: &'a [HalfSpace],
    pieces: &'a mut Pieces<'b, 'c, D>,
}

impl<const D: usize> Sink for Remaining<'_, '_, '_, D> {
    fn simplex(&mut self, corners: [&Point; 4]) {
        let (mut corners, mut planes, mut rest) =
            (corners.map(|point| *point), 0, self.half_spaces);
        while let Some((half_space, others)) = rest.split_first().filter(|_| planes <= D) {
            let depth =
                |i| dot(sub(half_space.point, self.pieces.of.corner(i)), half_space.outward);
            let depths = [1, 2, 3, 0].map(depth);
            for corner in &mut corners {
                corner.depth[planes] = (0..4).map(|i| corner.weight[i] * depths[i]).sum();
            }
            planes += usize::from(corners[..=D].iter().any(|corner| corner.depth[planes] < 0.0));
            rest = others;
        }
        if planes == 0 {
            return self.pieces.simplex(corners.each_ref());
        }
        let mut next = Remaining { half_spaces: rest, pieces: &mut *self.pieces };
        Polytope::clip_one::<D>(&corners, (1 << planes) - 1, &mut next);
    }
}
