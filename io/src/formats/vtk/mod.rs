//! VTK's XML files of unstructured grids: `.vtu`, and `.pvtu` with its pieces.

mod array;
mod piece;
mod read;
mod write;

use meshloom_core::{Result, Shape, Shape::*, error};
pub(crate) use write::{Grid, index};

use crate::{
    contents::column::Number,
    format::{Format, Writer},
};

pub(crate) const VTU: Format = Format::new(&["vtu"])
    .read_by(|path, _| crate::disk::parse_file(path, read::parse))
    .fuzzed_by(|bytes| read::parse(bytes).map(Some))
    .with_writer(Writer::Grid);

pub(crate) const PVTU: Format = Format::new(&["pvtu"])
    .read_by(|path, _| read::open_parallel(path))
    .fuzzed_by(|bytes| read::sources(bytes).map(|_| None))
    .with_writer(Writer::Pieces);

const CELL_IDS: &str = "GlobalCellIds";
const POINT_IDS: &str = "GlobalNodeIds";
const PART: &str = "part";
const GHOST_LAYER: &str = "ghost_layer";
const GHOST_TYPE: &str = "vtkGhostType";

/// The id, -1 in the file, of what VTK takes for a cell and we do not: an entity that bounds nothing.
const NO_ID: u64 = u64::MAX;

/// What stands for the value of a cell field on such an entity.
fn blank(number: Number) -> Vec<u8> {
    match number {
        Number::F64 => f64::NAN.to_le_bytes().into(),
        Number::F32 => f32::NAN.to_le_bytes().into(),
        _ => vec![0; number.size()],
    }
}

const NUMBERS: [(Number, &str); 10] = [
    (Number::I8, "Int8"),
    (Number::U8, "UInt8"),
    (Number::I16, "Int16"),
    (Number::U16, "UInt16"),
    (Number::I32, "Int32"),
    (Number::U32, "UInt32"),
    (Number::I64, "Int64"),
    (Number::U64, "UInt64"),
    (Number::F32, "Float32"),
    (Number::F64, "Float64"),
];

/// VTK's type for each shape. Its corners are in our order.
fn cell_type(shape: Shape) -> u8 {
    [1, 3, 5, 9, 10, 12, 13, 14][shape as usize]
}

/// The shape of a cell of this type with this many points, whose corners come first.
fn shape_of(cell_type: i64, points: usize) -> Result<Shape> {
    Ok(match (cell_type, points) {
        (1, 1) | (2, 1) => Point,
        (3 | 4, 2) | (21, 3) | (35, 4) | (68 | 75, 2..) => Line,
        (5..=7, 3) | (22, 6) | (34, 7) | (69 | 76, 3..) => Triangle,
        (7..=9, 4) | (23, 8) | (28, 9) | (30, 6) | (70 | 77, 4..) => Quadrilateral,
        (10, 4) | (24, 10) | (71 | 78, 4..) => Tetrahedron,
        (11 | 12, 8) | (25, 20) | (29, 27) | (33, 24) | (72 | 79, 8..) => Hexahedron,
        (13, 6) | (26, 15) | (31, 12) | (32, 18) | (73 | 80, 6..) => Prism,
        (14, 5) | (27, 13) | (37, 19) | (74 | 81, 5..) => Pyramid,
        (1 | 3 | 5 | 8..=14 | 21..=35, _) => {
            return Err(error!(Format, "VTK type {cell_type} cannot have {points} points"));
        }
        _ => {
            let name = match cell_type {
                2 => "poly-vertices",
                4 => "poly-lines",
                6 => "triangle strips",
                7 | 36 => "polygons",
                15 | 16 | 41 | 42 => "polyhedra",
                _ => "cells of this kind",
            };
            return Err(error!(
                Unsupported,
                "{name} (VTK type {cell_type}) are not supported; split them with ParaView's \
                 Tetrahedralize filter (vtkDataSetTriangleFilter)"
            ));
        }
    })
}
