//! Reading the values of a `.sol` file.

use meshloom_core::{Result, Shape, ensure, error};

use super::{
    input::{self, Input},
    keywords::{self, Section},
};
use crate::{
    contents::{
        Contents,
        column::{Column, Number, Role},
    },
    limits::MOST_COLUMNS,
};

pub(super) struct Solution {
    pub tables: Vec<Table>,
    skipped: Option<String>,
}

/// A row of values for each vertex, or for each element of one shape.
pub(super) struct Table {
    pub shape: Shape,
    /// The components of each field, which follow one another in a row.
    pub widths: Vec<usize>,
    pub values: Vec<f64>,
}

pub(super) fn parse(bytes: &[u8]) -> Result<Solution> {
    let mut tables = Vec::<Table>::new();
    let skipped = input::sections(bytes, &mut |input, keyword| {
        let Section::Values(shape) = keyword.section else { return Ok(false) };
        ensure!(tables.iter().all(|t| t.shape != shape), Format, "the section is there twice");
        tables.push(Table::read(input, shape)?);
        Ok(true)
    })?;
    ensure!(!tables.is_empty(), Format, "the file has no SolAtVertices, nor values on elements");
    Ok(Solution { tables, skipped })
}

/// The name of the field at `position` in a row: `name`, `name_2`, `name_3` and so on.
pub(super) fn field_name(name: &str, position: usize) -> String {
    if position == 0 { name.into() } else { format!("{name}_{}", position + 1) }
}

impl Table {
    fn read(input: &mut Input<'_>, shape: Shape) -> Result<Self> {
        let (known, rows) = (keywords::widths(input.dimension()?), input.scanner.size()?);
        let fields = input.scanner.int()?;
        let sound = (1..=MOST_COLUMNS as i32).contains(&fields);
        ensure!(sound, Format, "there cannot be {fields} fields");
        let mut width = |_| {
            let kind = input.scanner.int()?;
            let width = known.get((kind as usize).wrapping_sub(1)).copied();
            width.ok_or_else(|| error!(Format, "the type of a field is 1 to 4, not {kind}"))
        };
        let widths = (0..fields).map(&mut width).collect::<Result<Vec<_>>>()?;
        let width = widths.iter().sum();
        let count = input.scanner.fitting(rows, width)? * width;
        let values = (0..count).map(|_| input.real()).collect::<Result<_>>()?;
        Ok(Self { shape, widths, values })
    }

    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.values.chunks_exact(self.widths.iter().sum())
    }
}

impl Solution {
    pub fn size(&self) -> usize {
        self.tables.iter().map(|table| size_of_val(&table.values[..])).sum()
    }

    /// Adds the values as columns, before those that the mesh's own file gave. `listed` has the
    /// positions of the points, and of the elements that the file lists under each shape.
    pub fn attach(self, listed: &[Vec<usize>; 8], contents: &mut Contents) -> Result<()> {
        let mut columns = std::collections::BTreeMap::new();
        for table in &self.tables {
            let (shape, holders, rows) = (table.shape, &listed[table.shape as usize], table.rows());
            let (given, count) = (rows.len(), holders.len());
            ensure!(given == count, Format, "{given} rows of values do not fit {count} {shape}s");
            let mut start = 0;
            for (position, &width) in table.widths.iter().enumerate() {
                let (name, dimension) = (field_name("sol", position), shape.dimension());
                let new = || Column::new(&name, Role::Field, dimension, Number::F64, width);
                let column = columns.entry((dimension, position, width)).or_insert_with(new);
                for (&holder, row) in holders.iter().zip(rows.clone()) {
                    column.push(holder, bytemuck::cast_slice(&row[start..][..width]));
                }
                start += width;
            }
        }
        let others = std::mem::replace(&mut contents.columns, columns.into_values().collect());
        contents.separate_columns();
        contents.columns.extend(others);
        self.skipped.into_iter().for_each(|notice| contents.notice(notice));
        Ok(())
    }
}
