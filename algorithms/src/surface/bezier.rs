//! Cubic curves and triangles with given tangents or normals at their corners.

use meshloom_core::vector::{Vector, add, dot, norm, scale, sub};

/// Zero for a vector without a direction.
pub(super) fn unit(vector: Vector) -> Vector {
    let length = norm(vector);
    if length > 0.0 && length.is_finite() { scale(vector, 1.0 / length) } else { [0.0; 3] }
}

/// How the two inner control points of a cubic lie off the thirds of its chord.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Bow(pub [Vector; 2]);

impl Bow {
    /// For unit `tangents` of either sign. Where one is zero, the curve leaves along the chord.
    /// The arms have the length that makes the cubic follow a circle to sixth order.
    pub fn along(chord: Vector, tangents: [Vector; 2]) -> Self {
        let length = norm(chord);
        let [first, second] = tangents.map(|tangent| {
            let cosine = dot(tangent, chord) / length;
            let arm = scale(tangent, (2.0 * length / (3.0 + 3.0 * cosine.abs())).copysign(cosine));
            if cosine.abs() > 0.0 { sub(arm, scale(chord, 1.0 / 3.0)) } else { [0.0; 3] }
        });
        Self([first, scale(second, -1.0)])
    }

    /// For a curve on a surface with these unit `normals`, of either sign or zero.
    pub fn across(chord: Vector, normals: [Vector; 2]) -> Self {
        Self::along(chord, normals.map(|n| unit(sub(chord, scale(n, dot(chord, n))))))
    }

    /// How far the curve is from its chord at `t`, which runs from 0 to 1.
    pub fn at(&self, t: f64) -> Vector {
        scale(add(scale(self.0[0], 1.0 - t), scale(self.0[1], t)), 3.0 * t * (1.0 - t))
    }
}

/// How far a triangle is from its plane at barycentric `weights`, given the bow of the side that
/// starts at each corner. The inner control point is the one that reproduces quadratics.
pub(super) fn lift(bows: &[Bow; 3], weights: [f64; 3]) -> Vector {
    let inner = 1.5 * weights[0] * weights[1] * weights[2];
    (0..3).fold([0.0; 3], |sum, side| {
        let (u, v, Bow([first, second])) = (weights[side], weights[(side + 1) % 3], bows[side]);
        add(sum, add(scale(first, 3.0 * u * u * v + inner), scale(second, 3.0 * u * v * v + inner)))
    })
}

/// The point at `t`, from 0 to 1, of the curve with these unit `tangents` of either sign, and the
/// unit tangent there. Zero tangents give the straight line, and a zero tangent.
pub(crate) fn on_segment(points: [Vector; 2], tangents: [Vector; 2], t: f64) -> (Vector, Vector) {
    let chord = sub(points[1], points[0]);
    let straight = add(points[0], scale(chord, t));
    if tangents == [[0.0; 3]; 2] {
        return (straight, [0.0; 3]);
    }
    let bow @ Bow([first, second]) = Bow::along(chord, tangents);
    let turn = add(scale(first, (1.0 - t) * (1.0 - 3.0 * t)), scale(second, t * (2.0 - 3.0 * t)));
    (add(straight, bow.at(t)), unit(add(chord, scale(turn, 3.0))))
}

/// The point at barycentric `weights` of the patch with these unit `normals` of either sign, and
/// the unit normal there, to the side of the first. Along a side, both depend on its ends alone.
pub(crate) fn on_triangle(
    points: [Vector; 3],
    normals: [Vector; 3],
    weights: [f64; 3],
) -> (Vector, Vector) {
    let mut normals = normals;
    for corner in 1..3 {
        normals[corner] = scale(normals[corner], 1f64.copysign(dot(normals[corner], normals[0])));
    }
    let (mut bows, mut straight, mut normal) = ([Bow::default(); 3], points[0], [0.0; 3]);
    for (from, to) in [(0, 1), (1, 2), (2, 0)] {
        let chord = sub(points[to], points[from]);
        bows[from] = Bow::across(chord, [normals[from], normals[to]]);
        straight = add(straight, scale(sub(points[from], points[0]), weights[from]));
        // The normal is quadratic, so that it can follow an inflection.
        let (sum, along) = (add(normals[from], normals[to]), unit(chord));
        let middle = unit(sub(sum, scale(along, 1.5 * dot(sum, along))));
        normal = add(normal, scale(normals[from], weights[from] * (2.0 * weights[from] - 1.0)));
        normal = add(normal, scale(middle, 4.0 * weights[from] * weights[to]));
    }
    (add(straight, lift(&bows, weights)), unit(normal))
}
