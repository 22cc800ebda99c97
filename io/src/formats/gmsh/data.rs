//! `$NodeData`, `$ElementData` and `$ElementNodeData`, which Gmsh calls views.

use meshloom_core::{Map, Result, ensure, error};

use super::{read::Parser, types::Numbering};
use crate::{
    contents::column::{Column, Number, Role},
    read::scan::Encoding,
};

/// What data sections need of those before them.
#[derive(Default)]
pub(super) struct Views {
    /// The index and time step of the column of each name, dimension and width.
    columns: Map<(String, usize, usize), (usize, i32)>,
    /// The elements seen so far: tags, then dimension and index by position, and count by dimension.
    tags: Numbering,
    elements: Vec<(usize, usize)>,
    numbered: [usize; 4],
}

struct Header {
    name: String,
    step: i32,
    components: usize,
    rows: usize,
}

impl Parser<'_> {
    pub(super) fn data(&mut self, section: &[u8]) -> Result<()> {
        let (on_nodes, on_corners) = (section == b"NodeData", section == b"ElementNodeData");
        let header = self.data_header()?;
        if !on_nodes {
            self.number_elements();
        }
        let (mut row, mut current) = (Vec::new(), None);
        for _ in 0..header.rows {
            let holder = self.holder(on_nodes)?;
            let nodes = if on_corners { self.small_size()? } else { 1 };
            let values = self.input.fitting(nodes, header.components)? * header.components;
            row.clear();
            let mut blank = true;
            for _ in 0..values {
                let value = self.input.real()?;
                blank &= value.is_nan();
                row.extend_from_slice(&value.to_le_bytes());
            }
            let Some((dimension, index)) = holder else { continue };
            // A view has to cover every element for some readers, so we fill it out with NaN.
            if values == 0 || (blank && !on_nodes && dimension < self.out.dimension()) {
                continue;
            }
            if !on_nodes && dimension == 0 {
                self.out.notice(format!(
                    "the values of {:?} on point elements were left out",
                    header.name
                ));
                continue;
            }
            if on_corners {
                self.fit_to_corners(&mut row, dimension, index, header.components)?;
            }
            let key = (dimension, row.len() / 8);
            let column = match current {
                Some((current, column)) if current == key => column,
                _ => current.insert((key, self.column(&header, key))).1,
            };
            if let Some(column) = column {
                self.out.columns[column].push(index, &row);
            }
        }
        Ok(())
    }

    fn data_header(&mut self) -> Result<Header> {
        let mut name = None;
        for _ in 0..self.text_count(1)? {
            self.input.peek();
            let string = self.string();
            name.get_or_insert(string);
        }
        for _ in 0..self.text_count(1)? {
            self.input.text_real()?;
        }
        let integers = (0..self.text_count(1)?).map(|_| self.input.text_int());
        let [step, components @ 1..=i32::MAX, rows @ 0..=i32::MAX, ..] =
            integers.collect::<Result<Vec<_>>>()?[..]
        else {
            return Err(error!(
                Format,
                "data needs a time step, a count of components and a count of rows"
            ));
        };
        self.input.enter_data();
        let name = name.filter(|name| !name.is_empty()).unwrap_or_else(|| "data".into());
        ensure!(name.len() <= 1024, Format, "the name of a view is {} bytes long", name.len());
        let (components, rows) = (components as usize, self.input.fitting(rows as u64, 2)?);
        Ok(Header { name, step, components, rows })
    }

    /// Binary data sections hold tags and counts in 4 bytes in every version.
    fn small_size(&mut self) -> Result<u64> {
        match self.input.encoding {
            Encoding::Text => self.input.size(),
            Encoding::Binary { .. } => Ok(self.input.int()?.cast_unsigned().into()),
        }
    }

    /// Reads a tag, and gives the dimension and index that it stands for.
    fn holder(&mut self, on_nodes: bool) -> Result<Option<(usize, usize)>> {
        let tag = self.small_size()?;
        let holder = match on_nodes {
            true => self.nodes.get(tag).map(|index| (0, index)),
            false => self.views.tags.get(tag).map(|position| self.views.elements[position]),
        };
        if holder.is_none() {
            self.out.notice("data on nodes or elements that are not in the mesh was left out");
        }
        Ok(holder)
    }

    fn number_elements(&mut self) {
        let views = &mut self.views;
        for (dimension, tags) in self.element_tags.iter().enumerate() {
            for (index, &tag) in tags.iter().enumerate().skip(views.numbered[dimension]) {
                // Some converters number each dimension from 1. The cells are then what is meant.
                match views.tags.push(tag) {
                    Some(position) => views.elements[position] = (dimension, index),
                    None => views.elements.push((dimension, index)),
                }
            }
            views.numbered[dimension] = tags.len();
        }
    }

    /// Keeps the values at an element's corners, which come first.
    fn fit_to_corners(
        &self,
        row: &mut Vec<u8>,
        dimension: usize,
        index: usize,
        components: usize,
    ) -> Result<()> {
        let shape = self.out.elements[dimension].shapes[index];
        let nodes = row.len() / (8 * components);
        ensure!(
            nodes == 1 || nodes >= shape.corner_count(),
            Format,
            "a {shape} has values at {nodes} nodes"
        );
        row.truncate(8 * components * shape.corner_count());
        Ok(())
    }

    /// The column that this section's rows go to, unless a later time step has been read. Sections
    /// of one step add up, since each may cover one partition.
    fn column(&mut self, header: &Header, (dimension, width): (usize, usize)) -> Option<usize> {
        let empty = Column::new(&header.name, Role::Field, dimension, Number::F64, width);
        let key = (header.name.clone(), dimension, width);
        let (index, step) = self.views.columns.entry(key).or_insert_with(|| {
            self.out.columns.push(empty.clone());
            (self.out.columns.len() - 1, header.step)
        });
        if header.step != *step {
            self.out.notice(format!("{:?} has several time steps; the last is kept", header.name));
        }
        if header.step > *step {
            (self.out.columns[*index], *step) = (empty, header.step);
        }
        (header.step == *step).then_some(*index)
    }
}
