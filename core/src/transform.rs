//! The maps that take one periodic boundary onto another.

use core::array::from_fn;

use num_traits::Float;

use crate::vector::{self, Vector};
use crate::{Pack, Reader, Result, error};

/// Linear parts that differ by less are the same one, rounded differently. It is a turn of 0.006°.
const SAME_TURN: f64 = 1e-4;

/// An affine map of space: a translation, a rotation, or any product of them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transform {
    /// By rows.
    linear: [Vector; 3],
    offset: Vector,
}

impl Transform {
    /// The map that moves nothing.
    pub const IDENTITY: Self = Self::translation([0.0; 3]);

    /// Moves every point by `offset`.
    pub const fn translation(offset: Vector) -> Self {
        Self { linear: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], offset }
    }

    /// Turns by `radians` about the line through `point` along `axis`, by the right-hand rule.
    pub fn rotation(point: Vector, axis: Vector, radians: f64) -> Self {
        let axis = vector::scale(axis, 1.0 / vector::norm(axis));
        let (sin, cos) = Float::sin_cos(radians);
        let linear = from_fn(|i| {
            let unit = Self::IDENTITY.linear[i];
            let across = vector::cross(unit, axis);
            from_fn(|j| cos * unit[j] + sin * across[j] + (1.0 - cos) * axis[i] * axis[j])
        });
        Self::taking(linear, point, point)
    }

    /// The map whose matrix in homogeneous coordinates starts with these rows, as Gmsh gives them.
    pub fn affine(rows: [[f64; 4]; 3]) -> Self {
        Self { linear: rows.map(|[x, y, z, _]| [x, y, z]), offset: rows.map(|row| row[3]) }
    }

    /// What [`affine`](Self::affine) takes.
    pub fn rows(&self) -> [[f64; 4]; 3] {
        from_fn(|i| from_fn(|j| self.linear[i].get(j).copied().unwrap_or(self.offset[i])))
    }

    /// Where `point` goes.
    #[inline]
    pub fn apply(&self, point: Vector) -> Vector {
        vector::add(self.apply_to_vector(point), self.offset)
    }

    /// Where a direction, such as a velocity, goes: it turns but does not move.
    #[inline]
    pub fn apply_to_vector(&self, direction: Vector) -> Vector {
        self.linear.map(|row| vector::dot(row, direction))
    }

    /// This map followed by `next`.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        let columns: [Vector; 3] = from_fn(|j| self.linear.map(|row| row[j]));
        let linear = next.linear.map(|row| columns.map(|column| vector::dot(row, column)));
        Self { linear, offset: next.apply(self.offset) }
    }

    /// The map that undoes this one. It is not finite if there is none.
    #[must_use]
    pub fn inverse(&self) -> Self {
        let ([a, b, c], determinant) = (self.linear, self.determinant());
        let columns = [vector::cross(b, c), vector::cross(c, a), vector::cross(a, b)];
        let linear = from_fn(|i| columns.map(|column| column[i] / determinant));
        Self::taking(linear, self.offset, [0.0; 3])
    }
}

#[doc(hidden)]
impl Transform {
    /// The map with these rows as its linear part that takes `from` to `to`.
    pub fn taking(linear: [Vector; 3], from: Vector, to: Vector) -> Self {
        Self { linear, offset: vector::sub(to, linear.map(|row| vector::dot(row, from))) }
    }

    pub fn determinant(&self) -> f64 {
        vector::dot(self.linear[0], vector::cross(self.linear[1], self.linear[2]))
    }

    /// Whether the two differ by no more than a translation.
    pub fn turns_like(&self, other: &Self) -> bool {
        let mut entries = self.linear.as_flattened().iter().zip(other.linear.as_flattened());
        entries.all(|(a, b)| (a - b).abs() <= SAME_TURN)
    }

    pub fn is_translation(&self) -> bool {
        self.turns_like(&Self::IDENTITY)
    }

    /// How far from `to` it takes `from`.
    #[inline]
    pub fn miss(&self, from: Vector, to: Vector) -> f64 {
        vector::norm(vector::sub(self.apply(from), to))
    }

    /// The rows with one sign for zero, to store and to sort by.
    pub fn to_bits(&self) -> [[u64; 4]; 3] {
        self.rows().map(|row| row.map(|value| (value + 0.0).to_bits()))
    }
}

/// Checkpoints hold this form: a code, then nothing, the offset, or all rows.
impl Pack for Transform {
    #[inline]
    fn pack(&self, out: &mut alloc::vec::Vec<u8>) {
        if self.linear != Self::IDENTITY.linear {
            (2u8, self.to_bits()).pack(out);
        } else if self.offset != [0.0; 3] {
            (1u8, self.to_bits().map(|row| row[3])).pack(out);
        } else {
            out.push(0);
        }
    }

    #[inline]
    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        match input.read::<u8>()? {
            0 => Ok(Self::IDENTITY),
            1 => input.read().map(Self::translation),
            2 => input.read().map(Self::affine),
            code => Err(error!(Format, "no transform has code {code}")),
        }
    }
}
