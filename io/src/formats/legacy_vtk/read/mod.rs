//! The sections of a file.

mod data;

use meshloom_core::{Result, ensure, error};

use super::input::Input;
use crate::{
    contents::{Contents, column::Number},
    formats::vtk::arrays::{Array, Unstructured},
    read::scan::{Encoding, Scanner},
    text,
};

/// The lists of cells in polygonal data, in the order of their data, and VTK's type for each.
const POLYGONAL: [(&str, i64); 4] =
    [("vertices", 2), ("lines", 4), ("polygons", 7), ("triangle_strips", 6)];

pub(super) fn parse(bytes: &[u8]) -> Result<Contents> {
    let bytes = text::narrow(bytes);
    let mut parser = Parser::new(&bytes);
    parser.sections().map_err(|error| parser.input.0.place(error))?;
    parser.finish(bytes.len())
}

struct Parser<'a> {
    input: Input<'a>,
    points: Option<Array>,
    /// VTK's type for all of each list of cells, or 0, where each cell ends, and their points.
    lists: Vec<(i64, Vec<i64>, Vec<i64>)>,
    types: Vec<i64>,
    /// On points and on cells.
    data: [Vec<(String, Array)>; 2],
    /// Which of them the next arrays belong to, and how many rows they have.
    section: Option<(usize, usize)>,
    /// Notices, and data of the whole mesh.
    about: Contents,
}

