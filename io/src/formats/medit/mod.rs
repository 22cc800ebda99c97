//! The files of Medit, Mmg and libMeshb: a mesh in `.mesh`, and values on it in `.sol`. A `b` after
//! either means binary.

mod field;
mod input;
mod keywords;
mod output;
mod read;
mod solution;
mod write;

use std::path::{Path, PathBuf};

pub use field::{read_solution, read_solution_distributed};

use crate::disk;
use crate::format::{Format, Holds, extension};

pub(super) const MESH: Format = Format::new(&["mesh", "meshb"])
    .read_by(|path, _| read::open(path, None))
    .fuzzed_by(|bytes| read::parse(bytes, None).map(Some))
    .written_by(|contents, path, _| write::save(contents, path, true))
    .holding(Holds { vertex_tag: REFERENCE, ..Holds::BASICS });

pub(super) const SOLUTION: Format = Format::new(&["sol", "solb"])
    .read_by(|path, _| read::open_with_mesh(path))
    .fuzzed_by(|bytes| solution::parse(bytes).map(|_| None))
    .written_by(|contents, path, _| write::save(contents, path, false));

/// The sparse tag that holds the references of vertices.
const REFERENCE: &str = "reference";

fn is_binary(path: &Path) -> bool {
    extension(path).ends_with('b')
}

/// The file beside `path` that ends in `kind`, or in its binary form.
fn beside(path: &Path, kind: &str, binary: bool) -> PathBuf {
    let ending = format!("{kind}{}", if binary { "b" } else { "" });
    match disk::is_compressed(path) {
        true => path.with_extension("").with_extension(ending + ".gz"),
        false => path.with_extension(ending),
    }
}
