//! The contents of an unstructured grid from its arrays, however a file stores them.

use meshloom_core::{Result, Shape, error};

use super::{
    cells::{self, Dialect},
    names::{CELL_IDS, CLASS, GHOST_LAYER, GHOST_TYPE, NO_ID, PART, POINT_IDS, blank},
    record::{Digest, Meaning, RECORD, Record},
};
use crate::{
    contents::{
        ABSENT, Class, Contents, MeshData, UNCLASSIFIED,
        column::{Column, Number, Role},
        higher::LINEAR,
    },
    write::grid::Matches,
};

/// The array that has the degree of each cell in each direction.
const DEGREES: &str = "HigherOrderDegrees";

/// Rows of `width` little-endian numbers.
pub(crate) struct Array {
    pub number: Number,
    pub width: usize,
    pub bytes: Vec<u8>,
}

/// A grid as VTK has it. Each array of data must have a row for every point, or for every cell.
#[derive(Default)]
pub(crate) struct Unstructured {
    pub points: Vec<[f64; 3]>,
    /// As in [`Contents`].
    pub precision: f64,
    pub types: Vec<i64>,
    /// Where the points of each cell end in `connectivity`.
    pub ends: Vec<i64>,
    pub connectivity: Vec<i64>,
    pub point_data: Vec<(String, Array)>,
    pub cell_data: Vec<(String, Array)>,
    pub field_data: Vec<MeshData>,
    pub dialect: Dialect,
}

/// A grid without its ghost cells. Ids are those of its arrays, if it has them.
#[derive(Default)]
pub(super) struct Piece {
    pub contents: Contents,
    pub matches: Matches,
}

/// The dimension and index of the element that a cell became.
type Place = (u8, usize);

impl Unstructured {
    /// Those of a file that has no other grid, still to be [finished](Contents::finish).
    pub fn into_contents(self) -> Result<Contents> {
        let mut contents = self.into_piece()?.contents;
        contents.point_ids.clear();
        contents.elements.iter_mut().for_each(|elements| elements.ids.clear());
        contents.separate_columns();
        Ok(contents)
    }

    pub(super) fn into_piece(mut self) -> Result<Piece> {
        let points = std::mem::take(&mut self.points);
        let point_classes = vec![UNCLASSIFIED; points.len()];
        let mut out =
            Contents { points, point_classes, precision: self.precision, ..Contents::default() };
        let mut record = self.take_record(&mut out)?;
        let is_ours = take(&mut self.cell_data, GHOST_LAYER).is_some();
        let ghosts = self.take_ghosts(is_ours);
        let [point_classes, classes] = [&mut self.point_data, &mut self.cell_data].map(|data| {
            let class =
                |at: i64| record.model.get(at as usize).map_or(UNCLASSIFIED, |own| own.class);
            take(data, CLASS).into_iter().flatten().map(class).collect::<Vec<_>>()
        });
        let is_plain =
            ghosts.iter().all(|ghost| !ghost) && classes.is_empty() && record.model.is_empty();
        let (places, digest) = match is_plain.then(|| self.add_run(&mut out)).flatten() {
            Some(places) => (places, record.digest),
            None => self.add_cells(&ghosts, &classes, &mut out)?,
        };
        self.take_ids(&places, &mut out);
        if digest != record.digest && !record.model.is_empty() {
            out.notice("another program changed the cells, so the groups of sides and any periodic matches were left out");
            record.arrays.iter_mut().for_each(|array| array.blanks.clear());
            (record.sides, record.matches) = Default::default();
        } else if !point_classes.is_empty() {
            out.point_classes = point_classes;
        }
        if !record.material.is_empty() && take(&mut self.cell_data, &record.material).is_some() {
            out.group_array = Some(record.material);
        }
        self.add_columns(&record.arrays, &places, is_ours, &mut out);
        for sides in &record.sides {
            for (i, corners) in sides.iter().enumerate() {
                let cell_type = [0, 0, 3, 5, 9][corners.len()];
                cells::add(cell_type, corners, sides.classes[i], &mut out)
                    .map_err(|e| e.at(RECORD))?;
            }
        }
        (out.model, out.groups, out.is_straight) =
            (record.model, record.groups, record.is_straight);
        out.mesh_data = self.field_data;
        Ok(Piece { contents: out, matches: record.matches })
    }

