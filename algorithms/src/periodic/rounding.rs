//! How coarsely coordinates were rounded, as their digits tell.

use meshloom_core::vector::{Vector, norm};
use meshloom_core::{Bounds, Pack, Reader, Result};
use num_traits::Float;

/// With fewer significant digits, coordinates are round by design, as those of a grid are.
const FEWEST_DIGITS: u8 = 4;
/// With more, they count as exact.
const MOST_DIGITS: u8 = 13;

/// What some points have in common.
#[derive(Clone, Copy)]
pub struct Rounding {
    /// How many significant decimal digits they need.
    digits: u8,
    /// Whether single precision holds them all.
    single: bool,
    bounds: Bounds,
}

impl Rounding {
    /// Looks at every coordinate, unless the first few show them to be exact.
    pub fn of(points: impl IntoIterator<Item = Vector>) -> Self {
        let mut all = Self { digits: 1, single: true, bounds: Bounds::default() };
        for point in points {
            all.bounds.cover(point);
            for x in point.into_iter().filter(|&x| x != 0.0) {
                let single = f64::from(x as f32) == x;
                all.single &= single;
                while all.digits <= MOST_DIGITS && !has_digits(x, all.digits, single) {
                    all.digits += 1;
                }
            }
            if all.digits > MOST_DIGITS {
                break;
            }
        }
        all
    }

    /// That of both sets of points.
    #[must_use]
    pub fn join(self, other: Self) -> Self {
        let (digits, bounds) = (self.digits.max(other.digits), self.bounds.join(other.bounds));
        Self { digits, single: self.single && other.single, bounds }
    }

    /// The spacing of the values that the largest coordinates could have had. It is zero if they
    /// seem exact, or if it would be over a thousandth of their extent.
    pub fn step(self) -> f64 {
        let Bounds { low, high } = self.bounds;
        let reach = low.into_iter().chain(high).fold(0.0, |reach: f64, x| reach.max(x.abs()));
        let binary = if self.single { reach * f64::from(f32::EPSILON) } else { 0.0 };
        let step = binary.max(last_place(reach * (1.0 - 1e-9), self.digits));
        let rounded = (FEWEST_DIGITS..=MOST_DIGITS).contains(&self.digits);
        if rounded && step <= 1e-3 * norm(self.bounds.size()) { step } else { 0.0 }
    }

    /// Whether single precision holds them all.
    pub fn is_single(self) -> bool {
        self.single
    }

    /// How far rounding may have put a point from the image of another.
    pub fn distance(self) -> f64 {
        norm([self.step(); 3])
    }
}

impl Pack for Rounding {
    fn pack(&self, out: &mut alloc::vec::Vec<u8>) {
        (self.digits, self.single, self.bounds).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        input.read().map(|(digits, single, bounds)| Self { digits, single, bounds })
    }
}

/// The value of the last of that many significant `digits` of `x`.
fn last_place(x: f64, digits: u8) -> f64 {
    let first = Float::floor(Float::log10(x.abs())).clamp(-290.0, 290.0) as i32;
    Float::powi(10.0, first + 1 - i32::from(digits))
}

fn has_digits(x: f64, digits: u8, single: bool) -> bool {
    let noise = if single { f64::from(f32::EPSILON) / 2.0 } else { 16.0 * f64::EPSILON };
    let steps = x / last_place(x, digits);
    (steps - Float::round(steps)).abs() <= noise * steps.abs()
}
