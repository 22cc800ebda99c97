//! Named values on the points of a file, or on its elements of one dimension.

use meshloom_core::{Map, Value};

use crate::contents::ABSENT;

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
        $crate::contents::column::with_native!(@ $number, $native, $body,
            I8 i8 U8 u8 I16 i16 U16 u16 I32 i32 U32 u32 I64 i64 U64 u64 F32 f32 F64 f64)
    };
    (@ $number:expr, $native:ident, $body:expr, $($variant:ident $type:ty)*) => {
        match $number {
            $($crate::contents::column::Number::$variant => {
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

    /// Little-endian numbers as integers. What lies past the range of `i64` becomes its nearest end.
    #[allow(clippy::unnecessary_cast, reason = "the cast is needed for all types but one")]
    pub fn integers(self, bytes: &[u8]) -> Vec<i64> {
        let narrow = |value: i128| value.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        with_native!(self, N => {
            bytes.as_chunks().0.iter().map(|bytes| narrow(N::from_le_bytes(*bytes) as i128)).collect()
        })
    }
}

/// What a column becomes in a mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    /// Values on every entity of the dimension. Columns of one name make one field.
    Field,
    /// Values on some entities.
    Tag,
}

/// Rows of `width` numbers.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    pub name: String,
    pub role: Role,
    /// 0 for the points, or else the dimension of the elements.
    pub dimension: usize,
    pub number: Number,
    pub width: usize,
    /// Whom each row belongs to, unless all have one. Of two rows for one holder the later counts.
    pub holders: Option<Vec<usize>>,
    /// Little-endian.
    pub bytes: Vec<u8>,
}

impl Column {
    /// A column without rows, to [`push`](Self::push) them to.
    pub fn new(name: &str, role: Role, dimension: usize, number: Number, width: usize) -> Self {
        let (name, holders) = (name.into(), Some(Vec::new()));
        Self { name, role, dimension, number, width, holders, bytes: Vec::new() }
    }

    pub fn row_size(&self) -> usize {
        self.width * self.number.size()
    }

    pub fn push(&mut self, holder: usize, row: &[u8]) {
        self.holders.get_or_insert_default().push(holder);
        self.bytes.extend_from_slice(row);
    }

    /// Each row and its holder.
    pub fn rows(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let holder = |i: usize| self.holders.as_ref().map_or(i, |holders| holders[i]);
        self.bytes.chunks_exact(self.row_size()).enumerate().map(move |(i, row)| (holder(i), row))
    }

    /// Whether each of `count` holders has a row.
    pub fn covers(&self, count: usize) -> bool {
        let mut covered = vec![false; count];
        self.rows().for_each(|(holder, _)| covered[holder] = true);
        !covered.contains(&false)
    }

    /// Follows a renumbering of the holders: `kept` lists the old indices and `places` the new.
    pub fn keep(&mut self, kept: &[usize], places: &[usize]) {
        let size = self.row_size();
        if self.holders.is_none() {
            let mut bytes = Vec::with_capacity(kept.len() * size);
            kept.iter().for_each(|&i| bytes.extend_from_slice(&self.bytes[i * size..][..size]));
            self.bytes = bytes;
            return;
        }
        let mut new = Self::new(&self.name, self.role, self.dimension, self.number, self.width);
        for (holder, row) in self.rows().filter(|&(holder, _)| places[holder] != ABSENT) {
            new.push(places[holder], row);
        }
        *self = new;
    }
}

/// The components of a field with these columns: the most that gives each a whole number of nodes.
pub(crate) fn components<'a>(columns: impl Iterator<Item = &'a Column>) -> usize {
    fn divisor(a: usize, b: usize) -> usize {
        if b == 0 { a } else { divisor(b, a % b) }
    }
    columns.map(|column| column.width).fold(0, divisor)
}

/// Settles the names and roles of columns from formats that give each its own name space.
///
/// Data on points and cells become fields, and data on other elements tags. Point data keep their
/// names, then cell data; the rest get a suffix if theirs is taken.
pub(crate) fn separate(columns: &mut [Column], cell_dimension: usize) -> Vec<String> {
    columns.sort_by_key(|column| (column.dimension > 0, std::cmp::Reverse(column.dimension)));
    let (mut uses, mut notices) = (Map::<String, usize>::default(), Vec::new());
    for column in columns {
        let kind = if column.dimension == cell_dimension { 3 } else { column.dimension };
        let kind = ["vertices", "edges", "faces", "cells"][kind];
        let is_field = column.dimension == 0 || column.dimension == cell_dimension;
        column.role = if is_field { Role::Field } else { Role::Tag };
        let name = column.name.clone();
        while uses.contains_key(&column.name) {
            let count = uses.entry(format!("{name}\0{kind}")).or_default();
            *count += 1;
            let number = if *count > 1 { count.to_string() } else { String::new() };
            column.name = format!("{name}_{kind}{number}");
        }
        if column.name != name && is_field {
            notices.push(format!("{name:?} is taken, so the data on {kind} is {:?}", column.name));
        }
        uses.insert(column.name.clone(), 0);
    }
    notices
}
