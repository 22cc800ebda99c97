//! Grids as zlib blocks in base64, which is well-formed XML and which every reader takes.

use std::{borrow::Cow, fmt::Write};

use base64::{Engine, engine::general_purpose::STANDARD};
use meshloom_core::Result;

use super::{
    deflate::Deflaters,
    layout::{self, Array},
    names::{CELL_IDS, NUMBERS, POINT_IDS, STAMP},
    record::{RECORD, Record},
};
use crate::{
    contents::{MeshData, column::Number},
    text::escape,
    write::grid::Grid,
};

const BLOCK_SIZE: usize = 1 << 20;

/// The file of a piece without its header, which waits for the stamp of all pieces.
pub(crate) struct EncodedPiece {
    pub body: String,
    /// Its deepest layer of ghosts.
    pub layers: u32,
}

/// The bytes of a `.vtu` file that stands alone.
pub(crate) fn encode_grid(grid: &mut Grid) -> Result<Vec<u8>> {
    body(grid, header("UnstructuredGrid", None)).map(String::into_bytes)
}

pub(crate) fn encode_piece(grid: &mut Grid) -> Result<EncodedPiece> {
    let layers = grid.layers.iter().flatten().copied().max().unwrap_or(0);
    Ok(EncodedPiece { body: body(grid, String::new())?, layers })
}

fn body(grid: &mut Grid, mut out: String) -> Result<String> {
    let (cells, digest) = layout::cells(grid)?;
    let (sides, matches) = (std::mem::take(&mut grid.sides), std::mem::take(&mut grid.matches));
    let (contents, mut deflaters) = (&grid.contents, Deflaters::new());
    let (model, groups, is_straight) =
        (contents.model.clone(), contents.groups.clone(), contents.is_straight);
    let mut record =
        Record { digest, is_straight, model, groups, sides, matches, ..Record::default() };
    let sections = sections(grid, &mut record);
    out.push_str("<UnstructuredGrid>\n<FieldData>\n");
    let bytes = record.words().iter().flat_map(|word| word.to_le_bytes()).collect();
    let record = MeshData { name: RECORD.into(), number: Some(Number::I64), width: 1, bytes };
    for data in contents.mesh_data.iter().filter(|data| data.name != RECORD).chain([&record]) {
        field_data(data, &mut deflaters, &mut out)?;
    }
    let (points, count) = (contents.points.len(), cells[2].bytes.len());
    let _ = writeln!(
        out,
        "</FieldData>\n<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{count}\">"
    );
    for (section, attributes, arrays) in
        sections.into_iter().chain([("Cells", String::new(), cells)])
    {
        let _ = writeln!(out, "<{section}{attributes}>");
        arrays.iter().try_for_each(|array| put(array, "", &mut deflaters, &mut out))?;
        let _ = writeln!(out, "</{section}>");
    }
    out.push_str("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
    Ok(out)
}

/// The name, attributes and arrays of each section that an index describes too.
fn sections<'a>(
    grid: &'a Grid,
    record: &mut Record,
) -> [(&'static str, String, Vec<Array<'a>>); 3] {
    let [on_points, on_cells] = layout::data(grid, record);
    let coordinates = grid.contents.points.as_flattened().iter().map(|x| x.to_le_bytes());
    let points = Array { width: 3, ..Array::of("Points", Number::F64, coordinates) };
    [
        ("PointData", format!(" GlobalIds=\"{POINT_IDS}\""), on_points),
        ("CellData", format!(" GlobalIds=\"{CELL_IDS}\""), on_cells),
        ("Points", String::new(), vec![points]),
    ]
}

fn attributes(array: &Array) -> String {
    let (name, number) = (escape(&array.name), NUMBERS[array.number as usize].1);
    match array.width {
        1 => format!(r#"type="{number}" Name="{name}""#),
        width => format!(r#"type="{number}" Name="{name}" NumberOfComponents="{width}""#),
    }
}

fn put(array: &Array, more: &str, deflaters: &mut Deflaters, out: &mut String) -> Result<()> {
    let _ = writeln!(out, "<DataArray {}{more} format=\"binary\">", attributes(array));
    encode(&array.bytes, deflaters, out)?;
    out.push_str("\n</DataArray>\n");
    Ok(())
}

fn field_data(data: &MeshData, deflaters: &mut Deflaters, out: &mut String) -> Result<()> {
    let MeshData { name, number, width, bytes } = data;
    let Some(number) = *number else {
        let (name, count) = (escape(name), bytes.split(|&byte| byte == 0).count());
        let _ = writeln!(
            out,
            r#"<Array type="String" Name="{name}" NumberOfTuples="{count}" format="binary">"#
        );
        encode(&[bytes, &[0][..]].concat(), deflaters, out)?;
        out.push_str("\n</Array>\n");
        return Ok(());
    };
    let rows = format!(" NumberOfTuples=\"{}\"", bytes.len() / (width * number.size()));
    put(
        &Array { name: name.into(), number, width: *width, bytes: Cow::from(bytes) },
        &rows,
        deflaters,
        out,
    )
}

/// The `.pvtu` file of pieces that have the arrays of `sample`.
pub(super) fn index(sample: &Grid, ghost_layers: u32, stamp: &str, pieces: &[String]) -> Vec<u8> {
    let mut out = header("PUnstructuredGrid", Some(stamp));
    let _ = writeln!(out, "<PUnstructuredGrid GhostLevel=\"{ghost_layers}\">");
    for (section, own, arrays) in &sections(sample, &mut Record::default()) {
        let _ = writeln!(out, "<P{section}{own}>");
        arrays.iter().for_each(|array| _ = writeln!(out, "<PDataArray {}/>", attributes(array)));
        let _ = writeln!(out, "</P{section}>");
    }
    pieces.iter().for_each(|piece| _ = writeln!(out, "<Piece Source=\"{}\"/>", escape(piece)));
    out.push_str("</PUnstructuredGrid>\n</VTKFile>\n");
    out.into_bytes()
}

pub(super) fn header(kind: &str, stamp: Option<&str>) -> String {
    let stamp = stamp.map_or_else(String::new, |stamp| format!(" {STAMP}=\"{stamp}\""));
    format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"LittleEndian\" \
         header_type=\"UInt64\" compressor=\"vtkZLibDataCompressor\"{stamp}>\n"
    )
}

fn encode(bytes: &[u8], deflaters: &mut Deflaters, out: &mut String) -> Result<()> {
    let blocks = bytes.chunks(BLOCK_SIZE);
    let (mut header, mut stored) =
        (vec![blocks.len(), BLOCK_SIZE, bytes.len() % BLOCK_SIZE], Vec::new());
    for block in blocks {
        header.push(deflaters.append(block, &mut stored)?);
    }
    let header: Vec<_> = header.iter().flat_map(|&size| (size as u64).to_le_bytes()).collect();
    STANDARD.encode_string(header, out);
    STANDARD.encode_string(stored, out);
    Ok(())
}
