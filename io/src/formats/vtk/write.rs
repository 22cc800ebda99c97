//! Grids as zlib blocks in base64, which is well-formed XML and which every reader takes.

use std::{borrow::Cow, fmt::Write};

use base64::{Engine, engine::general_purpose::STANDARD};
use flate2::{Compress, Compression, FlushCompress, Status};
use meshloom_core::{Result, ensure};

use super::{CELL_IDS, GHOST_LAYER, GHOST_TYPE, NO_ID, NUMBERS, PART, POINT_IDS, blank, cell_type};
use crate::{
    contents::{
        Contents,
        column::{Column, Number},
    },
    text::escape,
};

const BLOCK_SIZE: usize = 1 << 20;

/// A part, or a whole mesh, to write. Its elements of lower dimension are those that bound nothing.
#[derive(Default)]
pub(crate) struct Grid {
    /// With the owner of each element as its part.
    pub contents: Contents,
    pub cell_dimension: usize,
    pub point_owners: Vec<u32>,
    /// Whether another piece counts the point.
    pub point_ghosts: Vec<bool>,
    /// The ghost layer of each element, by dimension, or nothing if all are 0.
    pub layers: [Vec<u32>; 4],
}

struct Array<'a> {
    name: Cow<'a, str>,
    number: Number,
    width: usize,
    bytes: Cow<'a, [u8]>,
}

impl<'a> Array<'a> {
    fn of<const N: usize>(
        name: &'a str,
        number: Number,
        values: impl Iterator<Item = [u8; N]>,
    ) -> Self {
        let bytes = Cow::Owned(values.collect::<Vec<_>>().into_flattened());
        Self { name: name.into(), number, width: N / number.size(), bytes }
    }

    /// A field, filled out for `extra` cells that it has no values on.
    fn field(name: Cow<'a, str>, column: &'a Column, extra: usize) -> Self {
        let (number, width, mut bytes) = (column.number, column.width, Cow::from(&column.bytes));
        if extra > 0 {
            bytes.to_mut().extend(blank(number).repeat(extra * width));
        }
        Self { name, number, width, bytes }
    }

    fn attributes(&self) -> String {
        let (name, number) = (escape(&self.name), NUMBERS[self.number as usize].1);
        match self.width {
            1 => format!(r#"type="{number}" Name="{name}""#),
            width => format!(r#"type="{number}" Name="{name}" NumberOfComponents="{width}""#),
        }
    }
}

impl Grid {
    /// The bytes of its `.vtu` file.
    pub fn write(&self) -> Result<Vec<u8>> {
        let (points, cells) =
            (self.contents.points.len(), self.dimensions().map(|d| self.count(d)).sum::<usize>());
        let mut out = header("UnstructuredGrid");
        let _ = writeln!(
            out,
            "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{cells}\">"
        );
        let mut deflater = Compress::new(Compression::fast(), true);
        for (section, attributes, arrays) in self.sections() {
            let _ = writeln!(out, "<{section}{attributes}>");
            for array in arrays {
                let _ = writeln!(out, "<DataArray {} format=\"binary\">", array.attributes());
                encode(&array.bytes, &mut deflater, &mut out)?;
                out.push_str("\n</DataArray>\n");
            }
            let _ = writeln!(out, "</{section}>");
        }
        out.push_str("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
        Ok(out.into_bytes())
    }

    /// Cells come first, so that their positions are their indices in the mesh.
    fn dimensions(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        (0..=self.cell_dimension).rev()
    }

    fn count(&self, dimension: usize) -> usize {
        self.contents.elements[dimension].len()
    }

    fn sections(&self) -> [(&'static str, String, Vec<Array<'_>>); 4] {
        let coordinates = self.contents.points.as_flattened().iter().map(|x| x.to_le_bytes());
        [
            ("PointData", format!(" GlobalIds=\"{POINT_IDS}\""), self.point_data()),
            ("CellData", format!(" GlobalIds=\"{CELL_IDS}\""), self.cell_data()),
            (
                "Points",
                String::new(),
                vec![Array { width: 3, ..Array::of("Points", Number::F64, coordinates) }],
            ),
            ("Cells", String::new(), self.cells()),
        ]
    }

    fn fields(&self, dimension: usize, extra: usize) -> impl Iterator<Item = Array<'_>> {
        let columns =
            self.contents.columns.iter().filter(move |column| column.dimension == dimension);
        columns.map(move |column| Array::field(self.name_of(column), column, extra))
    }

    /// Readers keep one array of each name, so a field makes way for those that describe the piece.
    fn name_of<'a>(&self, column: &'a Column) -> Cow<'a, str> {
        if ![CELL_IDS, POINT_IDS, PART, GHOST_LAYER, GHOST_TYPE].contains(&&*column.name) {
            return Cow::from(&column.name);
        }
        let mut name = column.name.clone();
        while self.contents.columns.iter().any(|other| other.name == name) {
            name.push_str("_field");
        }
        name.into()
    }

