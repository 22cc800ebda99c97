//! The files of Medit, Mmg and libMeshb: a mesh in `.mesh`, and values on it in `.sol`. A `b` after
//! either means binary.

mod field;
mod input;
mod keywords;
mod names;
mod output;
mod read;
mod solution;
mod write;

pub use field::{read_solution, read_solution_distributed};

use crate::format::{Format, Holds};
use names::REFERENCE;

pub(super) const MESH: Format = Format::new(&["mesh", "meshb"])
    .read_by(|path, _| read::open(path, None))
    .fuzzed_by(|bytes| read::parse(bytes, None).map(Some))
    .written_by(|contents, path, _| write::save(contents, path, true))
    .holding(Holds { vertex_tag: REFERENCE, ..Holds::BASICS });

pub(super) const SOLUTION: Format = Format::new(&["sol", "solb"])
    .read_by(|path, _| read::open_with_mesh(path))
    .fuzzed_by(|bytes| solution::parse(bytes).map(|_| None))
    .written_by(|contents, path, _| write::save(contents, path, false));
