//! The arrays that a grid is written as.

use std::borrow::Cow;

use meshloom_core::{
    Map, Result, Shape,
    basis::{Basis, ShapeFunctions},
};

use super::{
    cells::{self, Dialect},
    names::{CELL_IDS, CLASS, GHOST_LAYER, GHOST_TYPE, NO_ID, PART, POINT_IDS, blank},
    record::{Digest, Meaning, Record},
};
use crate::{
    contents::{
        Class, Contents,
        column::{Column, Number},
        elements::runs,
        resample::Weights,
    },
    write::{grid::Grid, views::element_arrays},
};

pub(super) struct Array<'a> {
    pub name: Cow<'a, str>,
    pub number: Number,
    pub width: usize,
    pub bytes: Cow<'a, [u8]>,
}

impl<'a> Array<'a> {
    pub fn of<const N: usize>(
        name: impl Into<Cow<'a, str>>,
        number: Number,
        values: impl Iterator<Item = [u8; N]>,
    ) -> Self {
        let bytes = Cow::Owned(values.collect::<Vec<_>>().into_flattened());
        Self { name: name.into(), number, width: N / number.size(), bytes }
    }
}

/// Cells come first, so that their positions are their indices in the mesh.
fn dimensions(grid: &Grid) -> impl Iterator<Item = usize> + Clone + use<> {
    (0..=grid.cell_dimension).rev()
}

/// The connectivity, offsets and types, and their digest. VTK's pyramid with a node in its base has
/// one in every other face and one inside too, which are added to the points.
pub(super) fn cells(grid: &mut Grid) -> Result<(Vec<Array<'static>>, u64)> {
    let (mut connectivity, mut ends, mut types) = (Vec::new(), Vec::new(), Vec::new());
    let (mut digest, mut pyramids, first) =
        (Digest::default(), Vec::new(), grid.contents.points.len());
    connectivity.reserve(grid.contents.elements.iter().map(|own| own.corners.len()).sum());
    // meshio opens only files of version 1.0.
    let dialect = Dialect { old_hexahedra: true, ..Dialect::default() };
    for dimension in dimensions(grid) {
        cells::each_in(dialect, &grid.contents, dimension, |cell_type, points| {
            let start = connectivity.len();
            connectivity.extend_from_slice(points);
            if cell_type == 37 {
                connectivity.extend((first + 5 * pyramids.len()..).take(5));
                pyramids.push(points.to_vec());
            }
            digest.add(&connectivity[start..]);
            ends.push(connectivity.len());
            types.push([cell_type]);
        });
    }
    complete_pyramids(grid, &pyramids)?;
    // Indices take 4 bytes where that holds them, which halves the work of compressing.
    let is_narrow = i32::try_from(connectivity.len().max(grid.contents.points.len())).is_ok();
    let indices = |name, values: Vec<usize>| match is_narrow {
        true => Array::of(name, Number::I32, values.into_iter().map(|i| (i as u32).to_le_bytes())),
        false => Array::of(name, Number::I64, values.into_iter().map(|i| (i as u64).to_le_bytes())),
    };
    let types = Array::of("types", Number::U8, types.into_iter());
    Ok((vec![indices("connectivity", connectivity), indices("offsets", ends), types], digest.0))
}

