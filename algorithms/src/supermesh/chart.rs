//! The axes and the grid in which all ranks see both meshes.

use core::array::from_fn;

use meshloom_core::{
    Bounds, Result, error,
    vector::{Vector, add, norm, sub},
};
use meshloom_parallel::{Network, map_parts};

use super::share::SHARE;

/// Steps of the grid across the target.
const STEPS: f64 = (1 << 30) as f64;

/// How far a cell of a curved mesh looks for the other, over the diagonal of its box. The faces of
/// an icosahedron lie about this far below its sphere.
const REACH: f64 = 0.2;

/// Two meshes of an open curved surface end in slightly different places, which leaves a slit along
/// the border. A cell that lacks less than this share is covered.
pub(crate) const SLIT: f64 = 1e-2;

/// How two meshes lie to each other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Contact {
    /// They fill the same space, plane or line.
    Flat,
    /// They are surfaces or curves near each other, and at most `gap` farther apart than the size
    /// of their cells explains.
    Curved { gap: Option<f64> },
    /// One has fewer dimensions, and lies in the other to within `rounding`.
    Embedded { rounding: f64 },
}

/// Cells of dimension `d` are intersected in the first `d` axes. A flat mesh in a larger space is
/// seen along the other axes, which changes all its measures by one factor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chart {
    pub contact: Contact,
    /// How many axes it has.
    pub dimension: usize,
    /// By how many places coordinates are rotated to the left.
    pub turn: u8,
    /// True measure over that in the first axes.
    pub stretch: f64,
    pub origin: Vector,
    steps: Vector,
}

impl Chart {
    /// A chart whose grid spans `bounds`.
    pub fn new(
        contact: Contact,
        dimension: usize,
        (turn, stretch): (usize, f64),
        bounds: Bounds,
    ) -> Self {
        let [mut origin, mut size] = [bounds.low, bounds.size()];
        origin.rotate_left(turn);
        size.rotate_left(turn);
        let steps = from_fn(|k| if k < dimension && size[k] > 0.0 { STEPS / size[k] } else { 0.0 });
        Self { contact, dimension, turn: turn as u8, stretch, origin, steps }
    }

    /// The point on the grid. Whatever is outside the grid's box lands just outside it.
    #[inline]
    pub fn round(&self, point: Vector) -> [i32; 3] {
        let along =
            |k: usize| ((point[k] - self.origin[k]) * self.steps[k]).clamp(-2.0, STEPS + 2.0);
        [along(0) as i32, along(1) as i32, along(2) as i32]
    }

    /// A name that points share if they differ only by rounding. The odd shift keeps round numbers
    /// away from where names change.
    pub fn weld(&self, point: Vector) -> [i32; 3] {
        from_fn(|k| ((point[k] - self.origin[k]) * self.steps[k] + 0.381_966) as i32)
    }

    /// The box on the grid around all that is within `margin` of `bounds`.
    #[inline]
    pub fn round_box(&self, bounds: Bounds, margin: f64) -> super::bounds::Bounds {
        let [low, high] = [sub(bounds.low, [margin; 3]), add(bounds.high, [margin; 3])];
        [self.round(low).map(|step| step - 1), self.round(high).map(|step| step + 1)]
    }

    /// No more than the distance from `point` to whatever was rounded into `bounds`.
    #[inline]
    pub fn distance(&self, point: Vector, [low, high]: &super::bounds::Bounds) -> f64 {
        norm(from_fn(|k| {
            let (offset, steps) = (point[k] - self.origin[k], self.steps[k]);
            let beyond =
                (f64::from(low[k]) - offset * steps).max(offset * steps - f64::from(high[k]));
            (if steps > 0.0 { (beyond - 2.0).max(0.0) / steps } else { offset }) * (1.0 - 1e-12)
        }))
    }

    /// How far beyond its box a simplex or cell can meet the other mesh.
    #[inline]
    pub fn reach(&self, bounds: Bounds) -> f64 {
        let diagonal = norm(sub(bounds.high, bounds.low));
        match self.contact {
            Contact::Flat => 0.0,
            Contact::Curved { gap } => REACH * diagonal + gap.unwrap_or(0.0) / 2.0,
            Contact::Embedded { rounding } => rounding + 1e-13 * diagonal,
        }
    }

    pub fn is_curved(&self) -> bool {
        matches!(self.contact, Contact::Curved { .. })
    }

    /// The point in the meshes' own axes.
    pub fn turned_back(&self, mut point: Vector) -> Vector {
        point.rotate_right(self.turn.into());
        point
    }
}

/// Whether the product of three differences of such coordinates is finite.
pub(crate) fn is_usable(point: &Vector) -> bool {
    point.iter().fold(true, |all, x| all & (x.abs() < 1e100))
}

/// Collective. The box around the points of all parts of the mesh that has this `role`.
pub(crate) fn extent(network: &Network<'_>, parts: &[&[Vector]], role: &str) -> Result<Bounds> {
    let shares = map_parts(parts.iter().flat_map(|points| points.chunks(SHARE)), |points| {
        match points.iter().find(|point| !is_usable(point)) {
            Some(p) => {
                Err(error!(Invalid, "the {role} has a vertex at {p:?}, which is out of range"))
            }
            None => Ok(Bounds::around(points.iter().copied())),
        }
    });
    let own = shares.into_iter().try_fold(Bounds::default(), |all, share| Ok(all.join(share?)));
    network.reduce(network.agree(own)?, Bounds::join)
}
