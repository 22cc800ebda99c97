//! A cursor over words and numbers, in text or binary.

use meshloom_core::{Error, Result, ensure, error};

use crate::text::{self, excerpt};

/// How numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Encoding {
    Text,
    /// With `wide` sizes of 8 bytes, or else 4.
    Binary {
        big_endian: bool,
        wide: bool,
    },
}

/// Reads a file from start to end. Its errors name the cause; [`place`](Self::place) adds where.
pub(crate) struct Scanner<'a> {
    bytes: &'a [u8],
    at: usize,
    pub encoding: Encoding,
}

/// Control characters count as space, which takes in the end-of-file mark of old editors.
#[inline(always)]
fn is_space(byte: u8) -> bool {
    byte <= b' '
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8], encoding: Encoding) -> Self {
        Self { bytes, at: 0, encoding }
    }

    /// Puts the line, or the offset in a binary file, before an error.
    pub fn place(&self, error: Error) -> Error {
        match self.encoding {
            Encoding::Text => {
                let at = self.at.min(self.bytes.trim_ascii_end().len());
                error.at(format_args!("line {}", text::line_at(self.bytes, at)))
            }
            Encoding::Binary { .. } => error.at(format_args!("byte {}", self.at)),
        }
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    /// Skips space and gives the next byte, without taking it.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            let byte = *self.bytes.get(self.at)?;
            if !is_space(byte) {
                return Some(byte);
            }
            self.at += 1;
        }
    }

    /// The next run of anything but space, which is empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.peek();
        let rest = self.rest();
        let length = rest.iter().position(|&byte| is_space(byte)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// The rest of the line, without the space around it or its end.
    pub fn line(&mut self) -> &'a [u8] {
        let rest = self.rest();
        let length = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        self.at += length;
        rest[..length].trim_ascii()
    }

    /// Steps over the end of a line of text if binary data follows it.
    pub fn enter_data(&mut self) {
        if self.encoding != Encoding::Text {
            self.at += memchr::memchr(b'\n', self.rest()).map_or(0, |length| length + 1);
        }
    }

    /// The next `count` bytes.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let bytes = self.rest().get(..count).ok_or_else(cut_short)?;
        self.at += count;
        Ok(bytes)
    }

    /// The next `N` bytes, least significant first.
    #[inline(always)]
    fn binary<const N: usize>(&mut self, big_endian: bool) -> Result<[u8; N]> {
        let mut bytes = *self.rest().first_chunk::<N>().ok_or_else(cut_short)?;
        self.at += N;
        if big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    /// An integer that is not negative.
    #[inline(always)]
    pub fn size(&mut self) -> Result<u64> {
        match self.encoding {
            Encoding::Text => self.text_size(),
            Encoding::Binary { big_endian, wide: true } => {
                self.binary(big_endian).map(u64::from_le_bytes)
            }
            Encoding::Binary { big_endian, .. } => {
                Ok(u32::from_le_bytes(self.binary(big_endian)?).into())
            }
        }
    }

    /// A signed integer of 4 bytes.
    #[inline]
    pub fn int(&mut self) -> Result<i32> {
        match self.encoding {
            Encoding::Text => self.text_int(),
            Encoding::Binary { big_endian, .. } => self.binary(big_endian).map(i32::from_le_bytes),
        }
    }

    /// A real of 8 bytes.
    #[inline(always)]
    pub fn real(&mut self) -> Result<f64> {
        match self.encoding {
            Encoding::Text => self.text_real(),
            Encoding::Binary { big_endian, .. } => self.binary(big_endian).map(f64::from_le_bytes),
        }
    }

    /// Three finite coordinates.
    #[inline]
    pub fn point(&mut self) -> Result<[f64; 3]> {
        let point = [self.real()?, self.real()?, self.real()?];
        ensure!(point.iter().all(|x| x.is_finite()), Format, "the point {point:?} is not finite");
        Ok(point)
    }

    pub fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.real().map(drop))
    }

    /// How many items follow, each of `numbers` numbers or more.
    pub fn count(&mut self, numbers: usize) -> Result<usize> {
        let count = self.size()?;
        self.fitting(count, numbers)
    }

    /// Refuses a count that the rest of the file cannot hold, so that it is safe to allocate for.
    pub fn fitting(&self, count: u64, numbers: usize) -> Result<usize> {
        // A number takes at least a digit and a space.
        let most = self.rest().len().div_ceil(2) / numbers.max(1);
        ensure!(
            count <= most as u64,
            Format,
            "a count of {count} is more than the rest of the file holds: it is wrong, or the file is cut short"
        );
        Ok(count as usize)
    }

    /// Most of a mesh file is small integers. Up to seven digits are converted at once, without a
    /// branch on their number.
    #[inline(always)]
    pub fn text_size(&mut self) -> Result<u64> {
        const ONES: u64 = u64::MAX / 255;
        self.peek();
        if let Some(chunk) = self.rest().first_chunk::<8>() {
            let chunk = u64::from_le_bytes(*chunk);
            let digits = chunk ^ (ONES * 0x30);
            let others = (digits.wrapping_add(ONES * 0x76) | digits) & (ONES * 0x80);
            let bits = others.trailing_zeros() & !7;
            if (8..64).contains(&bits) && is_space((chunk >> bits) as u8) {
                self.at += bits as usize / 8;
                let digits = digits << (64 - bits);
                let pairs = (digits.wrapping_mul(10) + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
                let fours = (pairs.wrapping_mul(100) + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
                return Ok((fours.wrapping_mul(10_000) + (fours >> 32)) & 0xffff_ffff);
            }
        }
        self.whole("a whole number that is not negative")
    }

    #[inline]
    pub fn text_int(&mut self) -> Result<i32> {
        self.whole("a whole number of 32 bits")
    }

    /// An integer in any spelling, such as `+3` or the `3.0e+00` that NumPy writes.
    #[inline(never)]
    pub fn whole<N: TryFrom<i128>>(&mut self, wanted: &str) -> Result<N> {
        let word = self.word();
        whole(word)
            .and_then(|value| value.try_into().ok())
            .ok_or_else(|| self.expected(wanted, word))
    }

    #[inline(always)]
    pub fn text_real(&mut self) -> Result<f64> {
        self.peek();
        let rest = self.rest();
        match fast_float2::parse_partial(rest) {
            Ok((value, length)) if rest.get(length).is_none_or(|&byte| is_space(byte)) => {
                self.at += length;
                Ok(value)
            }
            _ => self.fortran_real(),
        }
    }

    #[cold]
    fn fortran_real(&mut self) -> Result<f64> {
        let word = self.word();
        let respelled: Vec<u8> =
            word.iter().map(|&c| if c | 0x20 == b'd' { b'e' } else { c }).collect();
        fast_float2::parse(respelled).map_err(|_| self.expected("a number", word))
    }

    /// The error for finding `word` in place of what was `wanted`.
    #[cold]
    pub fn expected(&self, wanted: &str, word: &[u8]) -> Error {
        match self.rest() {
            [] if word.is_empty() => error!(Format, "the file is cut short: expected {wanted}"),
            _ => error!(Format, "expected {wanted} but found {}", excerpt(word)),
        }
    }
}

/// The value of a word that spells an integer exactly.
pub(crate) fn whole(word: &[u8]) -> Option<i128> {
    let word = str::from_utf8(word).ok()?;
    let exact = |real: &f64| real.fract() == 0.0 && real.abs() < 2f64.powi(53);
    word.parse().ok().or_else(|| word.parse().ok().filter(exact).map(|real| real as i128))
}

#[cold]
fn cut_short() -> Error {
    error!(Format, "the file is cut short")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_of_every_length_agree_with_the_standard_parser() {
        for digits in ["12345678909876543210", "99999999999999999", "0000000007", "10000000000"] {
            for (length, after) in
                (1..=digits.len()).flat_map(|n| ["", " ", "\r\n1 2 3 4"].map(|a| (n, a)))
            {
                let text = format!(" \t{}{after}", &digits[..length]);
                let mut scanner = Scanner::new(text.as_bytes(), Encoding::Text);
                assert_eq!(scanner.size().ok(), digits[..length].parse().ok(), "{text:?}");
                assert_eq!(scanner.rest(), after.as_bytes());
            }
        }
    }

    #[test]
    fn a_number_ends_at_a_space() {
        for text in
            ["12x4 5 6 7 8", "1.5 2 3 4 5", "-1 2 3 4 5", "12:3 4 5 6 7", "1é 2 3 4 5", "1e30"]
        {
            assert!(Scanner::new(text.as_bytes(), Encoding::Text).size().is_err(), "{text}");
        }
        assert!(Scanner::new(b"0,5 1", Encoding::Text).real().is_err());
        assert_eq!(Scanner::new(b"2.5D-1", Encoding::Text).real(), Ok(0.25));
    }
}
