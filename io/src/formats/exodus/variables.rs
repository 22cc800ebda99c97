//! Variables, which have one component, as fields that may have several.

use meshloom_core::{Result, ensure};

use super::{blocks::Blocks, names::FIELDS_ATTRIBUTE, netcdf::File};
use crate::{
    contents::{
        Contents,
        column::{Column, Number, Role, with_native},
    },
    limits::MOST_COLUMNS,
    read::shares::share::Slice,
};

/// Consecutive variables that make a field.
struct Field {
    name: String,
    /// Their positions, from 1.
    variables: std::ops::Range<usize>,
    number: Number,
}

/// The name of the variable for one component of a field.
pub(super) fn component_name(field: &str, component: usize, width: usize) -> String {
    match width {
        1 => field.into(),
        2 | 3 => format!("{field}_{}", ["x", "y", "z"][component]),
        _ => format!("{field}_{:0digits$}", component + 1, digits = width.to_string().len()),
    }
}

/// Adds the values of one step.
pub(super) fn read(
    file: &File,
    blocks: &Blocks,
    step: u64,
    slice: Slice,
    out: &mut Contents,
) -> Result<()> {
    let count = file.length("num_nodes");
    for field in fields(file, "name_nod_var")? {
        // Old files have all variables in one array.
        let values = field.variables.clone().map(|i| match file.has("vals_nod_var") {
            true => file.rows("vals_nod_var", &[step, i as u64 - 1], [count, 1], slice.of(count)),
            false => file.rows(&format!("vals_nod_var{i}"), &[step], [count, 1], slice.of(count)),
        });
        let bytes = rows(&values.collect::<Result<Vec<_>>>()?, field.number);
        out.columns.push(Column { holders: None, bytes, ..field.column(0) });
    }
    for field in fields(file, "name_elem_var")? {
        let mut columns = [const { None }; 4];
        for block in &blocks.0 {
            let names =
                field.variables.clone().map(|i| format!("vals_elem_var{i}eb{}", block.position));
            if !names.clone().any(|name| file.has(&name)) {
                continue;
            }
            let values = names.map(|name| match file.has(&name) {
                true => file.rows(&name, &[step], [block.count, 1], block.held.clone()),
                false => Ok(vec![0.0; block.held.len()]),
            });
            let dimension = block.shape.dimension();
            let column = columns[dimension].get_or_insert_with(|| field.column(dimension));
            column.bytes.extend(rows(&values.collect::<Result<Vec<_>>>()?, field.number));
            column.holders.get_or_insert_default().extend(block.positions());
        }
        if columns[0].is_some() {
            out.notice(format!("the values of {:?} on point elements were left out", field.name));
        }
        out.columns.extend(columns.into_iter().skip(1).flatten());
    }
    for kind in ["glo", "nset", "sset", "elset", "edge", "face", "eset", "fset"] {
        let names = file.names(&format!("name_{kind}_var"))?;
        if !names.is_empty() {
            out.notice(format!("variables on neither nodes nor elements were left out: {names:?}"));
        }
    }
    Ok(())
}

impl Field {
    fn column(&self, dimension: usize) -> Column {
        Column::new(&self.name, Role::Field, dimension, self.number, self.variables.len())
    }
}

/// The bytes of a row for each place in the components.
#[allow(clippy::unnecessary_cast, reason = "the cast is needed for all types but one")]
fn rows(components: &[Vec<f64>], number: Number) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(components.len() * components[0].len() * number.size());
    with_native!(number, N => for row in 0..components[0].len() {
        components.iter().for_each(|values| bytes.extend((values[row] as N).to_le_bytes()));
    });
    bytes
}

/// The fields of the variables whose names are in `array`.
fn fields(file: &File, array: &str) -> Result<Vec<Field>> {
    let (names, mut fields, mut start) = (file.names(array)?, Vec::new(), 0);
    ensure!(
        names.len() <= MOST_COLUMNS,
        Overflow,
        "the file has more than {MOST_COLUMNS} variables"
    );
    let stated = file.attribute(array, FIELDS_ATTRIBUTE);
    let mut stated = stated.split(',').map(|entry| {
        let (width, number) = entry.split_once(' ')?;
        Some((width.parse().ok()?, Number::named(number)?))
    });
    while let [first, ..] = &names[start..] {
        let stem = first.rsplit_once('_').map_or("", |(stem, _)| stem);
        let fits = |&width: &usize| {
            let own = names[start..].get(..width).filter(|_| width > 0 && !stem.is_empty());
            let is_next = |(i, name): (_, &String)| {
                name.eq_ignore_ascii_case(&component_name(stem, i, width))
            };
            width == 1 || own.is_some_and(|own| own.iter().enumerate().all(is_next))
        };
        // Without our attribute, only vectors are put together: tensors have too many orders.
        let own = stated.next().flatten().filter(|(width, _)| fits(width));
        let (width, number) =
            own.unwrap_or(([3, 2].into_iter().find(fits).unwrap_or(1), Number::F64));
        let name = if width == 1 { first } else { stem }.into();
        fields.push(Field { name, variables: start + 1..start + width + 1, number });
        start += width;
    }
    Ok(fields)
}