/// VTK lists the first 14 nodes of a pyramid as we do.
fn complete_pyramids(grid: &mut Grid, pyramids: &[Vec<usize>]) -> Result<()> {
    let middles =
        [[3.0, 1.0, 2.0], [5.0, 3.0, 2.0], [3.0, 5.0, 2.0], [1.0, 3.0, 2.0], [3.0, 3.0, 1.5]];
    let functions = ShapeFunctions::new(Basis::lagrange(2), Shape::Pyramid)?;
    let weights = Weights::at(&functions, middles.into_iter().map(|at| at.map(|x: f64| x / 6.0)));
    let Grid { contents, point_owners, point_ghosts, .. } = grid;
    for (nodes, middle) in pyramids.iter().flat_map(|nodes| (0..5).map(move |i| (nodes, i))) {
        let point =
            [0, 1, 2].map(|axis| weights.apply(middle, |i| contents.points[nodes[i]][axis]));
        contents.points.push(point);
        contents.point_ids.push(contents.point_ids[contents.point_ids.len() - 1] + 1);
        contents.point_classes.push(contents.point_classes[nodes[13]]);
        point_owners.push(point_owners[nodes[13]]);
        point_ghosts.push(point_ghosts[nodes[13]]);
        for column in contents.columns.iter_mut().filter(|column| column.dimension == 0) {
            let row = |i: usize| &column.bytes[nodes[i] * column.row_size()..][..column.row_size()];
            let rows: Vec<_> = (0..14).map(|i| column.number.reals(row(i))).collect();
            let values: Vec<_> =
                (0..column.width).map(|k| weights.apply(middle, |i| rows[i][k])).collect();
            column.bytes.extend(if column.is_label() {
                row(0).to_vec()
            } else {
                column.number.encode(&values)
            });
        }
    }
    Ok(())
}

/// The data on points and on cells. What is needed to read them back goes into the `record`.
pub(super) fn data<'a>(grid: &'a Grid, record: &mut Record) -> [Vec<Array<'a>>; 2] {
    let contents = &grid.contents;
    let on_points = contents.columns.iter().filter(|column| column.dimension == 0);
    let mut points: Vec<_> = on_points.map(|column| field(grid, &[column], record)).collect();
    let arrays = element_arrays(contents, grid.cell_dimension);
    let mut cells: Vec<_> = arrays.iter().map(|columns| field(grid, columns, record)).collect();
    points.extend([
        Array::of(POINT_IDS, Number::I64, contents.point_ids.iter().map(|id| id.to_le_bytes())),
        Array::of(PART, Number::I32, grid.point_owners.iter().map(|part| part.to_le_bytes())),
        Array::of(GHOST_TYPE, Number::U8, grid.point_ghosts.iter().map(|&ghost| [ghost.into()])),
    ]);
    let (elements, top) = (&contents.elements, grid.cell_dimension);
    let all = dimensions(grid).flat_map(|d| (0..elements[d].len()).map(move |i| (d, i)));
    let id = |(d, i): (usize, usize)| if d == top { elements[d].id(i) } else { NO_ID };
    let parts = dimensions(grid).flat_map(|d| &elements[d].parts);
    let layers = dimensions(grid).flat_map(|d| &grid.layers[d]);
    cells.extend([
        Array::of(CELL_IDS, Number::I64, all.map(id).map(u64::to_le_bytes)),
        Array::of(PART, Number::I32, parts.map(|part| part.to_le_bytes())),
        Array::of(GHOST_LAYER, Number::I32, layers.clone().map(|layer| layer.to_le_bytes())),
        Array::of(GHOST_TYPE, Number::U8, layers.map(|&layer| [u8::from(layer > 0)])),
    ]);
    let classes: Vec<_> = dimensions(grid).map(|d| &elements[d].classes[..]).collect();
    if let Some(materials) = materials(contents, top) {
        record.material = free_name(contents, "material", "_id");
        cells.push(by_class(record.material.clone(), &classes, &materials));
    }
    if !contents.model.is_empty() {
        let positions = contents.model.iter().map(|entity| entity.class).zip(0..).collect();
        points.push(by_class(CLASS.into(), &[&contents.point_classes], &positions));
        cells.push(by_class(CLASS.into(), &classes, &positions));
    }
    [points, cells]
}

