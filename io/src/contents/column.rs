//! Named values on the points of a file, or on its elements of one dimension.

use meshloom_core::{Map, basis::Basis};

pub(crate) use super::number::{Number, with_native};

/// The new place of something that was dropped.
pub(crate) const ABSENT: usize = usize::MAX;

/// What a column becomes in a mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    /// Values on every entity of the dimension. Columns of one name make one field.
    Field,
    /// Values on some entities.
    Tag,
    /// The holders are the members of a set, whatever their rows are.
    Set,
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
    /// Of a field of reals: whether it is a label all the same.
    pub label: bool,
    /// Of a tag: whether it is data on elements, which files get back with them.
    pub on_elements: bool,
    /// The basis of a field and its number of components, if the file names them. A discontinuous
    /// one has the values at all nodes of a cell in a row, in the order of its shape functions.
    pub function: Option<(Basis, usize)>,
}

impl Column {
    /// A column without rows, to [`push`](Self::push) them to.
    pub fn new(name: &str, role: Role, dimension: usize, number: Number, width: usize) -> Self {
        let (name, holders) = (name.into(), Some(Vec::new()));
        let (bytes, label, on_elements, function) = Default::default();
        Self { name, role, dimension, number, width, holders, bytes, label, on_elements, function }
    }

    /// The same column without rows.
    pub fn emptied(&self) -> Self {
        Self { name: self.name.clone(), holders: Some(Vec::new()), bytes: Vec::new(), ..*self }
    }

    /// Whether its values are copied and never averaged.
    pub fn is_label(&self) -> bool {
        self.label || !self.number.is_real()
    }

    /// A row of reals for each of `count` holders, with zeros where it has none.
    pub fn full_reals(&self, count: usize) -> Vec<f64> {
        let values = self.number.reals(&self.bytes);
        let Some(holders) = &self.holders else { return values };
        let mut full = vec![0.0; count * self.width];
        for (holder, row) in holders.iter().zip(values.chunks_exact(self.width)) {
            full[holder * self.width..][..self.width].copy_from_slice(row);
        }
        full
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
    pub fn covered(&self, count: usize) -> Vec<bool> {
        let mut covered = vec![false; count];
        self.rows().for_each(|(holder, _)| covered[holder] = true);
        covered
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
        let mut new = self.emptied();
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

/// What follows the name of a column if that is taken.
pub(crate) fn kind_name(dimension: usize, cell_dimension: usize) -> &'static str {
    ["vertices", "edges", "faces", "cells"][if dimension == cell_dimension { 3 } else { dimension }]
}

/// Settles the names and roles of columns from formats that give each its own name space.
///
/// Data on points and cells become fields, and data on other elements tags. Point data keep their
/// names, then cell data; the rest get a suffix if theirs is taken.
pub(crate) fn separate(columns: &mut [Column], cell_dimension: usize) -> Vec<String> {
    columns.sort_by_key(|column| (column.dimension > 0, std::cmp::Reverse(column.dimension)));
    let (mut uses, mut notices) = (Map::<String, usize>::default(), Vec::new());
    for column in columns.iter_mut().filter(|column| column.role != Role::Set) {
        let kind = kind_name(column.dimension, cell_dimension);
        let is_field = column.dimension == 0 || column.dimension == cell_dimension;
        column.role = if is_field { Role::Field } else { Role::Tag };
        column.on_elements = !is_field;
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
