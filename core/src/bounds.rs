//! The box around some points.

use alloc::vec::Vec;
use core::array::from_fn;

use crate::vector::{Vector, sub};
use crate::{Pack, Reader, Result};

/// The least and the greatest coordinates.
#[doc(hidden)]
#[derive(Clone, Copy, PartialEq)]
pub struct Bounds {
    pub low: Vector,
    pub high: Vector,
}

/// Around no point.
impl Default for Bounds {
    fn default() -> Self {
        Self { low: [f64::INFINITY; 3], high: [f64::NEG_INFINITY; 3] }
    }
}

impl Bounds {
    #[inline]
    pub fn around(points: impl IntoIterator<Item = Vector>) -> Self {
        let mut bounds = Self::default();
        points.into_iter().for_each(|point| bounds.cover(point));
        bounds
    }

    #[inline]
    pub fn cover(&mut self, point: Vector) {
        *self = self.join(Self { low: point, high: point });
    }

    /// Around both. A NaN in `other` is passed over, in one instruction where `min` takes several.
    #[inline]
    #[must_use]
    pub fn join(self, other: Self) -> Self {
        let pick = |ours: f64, theirs: f64, better: bool| if better { theirs } else { ours };
        Self {
            low: from_fn(|k| pick(self.low[k], other.low[k], other.low[k] < self.low[k])),
            high: from_fn(|k| pick(self.high[k], other.high[k], other.high[k] > self.high[k])),
        }
    }

    /// The length along each axis, which is zero around no point.
    pub fn size(self) -> Vector {
        sub(self.high, self.low).map(|length| length.max(0.0))
    }
}

impl Pack for Bounds {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.low, self.high).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        input.read().map(|(low, high)| Self { low, high })
    }
}
