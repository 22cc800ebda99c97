//! VTK's legacy `.vtk` files of unstructured grids and polygonal data, in text or binary.

mod input;
mod read;

use crate::{disk, format::Format};

pub(super) const VTK: Format = Format::new(&["vtk"])
    .read_by(|path, _| disk::parse_file(path, read::parse))
    .fuzzed_by(|bytes| read::parse(bytes).map(Some));
