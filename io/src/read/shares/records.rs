//! Elements and the headings of columns as bytes, and corners as names.

use meshloom_core::{Pack, Reader, Result, Shape, error};

use crate::contents::{
    Class,
    column::{Column, Number, Role},
    elements::Elements,
};

/// The bytes of an element besides its corners, which take 8 each.
pub(super) const ELEMENT: usize = 6;

#[inline]
pub(super) fn pack(
    shape: Shape,
    class: Class,
    corners: impl IntoIterator<Item = usize>,
    out: &mut Vec<u8>,
) {
    (shape as u8, class).pack(out);
    corners.into_iter().for_each(|corner| corner.pack(out));
}

/// Adds an element to those of its dimension, and gives that.
#[inline]
pub(super) fn unpack(input: &mut Reader, out: &mut [Elements; 4]) -> Result<usize> {
    let (shape, class): (u8, Class) = input.read()?;
    let shape = Shape::ALL[usize::from(shape)];
    let corners = input.take(8 * shape.corner_count())?.as_chunks().0;
    let corners = corners.iter().map(|&bytes| u64::from_le_bytes(bytes) as usize);
    out[shape.dimension()].push(shape, corners, class);
    Ok(shape.dimension())
}

pub(super) fn unpack_all(bytes: &[u8], out: &mut [Elements; 4]) -> Result<()> {
    let mut input = Reader::new(bytes);
    while !input.is_empty() {
        unpack(&mut input, out)?;
    }
    Ok(())
}

/// A column without its rows.
#[derive(PartialEq)]
pub(super) struct Heading(pub Column);

impl Heading {
    pub fn of(column: &Column) -> Self {
        Self(column.emptied())
    }
}

impl Pack for Heading {
    fn pack(&self, out: &mut Vec<u8>) {
        let own = &self.0;
        (own.name.clone(), own.role as u8, own.dimension, own.number.name().to_owned()).pack(out);
        (own.width, own.label, own.on_elements, own.function).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        let (name, role, dimension, number): (String, u8, usize, String) = input.read()?;
        let (width, label, on_elements, function) = input.read()?;
        let role = [Role::Field, Role::Tag, Role::Set][usize::from(role)];
        let number = Number::named(&number).ok_or_else(|| error!(Format, "no type {number}"))?;
        let plain = Column::new(&name, role, dimension, number, width);
        Ok(Self(Column { label, on_elements, function, ..plain }))
    }
}

/// The positions of `ids`, by ascending id.
pub(crate) fn order_of(ids: &[u64]) -> Vec<usize> {
    let mut order: Vec<_> = ids.iter().copied().zip(0..).collect();
    order.sort_unstable();
    order.into_iter().map(|entry| entry.1).collect()
}

/// The distinct names among some corners, and the place of each among those.
pub(super) struct Distinct {
    /// Ascending.
    pub names: Vec<usize>,
    /// If the names lie close: for each 64 from the first on, a bit for each that is there, and how
    /// many are before them. That is several times faster than sorting and searching.
    words: Vec<(u64, usize)>,
}

impl Distinct {
    pub fn of(corners: &[usize]) -> Self {
        let (low, high) =
            corners.iter().fold((usize::MAX, 0), |(low, high), &i| (low.min(i), high.max(i)));
        if high.saturating_sub(low) / 64 >= corners.len() {
            let mut names = corners.to_vec();
            names.sort_unstable();
            names.dedup();
            return Self { names, words: Vec::new() };
        }
        let (mut words, mut names) = (vec![(0u64, 0); (high - low) / 64 + 1], Vec::new());
        corners.iter().for_each(|name| words[(name - low) / 64].0 |= 1 << ((name - low) % 64));
        for (word, (bits, before)) in words.iter_mut().enumerate() {
            *before = names.len();
            let mut rest = *bits;
            while rest != 0 {
                names.push(low + 64 * word + rest.trailing_zeros() as usize);
                rest &= rest - 1;
            }
        }
        Self { names, words }
    }

    /// Of a name that is there.
    #[inline]
    pub fn place(&self, name: usize) -> usize {
        let offset = name - self.names[0];
        match self.words.get(offset / 64) {
            Some(&(bits, before)) => {
                before + (bits & ((1 << (offset % 64)) - 1)).count_ones() as usize
            }
            None => self.names.partition_point(|&other| other < name),
        }
    }
}