    fn take_record(&mut self, out: &mut Contents) -> Result<Record> {
        let Some(position) = self.field_data.iter().position(|data| data.name == RECORD) else {
            return Ok(Record::default());
        };
        let MeshData { number, bytes, .. } = self.field_data.remove(position);
        let record = Record::parse(&number.unwrap_or(Number::U8).integers(&bytes))?;
        if record.is_none() {
            out.notice(
                "a later version of meshloom wrote its groups and matches, which were left out",
            );
        }
        self.dialect.keep_wedges = record
            .iter()
            .flat_map(|own| &own.arrays)
            .any(|array| array.dimensions > 1 && array.function.is_some());
        Ok(record.unwrap_or_default())
    }

    /// Which cells are copies of another piece's, or nothing if the piece does not say.
    fn take_ghosts(&mut self, is_ours: bool) -> Vec<bool> {
        const OLD_NAME: &str = "vtkGhostLevels";
        let Self { point_data, cell_data, .. } = self;
        take(point_data, GHOST_TYPE).or_else(|| take(point_data, OLD_NAME));
        // An array named `part` is the user's own unless we wrote the file.
        if is_ours {
            take(point_data, PART);
            take(cell_data, PART);
        }
        match take(cell_data, GHOST_TYPE) {
            Some(flags) => flags.iter().map(|flags| flags & 1 != 0).collect(),
            None => take(cell_data, OLD_NAME).iter().flatten().map(|&level| level > 0).collect(),
        }
    }

    /// Adds all cells at once if they have one plain type, and gives their places if any data need them.
    fn add_run(&mut self, out: &mut Contents) -> Option<Vec<Place>> {
        let shape = cells::plain_shape(*self.types.first()?).filter(|&own| own != Shape::Prism)?;
        let (width, count) = (shape.corner_count(), self.types.len());
        let is_even = self.types.iter().all(|&own| own == self.types[0])
            && self.ends.iter().copied().eq((1..=count).map(|cell| (cell * width) as i64))
            && self.connectivity.len() == count * width;
        if !is_even || self.cell_data.iter().any(|own| own.0 == DEGREES) {
            return None;
        }
        let mut corners =
            std::mem::take(&mut self.connectivity).into_iter().map(|i| i as usize).collect();
        if !out.add_run(shape, &mut corners, out.points.len()) {
            self.connectivity = corners.into_iter().map(|i| i as i64).collect();
            return None;
        }
        let needed = if self.cell_data.is_empty() { 0 } else { count };
        Some((0..needed).map(|cell| (shape.dimension() as u8, cell)).collect())
    }

    /// Adds the cells that are not ghosts, and gives the digest of all.
    fn add_cells(
        &mut self,
        ghosts: &[bool],
        classes: &[Class],
        out: &mut Contents,
    ) -> Result<(Vec<Place>, u64)> {
        let degrees = self.cell_data.iter().position(|own| own.0 == DEGREES && own.1.width == 3);
        let degrees = degrees
            .map(|at| self.cell_data.remove(at).1)
            .map_or_else(Vec::new, |own| own.number.integers(&own.bytes));
        let connectivity: Vec<_> =
            std::mem::take(&mut self.connectivity).into_iter().map(|i| i as usize).collect();
        let (mut places, mut start, mut digest) =
            (Vec::with_capacity(self.types.len()), 0, Digest::default());
        for (cell, (&cell_type, &end)) in self.types.iter().zip(&self.ends).enumerate() {
            let points = usize::try_from(end).ok().and_then(|end| connectivity.get(start..end));
            let points = points
                .ok_or_else(|| error!(Format, "cell {cell}: its offset {end} is out of order"))?;
            start += points.len();
            digest.add(points);
            if cell_type == 0 || ghosts.get(cell) == Some(&true) {
                places.push((0, ABSENT));
                continue;
            }
            let uneven = match (cell_type, degrees.get(3 * cell..3 * cell + 3)) {
                (70, Some(&[a, b, _])) => a != b,
                (72 | 73, Some(&[a, b, c])) => a != b || b != c,
                _ => false,
            };
            let class = classes.get(cell).copied().unwrap_or(UNCLASSIFIED);
            let shape =
                cells::add_in(Dialect { uneven, ..self.dialect }, cell_type, points, class, out);
            let dimension =
                shape.map_err(|error| error.at(format_args!("cell {cell}")))?.dimension();
            places.push((dimension as u8, out.elements[dimension].len() - 1));
        }
        Ok((places, digest.0))
    }

