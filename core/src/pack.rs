//! Values as little-endian bytes, for messages and attached data.

use alloc::{string::String, vec::Vec};

use crate::{Error, ErrorKind, Result, ensure, error};

/// A value that can be sent between parts. Implement it to use your own type in a tag.
///
/// ```
/// use meshloom::{Pack, Reader, Result};
///
/// #[derive(Debug, PartialEq)]
/// struct Material { name: String, density: f64 }
///
/// impl Pack for Material {
///     fn pack(&self, out: &mut Vec<u8>) {
///         self.name.pack(out);
///         self.density.pack(out);
///     }
///     fn unpack(input: &mut Reader<'_>) -> Result<Self> {
///         Ok(Self { name: input.read()?, density: input.read()? })
///     }
/// }
///
/// let steel = Material { name: "steel".into(), density: 7850.0 };
/// assert_eq!(Reader::new(&steel.packed()).read(), Ok(steel));
/// ```
pub trait Pack: Sized {
    /// Appends the value to `out`.
    fn pack(&self, out: &mut Vec<u8>);

    /// Reads back what [`pack`](Self::pack) wrote.
    fn unpack(input: &mut Reader<'_>) -> Result<Self>;

    /// The value in a buffer of its own.
    fn packed(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.pack(&mut out);
        out
    }
}

/// A cursor over packed values. Reading past the end is an error.
#[derive(Clone, Debug)]
pub struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// Starts at the first byte.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// The next value.
    #[inline]
    pub fn read<V: Pack>(&mut self) -> Result<V> {
        V::unpack(self)
    }

    /// The next `count` bytes.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let Some((head, rest)) = self.0.split_at_checked(count) else {
            return Err(cut_short(count, self.0.len()));
        };
        self.0 = rest;
        Ok(head)
    }

    /// How many bytes are left.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether everything has been read.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

#[cold]
fn cut_short(wanted: usize, left: usize) -> crate::Error {
    error!(Format, "the data is cut short: {wanted} bytes are needed and {left} are left")
}

macro_rules! pack_numbers {
    ($($number:ty)*) => {$(
        impl Pack for $number {
            #[inline]
            fn pack(&self, out: &mut Vec<u8>) {
                out.extend_from_slice(&self.to_le_bytes());
            }

            #[inline]
            fn unpack(input: &mut Reader<'_>) -> Result<Self> {
                let mut bytes = [0; size_of::<Self>()];
                bytes.copy_from_slice(input.take(size_of::<Self>())?);
                Ok(Self::from_le_bytes(bytes))
            }
        }
    )*};
}
pack_numbers!(u8 u16 u32 u64 u128 i8 i16 i32 i64 i128 f32 f64);

impl Pack for usize {
    #[inline]
    fn pack(&self, out: &mut Vec<u8>) {
        (*self as u64).pack(out);
    }

    #[inline]
    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let value: u64 = input.read()?;
        value.try_into().map_err(|_| error!(Overflow, "{value} is too large for this machine"))
    }
}

impl Pack for bool {
    fn pack(&self, out: &mut Vec<u8>) {
        out.push(u8::from(*self));
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        Ok(input.read::<u8>()? != 0)
    }
}

impl<V: Pack + Copy + Default, const N: usize> Pack for [V; N] {
    #[inline]
    fn pack(&self, out: &mut Vec<u8>) {
        self.iter().for_each(|value| value.pack(out));
    }

    #[inline]
    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let mut values = [V::default(); N];
        for value in &mut values {
            *value = input.read()?;
        }
        Ok(values)
    }
}

impl<V: Pack> Pack for Vec<V> {
    fn pack(&self, out: &mut Vec<u8>) {
        self.len().pack(out);
        self.iter().for_each(|value| value.pack(out));
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let count: usize = input.read()?;
        // Every item takes a byte or more, so a damaged count cannot size the allocation.
        ensure!(count <= input.len(), Format, "a list of {count} items is cut short");
        let mut values = Vec::with_capacity(count.min(input.len() / size_of::<V>().max(1)));
        for _ in 0..count {
            values.push(input.read()?);
        }
        Ok(values)
    }
}

impl Pack for String {
    fn pack(&self, out: &mut Vec<u8>) {
        self.len().pack(out);
        out.extend_from_slice(self.as_bytes());
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let count = input.read()?;
        Self::from_utf8(input.take(count)?.into()).map_err(|_| error!(Format, "text is not UTF-8"))
    }
}

impl<V: Pack> Pack for Option<V> {
    fn pack(&self, out: &mut Vec<u8>) {
        self.is_some().pack(out);
        self.iter().for_each(|value| value.pack(out));
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        input.read::<bool>()?.then(|| input.read()).transpose()
    }
}

macro_rules! pack_tuples {
    ($(($($name:ident $position:tt),*))*) => {$(
        impl<$($name: Pack),*> Pack for ($($name,)*) {
            #[inline]
            fn pack(&self, out: &mut Vec<u8>) {
                $(self.$position.pack(out);)*
            }

            #[inline]
            fn unpack(input: &mut Reader<'_>) -> Result<Self> {
                Ok(($(input.read::<$name>()?,)*))
            }
        }
    )*};
}
pack_tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3));

impl Pack for Error {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.kind() as u8).pack(out);
        self.message.pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        use ErrorKind::*;
        let kinds =
            [Argument, Stale, Invalid, Overflow, Format, Unsupported, Io, Communication, Other];
        let kind = kinds.get(usize::from(input.read::<u8>()?)).copied().unwrap_or(Communication);
        Ok(Self::new(kind, input.read::<String>()?))
    }
}
