//! One `<Piece>` of a grid.

use meshloom_core::{
    Result, Shape, ensure, error,
    vector::{cross, dot, mean, sub},
};

use super::{
    CELL_IDS, GHOST_LAYER, GHOST_TYPE, NO_ID, PART, POINT_IDS,
    array::{Array, Decoder, number_of},
    blank, shape_of,
};
use crate::{
    contents::{
        ABSENT, Contents, HIGHER_ORDER, UNCLASSIFIED,
        column::{Column, Number, Role},
        elements::repeats,
    },
    read::xml::Node,
};

/// Reads a piece without its ghost cells. Ids are those of its arrays, if it has them.
pub(super) fn read(piece: &Node<'_>, decoder: &mut Decoder<'_>) -> Result<Contents> {
    let counts = ["NumberOfPoints", "NumberOfCells"].map(|key| piece.count(key, None));
    let [points, cells] = counts.map(|count| count.map_err(|error| decoder.place(error, piece)));
    let (points, cells, mut out) = (points?, cells?, Contents::default());
    if cells == 0 {
        return Ok(out);
    }
    read_points(piece, decoder, points, &mut out)?;
    let mut point_data = Data::read(piece, "PointData", decoder, points, &mut out)?;
    let mut cell_data = Data::read(piece, "CellData", decoder, cells, &mut out)?;
    let is_ours = cell_data.take(GHOST_LAYER).is_some();
    let ghosts = take_ghosts(&mut point_data, &mut cell_data, is_ours);
    let places = read_cells(piece, decoder, cells, &ghosts, &mut out)?;
    take_ids(&mut point_data, &mut cell_data, &places, &mut out);
    for (name, Array { number, width, bytes }) in point_data.0 {
        let column = Column::new(&name, Role::Field, 0, number, width);
        out.columns.push(Column { holders: None, bytes, ..column });
    }
    for (name, array) in &cell_data.0 {
        split_by_dimension(name, array, &places, is_ours, &mut out);
    }
    Ok(out)
}

/// The named arrays on points or on cells.
struct Data(Vec<(String, Array)>);

impl Data {
    fn read(
        piece: &Node<'_>,
        section: &'static str,
        decoder: &mut Decoder<'_>,
        rows: usize,
        out: &mut Contents,
    ) -> Result<Self> {
        let mut arrays = Vec::new();
        for node in
            piece.children(section).flat_map(|s| s.children("DataArray").chain(s.children("Array")))
        {
            let name = node.attribute("Name").filter(|name| !name.is_empty()).unwrap_or("data");
            match node.attribute("type") {
                Some("String" | "Bit" | "Variant") if number_of(node).is_none() => {
                    out.notice(format!(
                        "the array {name:?} does not hold numbers and was left out"
                    ));
                }
                _ => arrays.push((name.into(), decoder.array(node, rows)?)),
            }
        }
        Ok(Self(arrays))
    }

    /// Removes an array of single values that describes the piece and is no field.
    fn take(&mut self, name: &str) -> Option<Vec<i64>> {
        let position = self.0.iter().position(|entry| entry.0 == name && entry.1.width == 1)?;
        let array = self.0.remove(position).1;
        Some(array.number.integers(&array.bytes))
    }
}

/// Which cells are copies of another piece's, or nothing if the piece does not say.
fn take_ghosts(point_data: &mut Data, cell_data: &mut Data, is_ours: bool) -> Vec<bool> {
    const OLD_NAME: &str = "vtkGhostLevels";
    point_data.take(GHOST_TYPE).or_else(|| point_data.take(OLD_NAME));
    // An array named `part` is the user's own unless we wrote the file.
    if is_ours {
        point_data.take(PART);
        cell_data.take(PART);
    }
    match cell_data.take(GHOST_TYPE) {
        Some(flags) => flags.iter().map(|flags| flags & 1 != 0).collect(),
        None => cell_data.take(OLD_NAME).iter().flatten().map(|&level| level > 0).collect(),
    }
}

fn take_ids(
    point_data: &mut Data,
    cell_data: &mut Data,
    places: &[(u8, usize)],
    out: &mut Contents,
) {
    let ids = point_data.take(POINT_IDS).or_else(|| point_data.take("GlobalPointIds"));
    out.point_ids = ids.into_iter().flatten().map(i64::cast_unsigned).collect();
    for (id, &(dimension, index)) in cell_data.take(CELL_IDS).into_iter().flatten().zip(places) {
        if index != ABSENT {
            out.elements[usize::from(dimension)].ids.push(id.cast_unsigned());
        }
    }
}

