//! The pieces that a checkpoint is made of: words of 8 bytes, strings and arrays, little-endian.

use meshloom_core::{Pack, Reader, Result, Shape, Shape::*, error};

use crate::read::scan::{Encoding, Scanner};

/// A shape's number is its position here.
pub(super) const SHAPES: [Shape; 8] =
    [Point, Line, Triangle, Quadrilateral, Tetrahedron, Hexahedron, Prism, Pyramid];

/// The number of an item of a table.
pub(super) fn code<V: PartialEq>(table: &[V], value: V) -> Result<usize> {
    let position = table.iter().position(|item| *item == value);
    position.ok_or_else(|| {
        error!(Unsupported, "the mesh holds something that checkpoints have no number for")
    })
}

#[derive(Default)]
pub(super) struct Output(pub Vec<u8>);

impl Output {
    pub fn word(&mut self, value: usize) -> &mut Self {
        self.array([(value as u64).to_le_bytes()])
    }

    pub fn tag(&mut self, value: i64) -> &mut Self {
        self.array([value.to_le_bytes()])
    }

    /// Bytes after their count.
    pub fn string(&mut self, bytes: &[u8]) -> &mut Self {
        self.word(bytes.len()).0.extend_from_slice(bytes);
        self
    }

    #[inline]
    pub fn array<const N: usize>(&mut self, items: impl IntoIterator<Item = [u8; N]>) -> &mut Self {
        items.into_iter().for_each(|item| self.0.extend_from_slice(&item));
        self
    }
}

pub(super) struct Input<'a>(pub Scanner<'a>);

impl<'a> Input<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(Scanner::new(bytes, Encoding::Binary { big_endian: false, wide: true }))
    }

    pub fn word(&mut self) -> Result<usize> {
        let word = self.0.size()?;
        word.try_into().map_err(|_| error!(Overflow, "{word} is too large for this machine"))
    }

    pub fn tag(&mut self) -> Result<i64> {
        self.0.size().map(u64::cast_signed)
    }

    /// The item of a table that the next word numbers.
    pub fn choice<V: Copy>(&mut self, table: &[V], what: &str) -> Result<V> {
        let code = self.word()?;
        table.get(code).copied().ok_or_else(|| error!(Format, "there is no {what} {code}"))
    }

    pub fn string(&mut self) -> Result<&'a [u8]> {
        let length = self.word()?;
        self.0.take(length)
    }

    pub fn text(&mut self) -> Result<String> {
        str::from_utf8(self.string()?)
            .map(String::from)
            .map_err(|_| error!(Format, "a name is not UTF-8"))
    }

    /// A string that holds a table of sets or of tags, whose packed form is fixed.
    pub fn packed<V: Pack>(&mut self) -> Result<V> {
        Reader::new(self.string()?).read()
    }

    pub fn array<const N: usize>(&mut self, count: usize) -> Result<&'a [[u8; N]]> {
        Ok(self.0.take(count.saturating_mul(N))?.as_chunks().0)
    }

    /// A count, and that many items of a word or more.
    pub fn list<V>(&mut self, mut item: impl FnMut(&mut Self) -> Result<V>) -> Result<Vec<V>> {
        (0..self.0.count(4)?).map(|_| item(self)).collect()
    }

    pub fn finish(&self) -> Result<()> {
        let left = self.0.rest().len();
        if left == 0 { Ok(()) } else { Err(error!(Format, "{left} bytes are left over")) }
    }
}