/// The first group of each model entity, or the tag of each that holds cells if none of those is in a
/// group. Nothing if there is nothing to tell apart.
fn materials(contents: &Contents, top: usize) -> Option<Map<Class, i32>> {
    let own = contents.model.iter().filter(|entity| usize::from(entity.class.0) == top);
    let mut materials: Map<_, _> = own.map(|entity| (entity.class, entity.class.1)).collect();
    if contents.groups.is_empty() {
        return (materials.len() > 1).then_some(materials);
    }
    if contents.groups.iter().any(|group| usize::from(group.dimension) == top) {
        materials.clear();
    }
    for group in contents.groups.iter().rev() {
        materials
            .extend(group.members.iter().map(|&member| ((group.dimension, member), group.tag)));
    }
    Some(materials)
}

fn by_class<'a>(name: String, lists: &[&[Class]], values: &Map<Class, i32>) -> Array<'a> {
    let mut all = Vec::new();
    for classes in lists {
        for run in runs(classes.len(), |i| classes[i]) {
            all.resize(
                all.len() + run.len(),
                values.get(&classes[run.start]).copied().unwrap_or(0),
            );
        }
    }
    Array::of(name, Number::I32, all.into_iter().map(i32::to_le_bytes))
}

fn free_name(contents: &Contents, name: &str, suffix: &str) -> String {
    let mut name = name.to_owned();
    while contents.columns.iter().any(|column| column.name == name) {
        name.push_str(suffix);
    }
    name
}

/// The array of some columns, filled out for the cells that they have no values on.
fn field<'a>(grid: &'a Grid, columns: &[&'a Column], record: &mut Record) -> Array<'a> {
    let Column { ref name, number, mut width, function, dimension, .. } = *columns[0];
    // Readers keep one array of each name, so a field makes way for those that describe the piece.
    let is_taken = [CELL_IDS, POINT_IDS, PART, GHOST_LAYER, GHOST_TYPE, CLASS].contains(&&**name);
    let name = if is_taken { free_name(&grid.contents, name, "_field") } else { name.clone() };
    let plain = Meaning { name, dimensions: 1 << dimension, ..Meaning::default() };
    let mut meaning =
        Meaning { label: columns[0].label && number.is_real(), function, ..plain.clone() };
    let mut bytes = Cow::from(&columns[0].bytes);
    let has_lower = grid.contents.elements[..grid.cell_dimension].iter().any(|own| !own.is_empty());
    if dimension > 0 && (has_lower || dimension < grid.cell_dimension || columns.len() > 1) {
        bytes = filled_out(grid, columns, &mut meaning).into();
    }
    // ParaView draws only vectors of three components. Pairs on cells are as often two scalars, such
    // as weights, so they stay as they are.
    if (grid.cell_dimension, dimension, width) == (2, 0, 2) && !columns[0].is_label() {
        let rows = bytes.chunks_exact(2 * number.size());
        bytes = rows.flat_map(|row| [row, &[0; 8][..number.size()]]).flatten().copied().collect();
        (width, meaning.padded) = (3, true);
    }
    let name = plain.name.clone().into();
    if meaning != plain || (1..grid.cell_dimension).contains(&dimension) {
        record.arrays.push(meaning);
    }
    Array { name, number, width, bytes }
}

fn filled_out(grid: &Grid, columns: &[&Column], meaning: &mut Meaning) -> Vec<u8> {
    let (number, size, count) =
        (columns[0].number, columns[0].row_size(), |d: usize| grid.contents.elements[d].len());
    let blank = blank(number).repeat(columns[0].width);
    let mut bytes = blank.repeat(dimensions(grid).map(count).sum());
    for column in columns {
        meaning.dimensions |= 1 << column.dimension;
        let first: usize = (column.dimension + 1..=grid.cell_dimension).map(count).sum();
        for (element, row) in column.rows() {
            let own = &mut bytes[(first + element) * size..][..size];
            match column.number == number {
                true => own.copy_from_slice(row),
                false => own.copy_from_slice(&number.encode(&column.number.reals(row))),
            }
            if column.dimension < grid.cell_dimension && *own == *blank {
                meaning.blanks.push(first + element);
            }
        }
    }
    bytes
}
