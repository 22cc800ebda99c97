//! The views that a file has had so far, and the heads of their sections.

use std::collections::BTreeMap;

use meshloom_core::{Map, Result, ensure, error};

use super::nodal::{NodalRows, Schemes};
use crate::{
    contents::column::{Column, Number, Role},
    read::{numbering::Numbering, scan::Scanner},
    text,
};

/// What data sections need of those before them.
#[derive(Default)]
pub(super) struct Views {
    /// Each view keeps its latest step up to this one.
    pub last_step: Option<i32>,
    /// The time of each step, by its number.
    pub times: BTreeMap<i32, f64>,
    pub all: Vec<View>,
    positions: Map<Key, usize>,
    pub schemes: Map<String, Schemes>,
    /// The elements seen so far: tags, then dimension and index by position, and count by dimension.
    pub tags: Numbering,
    pub elements: Vec<(usize, usize)>,
    pub numbered: [usize; 4],
}

/// A name, a dimension, a width, and whether the values are at the nodes of cells.
type Key = (String, usize, usize, bool);

/// One step of a view, on one dimension.
pub(super) struct View {
    step: i32,
    pub column: Column,
    /// Values at the nodes of cells wait here until their basis is known.
    pub nodal: Option<NodalRows>,
}

pub(super) struct Header {
    pub name: String,
    pub scheme: String,
    pub step: i32,
    pub components: usize,
    pub rows: usize,
}

impl Views {
    /// Reads the head of a section, and notes its time.
    pub fn begin(&mut self, input: &mut Scanner<'_>) -> Result<Header> {
        let count =
            |input: &mut Scanner<'_>| input.text_size().and_then(|count| input.fitting(count, 1));
        let mut strings = Vec::new();
        for _ in 0..count(input)? {
            input.peek();
            strings.push(string(input));
        }
        let reals = (0..count(input)?).map(|_| input.text_real());
        let time = reals.collect::<Result<Vec<_>>>()?.first().copied();
        let integers = (0..count(input)?).map(|_| input.text_int());
        let [step, components @ 1..=i32::MAX, rows @ 0..=i32::MAX, ..] =
            integers.collect::<Result<Vec<_>>>()?[..]
        else {
            return Err(error!(
                Format,
                "data needs a time step, a count of components and a count of rows"
            ));
        };
        input.enter_data();
        self.times.entry(step).or_insert(time.filter(|x| x.is_finite()).unwrap_or(step.into()));
        let mut strings = strings.into_iter();
        let name = strings.next().filter(|name| !name.is_empty()).unwrap_or_else(|| "data".into());
        ensure!(name.len() <= 1024, Format, "the name of a view is {} bytes long", name.len());
        let (components, rows) = (components as usize, rows as usize);
        Ok(Header { name, scheme: strings.next().unwrap_or_default(), step, components, rows })
    }

    /// The view that this section's rows go to, unless its step is not wanted. Sections of one step add
    /// up, since each may cover one partition.
    pub fn view(
        &mut self,
        header: &Header,
        (dimension, width, is_nodal): (usize, usize, bool),
    ) -> Option<usize> {
        let Self { all, positions, last_step, .. } = self;
        if last_step.is_some_and(|last| header.step > last) {
            return None;
        }
        let column = Column::new(&header.name, Role::Field, dimension, Number::F64, width);
        let empty = View { step: header.step, column, nodal: is_nodal.then(NodalRows::default) };
        let position = *positions
            .entry((header.name.clone(), dimension, width, is_nodal))
            .or_insert(all.len());
        if position == all.len() {
            all.push(empty);
        } else if header.step > all[position].step {
            all[position] = empty;
        }
        (header.step == all[position].step).then_some(position)
    }
}

/// The rest of the line, or what stands in quotes at its start.
pub(super) fn string(input: &mut Scanner<'_>) -> String {
    let line = input.line();
    let inner = line.strip_prefix(b"\"").and_then(|rest| rest.get(..memchr::memrchr(b'"', rest)?));
    text::decode(inner.unwrap_or(line)).into_owned()
}
