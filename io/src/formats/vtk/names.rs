//! The names of the arrays and number types that both reading and writing know.

use crate::contents::column::Number;

pub(super) const CELL_IDS: &str = "GlobalCellIds";
pub(super) const POINT_IDS: &str = "GlobalNodeIds";
pub(super) const PART: &str = "part";
pub(super) const GHOST_LAYER: &str = "ghost_layer";
pub(super) const GHOST_TYPE: &str = "vtkGhostType";
/// The position in the record's model of the entity that a point or cell lies on.
pub(super) const CLASS: &str = "meshloom_class";
/// The attribute of `<VTKFile>` that an index and its pieces share.
pub(super) const STAMP: &str = "meshloom_set";

/// The id, -1 in the file, of what VTK takes for a cell and we do not: an edge or face, or a lone vertex.
pub(super) const NO_ID: u64 = u64::MAX;

/// What stands for the value of a cell field on such an entity.
pub(super) fn blank(number: Number) -> Vec<u8> {
    match number {
        Number::F64 => f64::NAN.to_le_bytes().into(),
        Number::F32 => f32::NAN.to_le_bytes().into(),
        _ => vec![0; number.size()],
    }
}

pub(super) const NUMBERS: [(Number, &str); 10] = [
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