fn read_points(
    piece: &Node<'_>,
    decoder: &mut Decoder<'_>,
    count: usize,
    out: &mut Contents,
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
    out.point_classes = vec![UNCLASSIFIED; count];
    Ok(())
}

/// Adds the cells that are not ghosts, and gives the dimension and index of each.
fn read_cells(
    piece: &Node<'_>,
    decoder: &mut Decoder<'_>,
    count: usize,
    ghosts: &[bool],
    out: &mut Contents,
) -> Result<Vec<(u8, usize)>> {
    let section = piece.child("Cells").map_err(|error| decoder.place(error, piece))?;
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
    let (types, ends) = (integers("types", count)?, integers("offsets", count)?);
    let connectivity = integers("connectivity", ends[count - 1].try_into().unwrap_or(0))?;
    let (mut places, mut start, mut higher_order) = (Vec::with_capacity(count), 0, false);
    for (cell, (&cell_type, &end)) in types.iter().zip(&ends).enumerate() {
        let fail = |error: meshloom_core::Error| {
            decoder.place(error.at(format_args!("cell {cell}")), section)
        };
        let points = usize::try_from(end).ok().and_then(|end| connectivity.get(start..end));
        let points =
            points.ok_or_else(|| fail(error!(Format, "its offset {end} is out of order")))?;
        start += points.len();
        if cell_type == 0 || ghosts.get(cell) == Some(&true) {
            places.push((0, ABSENT));
            continue;
        }
        let shape = add_cell(cell_type, points, out).map_err(fail)?;
        higher_order |= points.len() > shape.corner_count();
        places.push((shape.dimension() as u8, out.elements[shape.dimension()].len() - 1));
    }
    if higher_order {
        out.notice(HIGHER_ORDER);
    }
    Ok(places)
}

fn add_cell(cell_type: i64, points: &[i64], out: &mut Contents) -> Result<Shape> {
    let shape = shape_of(cell_type, points.len())?;
    if let Some(point) = points.iter().find(|&&point| point as u64 >= out.points.len() as u64) {
        return Err(error!(Format, "point {point} does not exist"));
    }
    let mut corners = [0; 8];
    let corners = &mut corners[..shape.corner_count()];
    corners.iter_mut().zip(points).for_each(|(corner, &point)| *corner = point as usize);
    ensure!(!repeats(corners), Format, "it has the same point as two corners");
    match cell_type {
        // Pixels and voxels number their corners row by row.
        8 | 11 => corners.chunks_exact_mut(4).for_each(|square| square.swap(2, 3)),
        // Older versions of VTK, and meshio, turn wedges the other way from today's.
        _ if shape == Shape::Prism && is_inverted_prism(corners, &out.points) => {
            corners.chunks_exact_mut(3).for_each(|triangle| triangle.swap(1, 2));
        }
        _ => {}
    }
    out.elements[shape.dimension()].push(shape, corners.iter().copied(), UNCLASSIFIED);
    Ok(shape)
}

fn is_inverted_prism(corners: &[usize], points: &[[f64; 3]]) -> bool {
    let along = |[a, b, c, d]: [usize; 4]| {
        mean([
            sub(points[corners[b]], points[corners[a]]),
            sub(points[corners[d]], points[corners[c]]),
        ])
    };
    let up = mean((0..3).map(|i| sub(points[corners[i + 3]], points[corners[i]])));
    dot(cross(along([0, 1, 3, 4]), along([0, 2, 3, 5])), up) < 0.0
}

/// VTK's cells have any dimension, and we keep a column for each.
fn split_by_dimension(
    name: &str,
    array: &Array,
    places: &[(u8, usize)],
    is_ours: bool,
    out: &mut Contents,
) {
    let top = out.dimension();
    let mut columns =
        [0, 1, 2, 3].map(|d| Column::new(name, Role::Field, d, array.number, array.width));
    let blank = blank(array.number).repeat(array.width);
    for (row, &(dimension, index)) in array.bytes.chunks_exact(columns[0].row_size()).zip(places) {
        let dimension = usize::from(dimension);
        if index == ABSENT {
            continue;
        }
        // Only its id tells what bounds nothing from a cell, in a piece that has no cells.
        let is_filler = is_ours && out.elements[dimension].id(index) == NO_ID && row == blank;
        if is_filler || (dimension < top && is_nan(array.number, row)) {
            continue;
        }
        match dimension {
            0 => out.notice(format!("the values of {name:?} on vertex cells were left out")),
            _ => columns[dimension].push(index, row),
        }
    }
    out.columns.extend(columns.into_iter().filter(|column| !column.bytes.is_empty()));
}

fn is_nan(number: Number, row: &[u8]) -> bool {
    number.is_real() && number.reals(row).iter().all(|x| x.is_nan())
}
