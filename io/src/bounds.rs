//! The box around some points.

use meshloom_core::vector::{Vector, sub};

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Bounds {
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
    pub fn around(points: impl IntoIterator<Item = Vector>) -> Self {
        let mut bounds = Self::default();
        points.into_iter().for_each(|point| bounds.cover(point));
        bounds
    }

    #[inline]
    pub fn cover(&mut self, point: Vector) {
        self.low = [0, 1, 2].map(|axis| self.low[axis].min(point[axis]));
        self.high = [0, 1, 2].map(|axis| self.high[axis].max(point[axis]));
    }

    /// The length along each axis, which is zero around no point.
    pub fn size(self) -> Vector {
        sub(self.high, self.low).map(|length| length.max(0.0))
    }
}
