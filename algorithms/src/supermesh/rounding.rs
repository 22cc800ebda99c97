//! How coarsely the coordinates of a mesh were stored, as the numbers themselves show.

use meshloom_core::{Result, vector::Vector};
use meshloom_parallel::Network;

use crate::Rounding as Digits;

/// The most that a coordinate may be off.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rounding {
    /// For having been stored in single or double precision.
    pub binary: f64,
    /// For having been written with few digits, or else zero.
    pub decimal: f64,
}

impl Rounding {
    /// Collective, over the points of each local part.
    pub fn of(network: &Network<'_>, parts: &[&[Vector]]) -> Result<Self> {
        let each = parts.iter().map(|points| Digits::of(points.iter().copied()));
        let coordinates = parts.iter().flat_map(|points| points.as_flattened());
        let own = (
            each.fold(Digits::of([]), Digits::join),
            coordinates.fold(0.0, |most, x| x.abs().max(most)),
        );
        let (digits, largest) = network.reduce(own, |a, b| (a.0.join(b.0), a.1.max(b.1)))?;
        let epsilon = if digits.is_single() { f32::EPSILON.into() } else { f64::EPSILON };
        Ok(Self { binary: 2.0 * epsilon * largest, decimal: digits.step() })
    }

    pub fn max(self, other: Self) -> Self {
        Self { binary: self.binary.max(other.binary), decimal: self.decimal.max(other.decimal) }
    }
}
