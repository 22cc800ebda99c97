//! The types in which files store numbers.

use meshloom_core::Value;

/// The type of a stored number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Number {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

/// Evaluates `$body` with `$native` standing for the Rust type of `$number`.
macro_rules! with_native {
    ($number:expr, $native:ident => $body:expr) => {
        $crate::contents::number::with_native!(@ $number, $native, $body,
            I8 i8 U8 u8 I16 i16 U16 u16 I32 i32 U32 u32 I64 i64 U64 u64 F32 f32 F64 f64)
    };
    (@ $number:expr, $native:ident, $body:expr, $($variant:ident $type:ty)*) => {
        match $number {
            $($crate::contents::number::Number::$variant => {
                type $native = $type;
                $body
            })*
        }
    };
}
pub(crate) use with_native;

impl Number {
    const ALL: [Self; 10] = {
        use Number::*;
        [I8, U8, I16, U16, I32, U32, I64, U64, F32, F64]
    };

    /// What tags and fields call the type.
    pub fn name(self) -> &'static str {
        with_native!(self, N => N::NAME)
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|number| number.name() == name)
    }

    pub fn size(self) -> usize {
        with_native!(self, N => size_of::<N>())
    }

    pub fn is_real(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// Whether [`reals`](Self::reals) is sure to change none of these numbers.
    pub fn fits_reals(self, bytes: &[u8]) -> bool {
        !matches!(self, Self::I64 | Self::U64)
            || self.integers(bytes).iter().all(|value| value.unsigned_abs() <= 1 << 53)
    }

    /// The nearest reals to little-endian numbers.
    #[allow(clippy::unnecessary_cast, reason = "the cast is needed for all types but one")]
    pub fn reals(self, bytes: &[u8]) -> Vec<f64> {
        with_native!(self, N => {
            bytes.as_chunks().0.iter().map(|bytes| N::from_le_bytes(*bytes) as f64).collect()
        })
    }

    /// Reals as the nearest little-endian numbers of this type.
    #[allow(clippy::unnecessary_cast, reason = "the cast is needed for all types but one")]
    pub fn encode(self, reals: &[f64]) -> Vec<u8> {
        with_native!(self, N => reals.iter().flat_map(|&real| (real as N).to_le_bytes()).collect())
    }

    /// Whether [`encode`](Self::encode) would change none of these reals.
    #[allow(clippy::unnecessary_cast, reason = "the cast is needed for all types but one")]
    pub fn holds(self, reals: &[f64]) -> bool {
        with_native!(self, N => reals.iter().all(|&real| real as N as f64 == real))
    }

    /// Little-endian numbers as integers. What lies past the range of `i64` becomes its nearest end.
    #[allow(clippy::unnecessary_cast, reason = "the cast is needed for all types but one")]
    pub fn integers(self, bytes: &[u8]) -> Vec<i64> {
        let narrow = |value: i128| value.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        with_native!(self, N => {
            bytes.as_chunks().0.iter().map(|bytes| narrow(N::from_le_bytes(*bytes) as i128)).collect()
        })
    }
}
