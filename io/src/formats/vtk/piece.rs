//! The arrays of one `<Piece>` of a grid.

use meshloom_core::{Result, error};

use super::{
    array::{Decoder, number_of},
    arrays::{Array, Piece, Unstructured},
    cells::Dialect,
    record::RECORD,
};
use crate::{
    contents::{MeshData, column::Number},
    read::xml::Node,
};

/// Reads a `piece` of `grid`.
pub(super) fn read(
    grid: &Node<'_>,
    piece: &Node<'_>,
    decoder: &mut Decoder<'_>,
    dialect: Dialect,
) -> Result<Piece> {
    let counts = ["NumberOfPoints", "NumberOfCells"].map(|key| piece.count(key, None));
    let [points, cells] = counts.map(|count| count.map_err(|error| decoder.place(error, piece)));
    let (points, cells, mut notices) = (points?, cells?, Vec::new());
    if cells == 0 {
        return Ok(Piece::default());
    }
    let mut arrays = Unstructured { dialect, ..Unstructured::default() };
    read_points(piece, decoder, points, &mut arrays)?;
    arrays.point_data = read_data(piece, "PointData", decoder, points, &mut notices)?;
    arrays.cell_data = read_data(piece, "CellData", decoder, cells, &mut notices)?;
    for node in arrays_in(grid, "FieldData").chain(arrays_in(piece, "FieldData")) {
        match read_field(node, decoder) {
            Ok(data) => arrays.field_data.extend(data),
            Err(error) if name_of(node) == RECORD => return Err(error),
            Err(error) => notices.push(format!("field data was left out: {error}")),
        }
    }
    let section = piece.child("Cells").map_err(|error| decoder.place(error, piece))?;
    read_cells(section, decoder, cells, &mut arrays)?;
    let mut piece = arrays.into_piece().map_err(|error| decoder.place(error, section))?;
    notices.into_iter().for_each(|notice| piece.contents.notice(notice));
    Ok(piece)
}

fn arrays_in<'a, 'b>(
    parent: &'a Node<'b>,
    section: &'static str,
) -> impl Iterator<Item = &'a Node<'b>> {
    parent.children(section).flat_map(|own| own.children("DataArray").chain(own.children("Array")))
}

fn name_of<'a>(array: &'a Node<'_>) -> &'a str {
    array.attribute("Name").filter(|name| !name.is_empty()).unwrap_or("data")
}

fn read_data(
    piece: &Node<'_>,
    section: &'static str,
    decoder: &mut Decoder<'_>,
    rows: usize,
    notices: &mut Vec<String>,
) -> Result<Vec<(String, Array)>> {
    let mut arrays = Vec::new();
    for node in arrays_in(piece, section) {
        let name = name_of(node);
        match node.attribute("type") {
            Some("String" | "Bit" | "Variant") => {
                notices.push(format!("the array {name:?} does not hold numbers and was left out"));
            }
            _ => arrays.push((name.into(), decoder.array(node, rows)?)),
        }
    }
    Ok(arrays)
}

/// An array of `<FieldData>`, unless it is empty.
fn read_field(node: &Node<'_>, decoder: &mut Decoder<'_>) -> Result<Option<MeshData>> {
    let Array { width, mut bytes, .. } = decoder.array_of_any_length(node)?;
    let (name, number, is_empty) = (name_of(node).into(), number_of(node), bytes.is_empty());
    // Each string ends with a zero byte.
    bytes.pop_if(|last| number.is_none() && *last == 0);
    Ok((!is_empty).then_some(MeshData { name, number, width, bytes }))
}

fn read_points(
    piece: &Node<'_>,
    decoder: &mut Decoder<'_>,
    count: usize,
    out: &mut Unstructured,
) -> Result<()> {
    let node = piece.child("Points").and_then(|points| points.child("DataArray"));
    let node = node.map_err(|error| decoder.place(error, piece))?;
    let Array { number, width, bytes } = decoder.array(node, count)?;
    let values = number.reals(&bytes);
    let fail = |error| Err(decoder.place(error, node));
    if width > 3 {
        return fail(error!(Format, "points cannot have {width} coordinates"));
    }
    if let Some(i) = values.iter().position(|x| !x.is_finite()) {
        return fail(error!(Format, "point {} is not finite: it holds {}", i / width, values[i]));
    }
    let pad = |row: &[f64]| std::array::from_fn(|axis| row.get(axis).copied().unwrap_or(0.0));
    out.points = values.chunks_exact(width).map(pad).collect();
    out.precision = match (node.attribute("format"), number) {
        (None | Some("ascii"), Number::F64) => 0.0,
        // VTK prints single precision with six digits.
        (None | Some("ascii"), Number::F32) => 5e-6,
        (_, Number::F32) => f32::EPSILON.into(),
        _ => f64::EPSILON,
    };
    Ok(())
}

fn read_cells(
    section: &Node<'_>,
    decoder: &mut Decoder<'_>,
    count: usize,
    out: &mut Unstructured,
) -> Result<()> {
    let mut integers = |name: &str, rows: usize| {
        let node = section.children("DataArray").find(|node| node.attribute("Name") == Some(name));
        let node =
            node.ok_or_else(|| decoder.place(error!(Format, "<Cells> has no {name}"), section))?;
        let array = decoder.array(node, rows)?;
        match array.width {
            1 => Ok(array.number.integers(&array.bytes)),
            width => Err(decoder.place(error!(Format, "{name} has {width} components"), node)),
        }
    };
    (out.types, out.ends) = (integers("types", count)?, integers("offsets", count)?);
    out.connectivity = integers("connectivity", out.ends[count - 1].try_into().unwrap_or(0))?;
    Ok(())
}