    fn point_data(&self) -> Vec<Array<'_>> {
        let ids = (0..self.contents.points.len()).map(|i| self.contents.point_id(i).to_le_bytes());
        let own = [
            Array::of(POINT_IDS, Number::I64, ids),
            Array::of(PART, Number::I32, self.point_owners.iter().map(|part| part.to_le_bytes())),
            Array::of(
                GHOST_TYPE,
                Number::U8,
                self.point_ghosts.iter().map(|&ghost| [ghost.into()]),
            ),
        ];
        self.fields(0, 0).chain(own).collect()
    }

    fn cell_data(&self) -> Vec<Array<'_>> {
        let (elements, top) = (&self.contents.elements, self.cell_dimension);
        let all = self.dimensions().flat_map(|d| (0..self.count(d)).map(move |i| (d, i)));
        let id = |(d, i): (usize, usize)| if d == top { elements[d].id(i) } else { NO_ID };
        let part = |(d, i): (usize, usize)| elements[d].parts.get(i).copied().unwrap_or(0);
        let layers = all.clone().map(|(d, i)| self.layers[d].get(i).copied().unwrap_or(0));
        let own = [
            Array::of(CELL_IDS, Number::I64, all.clone().map(id).map(u64::to_le_bytes)),
            Array::of(PART, Number::I32, all.map(part).map(u32::to_le_bytes)),
            Array::of(GHOST_LAYER, Number::I32, layers.clone().map(u32::to_le_bytes)),
            Array::of(GHOST_TYPE, Number::U8, layers.map(|layer| [u8::from(layer > 0)])),
        ];
        self.fields(top, (0..top).map(|d| self.count(d)).sum()).chain(own).collect()
    }

    /// Indices take 4 bytes where that holds them, which halves the work of compressing.
    fn cells(&self) -> Vec<Array<'_>> {
        let elements = self.dimensions().map(|d| &self.contents.elements[d]);
        let shapes = elements.clone().flat_map(|elements| &elements.shapes);
        let corners = elements.clone().flat_map(|elements| &elements.corners).copied();
        let ends = shapes.clone().scan(0, |end, shape| {
            *end += shape.corner_count();
            Some(*end)
        });
        let most = elements
            .map(|elements| elements.corners.len())
            .sum::<usize>()
            .max(self.contents.points.len());
        let types = Array::of("types", Number::U8, shapes.map(|&shape| [cell_type(shape)]));
        vec![indices("connectivity", corners, most), indices("offsets", ends, most), types]
    }
}

fn indices(name: &str, values: impl Iterator<Item = usize>, most: usize) -> Array<'_> {
    match i32::try_from(most) {
        Ok(_) => Array::of(name, Number::I32, values.map(|i| (i as u32).to_le_bytes())),
        Err(_) => Array::of(name, Number::I64, values.map(|i| (i as u64).to_le_bytes())),
    }
}

/// The `.pvtu` file of pieces that have the arrays of `sample`.
pub(crate) fn index(
    sample: &Grid,
    ghost_layers: u32,
    pieces: impl Iterator<Item = String>,
) -> Vec<u8> {
    let mut out = header("PUnstructuredGrid");
    let _ = writeln!(out, "<PUnstructuredGrid GhostLevel=\"{ghost_layers}\">");
    for (section, attributes, arrays) in &sample.sections()[..3] {
        let _ = writeln!(out, "<P{section}{attributes}>");
        arrays.iter().for_each(|array| _ = writeln!(out, "<PDataArray {}/>", array.attributes()));
        let _ = writeln!(out, "</P{section}>");
    }
    pieces.for_each(|piece| _ = writeln!(out, "<Piece Source=\"{}\"/>", escape(&piece)));
    out.push_str("</PUnstructuredGrid>\n</VTKFile>\n");
    out.into_bytes()
}

fn header(kind: &str) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" \
         header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\">\n"
    )
}

fn encode(bytes: &[u8], deflater: &mut Compress, out: &mut String) -> Result<()> {
    let blocks = bytes.chunks(BLOCK_SIZE);
    let (mut header, mut stored) =
        (vec![blocks.len(), BLOCK_SIZE, bytes.len() % BLOCK_SIZE], Vec::new());
    for block in blocks {
        deflater.reset();
        // The fastest level spends at most nine bits on a byte.
        stored.reserve(block.len() + block.len() / 4 + 1024);
        let status = deflater.compress_vec(block, &mut stored, FlushCompress::Finish);
        ensure!(matches!(status, Ok(Status::StreamEnd)), Io, "zlib could not compress an array");
        header.push(deflater.total_out() as usize);
    }
    let header: Vec<_> = header.iter().flat_map(|&size| (size as u64).to_le_bytes()).collect();
    STANDARD.encode_string(header, out);
    STANDARD.encode_string(stored, out);
    Ok(())
}