impl<'a> Parser<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        let (points, lists, types, data, section, about) = Default::default();
        Self {
            input: Input(Scanner::new(bytes, Encoding::Text)),
            points,
            lists,
            types,
            data,
            section,
            about,
        }
    }

    fn sections(&mut self) -> Result<()> {
        self.header()?;
        while self.input.0.peek().is_some() {
            let keyword = self.input.keyword();
            match &*keyword {
                "points" => {
                    let (count, kind) = (self.input.count()?, self.input.keyword());
                    self.points = Some(self.input.numbers(&kind, count, 3)?);
                }
                "cells" => self.cells(0)?,
                "cell_types" => {
                    let count = self.input.count()?;
                    self.types = self.integers("int", count)?;
                }
                "point_data" => self.section = Some((0, self.input.count()?)),
                "cell_data" => self.section = Some((1, self.input.count()?)),
                "field" => self.field()?,
                _ => match POLYGONAL.iter().find(|list| list.0 == keyword) {
                    Some(list) => self.cells(list.1)?,
                    None => self.attribute(&keyword)?,
                },
            }
        }
        Ok(())
    }

    fn header(&mut self) -> Result<()> {
        let first = self.input.0.peek();
        ensure!(
            first != Some(b'<'),
            Format,
            "this is XML; VTK's unstructured grids in XML end in .vtu"
        );
        let first = text::decode(self.input.line()).to_lowercase();
        ensure!(
            first.starts_with('#') && first.contains("vtk"),
            Format,
            "it does not start with \"# vtk DataFile\""
        );
        if self.has_title() {
            self.input.0.peek();
            self.input.line();
        }
        match self.input.0.word() {
            word if word.eq_ignore_ascii_case(b"ascii") => {}
            word if word.eq_ignore_ascii_case(b"binary") => {
                self.input.0.encoding = Encoding::Binary { big_endian: true, wide: false };
            }
            word => return Err(self.input.0.expected("ASCII or BINARY", word)),
        }
        ensure!(self.input.takes("dataset"), Format, "DATASET must follow the title");
        match &*self.input.keyword() {
            "unstructured_grid" | "polydata" => Ok(()),
            kind => Err(error!(
                Unsupported,
                "it holds a VTK {:.40}, not an unstructured grid; ParaView's Append Datasets filter makes one",
                kind.to_uppercase()
            )),
        }
    }

    /// The line of the title may be empty.
    fn has_title(&self) -> bool {
        let mut ahead = Input(Scanner::new(self.input.0.rest(), Encoding::Text));
        !((ahead.takes("ascii") || ahead.takes("binary")) && ahead.takes("dataset"))
    }

    fn integers(&mut self, kind: &str, count: usize) -> Result<Vec<i64>> {
        if let Some(integers) = self.input.binary_integers(kind, count)? {
            return Ok(integers);
        }
        let array = self.input.numbers(kind, count, 1)?;
        ensure!(!array.number.is_real(), Format, "expected whole numbers but found {kind}");
        Ok(array.number.integers(&array.bytes))
    }

    /// Version 5 has an array of offsets. Before it, each cell starts with its count of points.
    fn cells(&mut self, kind: i64) -> Result<()> {
        ensure!(self.lists.iter().all(|list| list.0 != kind), Format, "the cells are listed twice");
        let (count, size) = (self.input.count()?, self.input.count()?);
        if self.input.takes("offsets") {
            let number = self.input.keyword();
            let mut offsets = self.integers(&number, count)?;
            ensure!(
                self.input.takes("connectivity"),
                Format,
                "CONNECTIVITY must follow {count} offsets"
            );
            let number = self.input.keyword();
            let points = self.integers(&number, size)?;
            let spans = count == 0 || (offsets[0], offsets[count - 1]) == (0, size as i64);
            ensure!(
                spans && offsets.is_sorted(),
                Format,
                "the offsets do not ascend from 0 to {size}"
            );
            offsets.drain(..count.min(1));
            self.lists.push((kind, offsets, points));
            return Ok(());
        }
        let (mut points, mut ends) = (self.integers("int", size)?, Vec::new());
        let (mut read, mut written) = (0, 0);
        while let Some(&length) = points.get(read) {
            let length = usize::try_from(length).ok().filter(|&length| length < size - read);
            let length = length.ok_or_else(|| {
                error!(Format, "cell {} goes past the {size} numbers of its list", ends.len())
            })?;
            points.copy_within(read + 1..=read + length, written);
            (read, written) = (read + 1 + length, written + length);
            ends.push(written as i64);
        }
        ensure!(ends.len() == count, Format, "the list has {} cells, and not {count}", ends.len());
        points.truncate(written);
        self.lists.push((kind, ends, points));
        Ok(())
    }

    fn finish(mut self, size: usize) -> Result<Contents> {
        let points = self.points.ok_or_else(|| error!(Format, "the file has no POINTS"))?;
        let (mut types, mut ends, mut connectivity) = (Vec::new(), Vec::new(), Vec::new());
        self.lists.sort_by_key(|list| POLYGONAL.iter().position(|known| known.1 == list.0));
        for (kind, own_ends, own_points) in self.lists {
            match kind {
                0 if types.is_empty() => types = std::mem::take(&mut self.types),
                0 => types.append(&mut self.types),
                _ => types.resize(types.len() + own_ends.len(), kind),
            }
            if ends.is_empty() && connectivity.is_empty() {
                (ends, connectivity) = (own_ends, own_points);
            } else {
                ends.extend(own_ends.iter().map(|end| end + connectivity.len() as i64));
                connectivity.extend(own_points);
            }
            let (typed, cells) = (types.len(), ends.len());
            ensure!(typed == cells, Format, "CELL_TYPES has {typed} types for {cells} cells");
        }
        let rows = |array: &Array| array.bytes.len() / array.number.size() / array.width;
        for (arrays, count, kind) in
            [(&self.data[0], rows(&points), "points"), (&self.data[1], ends.len(), "cells")]
        {
            for (name, array) in arrays {
                ensure!(
                    rows(array) == count,
                    Format,
                    "{name:?} has {} rows for {count} {kind}",
                    rows(array)
                );
            }
        }
        let [point_data, cell_data] = self.data;
        let precision = if points.number == Number::F32 {
            f32::EPSILON.into()
        } else if self.input.is_binary() {
            f64::EPSILON
        } else {
            0.0
        };
        let (points, field_data) = (points.number.reals(&points.bytes), self.about.mesh_data);
        if let Some(i) = points.iter().position(|x| !x.is_finite()) {
            return Err(error!(Format, "point {} is not finite: it holds {}", i / 3, points[i]));
        }
        let (points, dialect) = (points.as_chunks().0.into(), Default::default());
        let grid = Unstructured {
            points,
            precision,
            types,
            ends,
            connectivity,
            point_data,
            cell_data,
            field_data,
            dialect,
        };
        let mut out = grid.into_contents()?;
        self.about.notices.into_iter().for_each(|notice| out.notice(notice));
        out.finish(size)
    }
}
