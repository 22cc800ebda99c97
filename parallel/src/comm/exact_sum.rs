//! Sums of floats without rounding, in the manner of Neal's small superaccumulator (2015).

use alloc::vec::Vec;

use meshloom_core::{Pack, Reader, Result, ensure};

/// The 2,098 bit positions of finite values, and room for 2^64 of the largest.
const DIGITS: usize = 68;
const FRACTION: u64 = (1 << 52) - 1;
/// An addition changes a digit by less than 2^52, so this many fit in an `i64`.
const ADDITIONS_PER_CARRY: u16 = 2000;

/// A sum of `f64` values that is exact until it is read, so that neither the order of the terms
/// nor how they were spread over parts, ranks and threads changes a bit of it.
#[derive(Clone, Debug)]
pub struct ExactSum {
    /// Digit `i` counts units of 2^(32 i - 1074). Carries are put off.
    digits: [i64; DIGITS],
    additions: u16,
    /// The sum of the terms that are not finite.
    special: f64,
}

impl Default for ExactSum {
    fn default() -> Self {
        Self::new()
    }
}

impl ExactSum {
    /// Zero.
    pub const fn new() -> Self {
        Self { digits: [0; DIGITS], additions: 0, special: 0.0 }
    }

    /// Adds a term.
    #[inline]
    pub fn add(&mut self, term: f64) {
        let bits = term.to_bits();
        let exponent = (bits >> 52) as usize & 0x7ff;
        if exponent == 0x7ff {
            self.special += term;
            return;
        }
        let mantissa = bits & FRACTION | u64::from(exponent != 0) << 52;
        let position = exponent.saturating_sub(1);
        let (digit, shift) = (position / 32, position % 32);
        // Signs of real data are unpredictable, so negate without a branch.
        let sign = bits as i64 >> 63;
        self.digits[digit] += (i64::from((mantissa << shift) as u32) ^ sign) - sign;
        self.digits[digit + 1] += ((mantissa >> (32 - shift)) as i64 ^ sign) - sign;
        self.additions += 1;
        if self.additions == ADDITIONS_PER_CARRY {
            self.carry();
        }
    }

    /// Adds every term of `other`.
    pub fn merge(&mut self, other: &Self) {
        self.carry();
        self.digits.iter_mut().zip(&other.digits).for_each(|(digit, other)| *digit += other);
        self.carry();
        self.special += other.special;
    }

    /// The nearest `f64`, ties to even; an exact zero is positive. It is NaN if a term was, or if
    /// there were infinities of both signs.
    pub fn value(&self) -> f64 {
        if self.special != 0.0 {
            // The sign and payload of a computed NaN depend on the order of the terms.
            return if self.special.is_nan() { f64::NAN } else { self.special };
        }
        let (negative, digits) = self.sign_and_magnitude();
        let magnitude = round(&digits);
        if negative { -magnitude } else { magnitude }
    }

    /// Brings every digit but the last, which keeps the sign, into 0..2^32.
    fn carry(&mut self) {
        for i in 0..DIGITS - 1 {
            self.digits[i + 1] += self.digits[i] >> 32;
            self.digits[i] &= 0xffff_ffff;
        }
        self.additions = 0;
    }

    fn sign_and_magnitude(&self) -> (bool, [u32; DIGITS]) {
        let mut sum = self.clone();
        sum.carry();
        let negative = sum.digits[DIGITS - 1] < 0;
        if negative {
            sum.digits.iter_mut().for_each(|digit| *digit = -*digit);
            sum.carry();
        }
        (negative, sum.digits.map(|digit| digit as u32))
    }
}

fn round(digits: &[u32; DIGITS]) -> f64 {
    let Some(top) = digits.iter().rposition(|&digit| digit != 0) else { return 0.0 };
    // Three digits hold the mantissa and the rounding bit; the rest can only break a tie.
    let low = top.saturating_sub(2);
    let head = digits[low..=top].iter().rfold(0, |head, &digit| head << 32 | u128::from(digit));
    let head = head | u128::from(digits[..low].iter().any(|&digit| digit != 0));
    let dropped = head.ilog2().saturating_sub(52);
    let (mantissa, rest) = ((head >> dropped) as u64, head & ((1 << dropped) - 1));
    let up = 2 * rest + u128::from(mantissa & 1) > 1 << dropped;
    // The mantissa's leading bit adds one to the exponent field, as does a carry out of it.
    let exponent = 32 * low as u64 + u64::from(dropped);
    let bits = (exponent << 52) + mantissa + u64::from(up);
    f64::from_bits(bits.min(f64::INFINITY.to_bits()))
}

impl Extend<f64> for ExactSum {
    fn extend<I: IntoIterator<Item = f64>>(&mut self, terms: I) {
        terms.into_iter().for_each(|term| self.add(term));
    }
}

impl FromIterator<f64> for ExactSum {
    fn from_iter<I: IntoIterator<Item = f64>>(terms: I) -> Self {
        let mut sum = Self::new();
        sum.extend(terms);
        sum
    }
}

/// Only the run of digits that are not zero is sent: about 30 bytes for terms of similar size.
impl Pack for ExactSum {
    fn pack(&self, out: &mut Vec<u8>) {
        let (negative, digits) = self.sign_and_magnitude();
        let start = digits.iter().position(|&digit| digit != 0).unwrap_or(0);
        let end = digits.iter().rposition(|&digit| digit != 0).map_or(0, |top| top + 1);
        let special = if self.special.is_nan() { f64::NAN } else { self.special };
        (special, negative, start as u8, end as u8).pack(out);
        digits[start..end].iter().for_each(|digit| digit.pack(out));
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (special, negative, start, end): (f64, bool, u8, u8) = input.read()?;
        let (start, end) = (usize::from(start), usize::from(end));
        ensure!(start <= end && end <= DIGITS, Format, "an exact sum is damaged");
        let mut sum = Self { special, ..Self::new() };
        for digit in &mut sum.digits[start..end] {
            *digit = i64::from(input.read::<u32>()?) * if negative { -1 } else { 1 };
        }
        Ok(sum)
    }
}
