//! Systems of coordinates, and the placing of instances.

use meshloom_core::{
    Result, Transform, ensure, error,
    vector::{Vector, cross, norm, scale, sub},
};

use super::lines::{fields, reals};

/// How the coordinates of a `*Node` are meant.
#[derive(Clone, Copy)]
pub(super) enum Coordinates {
    Rectangular,
    Cylindrical,
    Spherical,
}

impl Coordinates {
    pub fn named(system: Option<&str>) -> Result<Self> {
        match system.unwrap_or("R") {
            "R" | "r" => Ok(Self::Rectangular),
            "C" | "c" => Ok(Self::Cylindrical),
            "S" | "s" => Ok(Self::Spherical),
            other => Err(error!(Format, "the system of nodes is R, C or S, not {other:?}")),
        }
    }

    /// Angles are in degrees. The last of a sphere rises from the plane of x and y.
    #[inline]
    pub fn to_rectangular(self, [a, b, c]: Vector) -> Vector {
        let (radius, z) = match self {
            Self::Rectangular => return [a, b, c],
            Self::Cylindrical => (a, c),
            Self::Spherical => (a * c.to_radians().cos(), a * c.to_radians().sin()),
        };
        [radius * b.to_radians().cos(), radius * b.to_radians().sin(), z]
    }
}

/// The map of a `*System` after one more line. The first has the origin and perhaps a point on the
/// x axis, and the second a point in the plane of x and y. `first` keeps the first.
pub(super) fn system(first: &mut Option<[Vector; 2]>, line: &[u8]) -> Result<Transform> {
    let [x, y, z, rest @ ..] = reals::<6>(fields(line))?;
    let (origin, along, across) = match *first {
        Some([origin, along]) => (origin, along, sub([x, y, z], origin)),
        None => {
            let has_axis = fields(line).skip(3).any(|field| !field.is_empty());
            let along = if has_axis { sub(rest, [x, y, z]) } else { [1.0, 0.0, 0.0] };
            *first = Some([[x, y, z], along]);
            // Without a second line the z axis stays. With one, this map is not used.
            let level = if along[..2] == [0.0; 2] { [1.0, 0.0] } else { [along[0], along[1]] };
            ([x, y, z], [level[0], level[1], 0.0], [-level[1], level[0], 0.0])
        }
    };
    let up = cross(along, across);
    ensure!(norm(up) > 0.0, Format, "the three points of a system lie on one line");
    let axes = [along, cross(up, along), up].map(|axis| scale(axis, 1.0 / norm(axis)));
    Ok(Transform::affine([0, 1, 2].map(|i| [axes[0][i], axes[1][i], axes[2][i], origin[i]])))
}

/// A line of an `*Instance`: a shift, or two points of an axis and an angle in degrees.
pub(super) fn motion(line: &[u8]) -> Result<Transform> {
    let [x, y, z, far @ .., degrees] = reals::<7>(fields(line))?;
    if fields(line).skip(3).all(<[u8]>::is_empty) {
        return Ok(Transform::translation([x, y, z]));
    }
    let axis = sub(far, [x, y, z]);
    if degrees == 0.0 {
        return Ok(Transform::IDENTITY);
    }
    ensure!(norm(axis) > 0.0, Format, "the two points of the axis are the same");
    Ok(Transform::rotation([x, y, z], axis, degrees.to_radians()))
}
