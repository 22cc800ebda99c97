//! Writing a mesh's data as views, at one time step.

use meshloom_core::Result;

use super::{text::Text, types};
use crate::contents::{Contents, column::Column, elements::Elements, resample::Resampler};

/// Writes one view, which has a column on the points or on the elements of each of some dimensions.
pub(super) fn write(
    out: &mut Text,
    columns: &[&Column],
    contents: &Contents,
    (step, time): (usize, f64),
) -> Result<()> {
    let (first, mut rows) = (columns[0], Text::default());
    let (section, components, count) = match first.function.filter(|own| !own.0.is_continuous()) {
        Some(function) => {
            ("ElementNodeData", function.1, at_nodes(&mut rows, first, function, contents)?)
        }
        None if first.dimension == 0 => {
            let values = first.number.reals(&first.bytes);
            values
                .chunks_exact(first.width)
                .zip(1usize..)
                .for_each(|(row, tag)| rows.integer(tag).reals(row).end());
            ("NodeData", first.width, contents.points.len())
        }
        None => ("ElementData", first.width, on_elements(&mut rows, columns, contents)),
    };
    out.section(section, |out| {
        out.line("1");
        out.quoted(&first.name);
        out.line("1");
        out.reals(&[time]).end();
        [3, step, components, count].into_iter().for_each(|value| out.integer(value).end());
        out.0.append(&mut rows.0);
    });
    Ok(())
}

/// meshio needs a row for every element, so those without values get NaN.
fn on_elements(out: &mut Text, columns: &[&Column], contents: &Contents) -> usize {
    let before =
        |dimension: usize| contents.elements[..dimension].iter().map(Elements::len).sum::<usize>();
    let (width, count) = (columns[0].width, before(4));
    let mut all = vec![f64::NAN; count * width];
    for column in columns {
        let (values, first) = (column.number.reals(&column.bytes), before(column.dimension));
        for ((element, _), row) in column.rows().zip(values.chunks_exact(width)) {
            all[(first + element) * width..][..width].copy_from_slice(row);
        }
    }
    all.chunks_exact(width).zip(1usize..).for_each(|(row, tag)| out.integer(tag).reals(row).end());
    count
}

/// The values of a discontinuous field at the nodes that each cell has in the file.
fn at_nodes(
    out: &mut Text,
    column: &Column,
    (basis, components): (meshloom_core::basis::Basis, usize),
    contents: &Contents,
) -> Result<usize> {
    let before: usize = contents.elements[..column.dimension].iter().map(Elements::len).sum();
    let (cells, values) =
        (&contents.elements[column.dimension], column.number.reals(&column.bytes));
    let (mut resampler, mut ours, mut listed) = (Resampler::default(), Vec::new(), Vec::new());
    for (cell, row) in values.chunks_exact(column.width).enumerate() {
        let (shape, own) = (cells.shapes[cell], cells.higher.get(cell).0);
        let weights = resampler.weights(shape, basis, own)?;
        ours.resize(weights.len() * components, 0.0);
        weights.resample(row, components, &mut ours);
        listed.clone_from(&ours);
        let positions =
            types::node_order(shape, own).into_iter().flat_map(|order| &order.positions);
        for (position, values) in positions.zip(ours.chunks_exact(components)) {
            listed[position * components..][..components].copy_from_slice(values);
        }
        out.integers([before + cell + 1, weights.len()]).reals(&listed).end();
    }
    Ok(cells.len())
}