    fn take_ids(&mut self, places: &[Place], out: &mut Contents) {
        let ids = take(&mut self.point_data, POINT_IDS)
            .or_else(|| take(&mut self.point_data, "GlobalPointIds"));
        out.point_ids = ids.into_iter().flatten().map(i64::cast_unsigned).collect();
        for (id, &(dimension, index)) in
            take(&mut self.cell_data, CELL_IDS).into_iter().flatten().zip(places)
        {
            if index != ABSENT {
                out.elements[usize::from(dimension)].ids.push(id.cast_unsigned());
            }
        }
    }

    fn add_columns(
        &mut self,
        meanings: &[Meaning],
        places: &[Place],
        is_ours: bool,
        out: &mut Contents,
    ) {
        let meaning = |name: &str, on_points| {
            meanings.iter().find(|own| own.name == name && (own.dimensions == 1) == on_points)
        };
        for (name, mut array) in self.point_data.drain(..) {
            let mut column = empty_column(&name, &mut array, meaning(&name, true));
            column.function = column.function.filter(|own| *own == (LINEAR, column.width));
            out.columns.push(Column { holders: None, bytes: array.bytes, ..column });
        }
        for (name, mut array) in self.cell_data.drain(..) {
            let meaning = meaning(&name, false);
            let mut column = empty_column(&name, &mut array, meaning);
            column.function = column.function.filter(|own| {
                !own.0.is_continuous() && own.1 > 0 && column.width.is_multiple_of(own.1)
            });
            split_by_dimension(&column, &array.bytes, meaning, places, is_ours, out);
        }
    }
}

/// Removes an array of single values that describes the piece and is no field.
fn take(data: &mut Vec<(String, Array)>, name: &str) -> Option<Vec<i64>> {
    let position = data.iter().position(|entry| entry.0 == name && entry.1.width == 1)?;
    let array = data.remove(position).1;
    Some(array.number.integers(&array.bytes))
}

/// The column for an array, from which it takes any component that was added for drawing.
fn empty_column(name: &str, array: &mut Array, meaning: Option<&Meaning>) -> Column {
    let size = array.number.size();
    let rows = || array.bytes.chunks_exact(3 * size);
    let is_padded = meaning.is_some_and(|own| own.padded) && array.width == 3;
    if is_padded && rows().all(|row| row[2 * size..].iter().all(|&byte| byte == 0)) {
        (array.bytes, array.width) =
            (rows().flat_map(|row| &row[..2 * size]).copied().collect(), 2);
    }
    let (label, function) = meaning.map_or((false, None), |own| (own.label, own.function));
    Column { label, function, ..Column::new(name, Role::Field, 0, array.number, array.width) }
}

/// VTK's cells have any dimension, and we keep a column for each.
fn split_by_dimension(
    empty: &Column,
    bytes: &[u8],
    meaning: Option<&Meaning>,
    places: &[Place],
    is_ours: bool,
    out: &mut Contents,
) {
    let (top, number, blank) =
        (out.dimension(), empty.number, blank(empty.number).repeat(empty.width));
    let mut columns = [0, 1, 2, 3].map(|dimension| Column { dimension, ..empty.emptied() });
    for (cell, (row, &(dimension, index))) in
        bytes.chunks_exact(empty.row_size()).zip(places).enumerate()
    {
        let dimension = usize::from(dimension);
        if index == ABSENT {
            continue;
        }
        // Only its id tells what bounds nothing from a cell, in a piece that has no cells.
        let is_filler = is_ours && out.elements[dimension].id(index) == NO_ID && row == blank;
        let has_value = match meaning {
            Some(own) => {
                own.dimensions >> dimension & 1 == 1
                    && (!is_filler || own.blanks.binary_search(&cell).is_ok())
            }
            None => !is_filler && (dimension == top || !is_nan(number, row)),
        };
        match dimension {
            _ if !has_value => {}
            0 => {
                out.notice(format!("the values of {:?} on vertex cells were left out", empty.name))
            }
            _ => columns[dimension].push(index, row),
        }
    }
    out.columns.extend(columns.into_iter().filter(|column| !column.bytes.is_empty()));
}

fn is_nan(number: Number, row: &[u8]) -> bool {
    number.is_real() && number.reals(row).iter().all(|x| x.is_nan())
}
