//! The names of files, and of what they become in a mesh.

use std::path::{Path, PathBuf};

use crate::{disk, format::extension};

/// The sparse tag that holds the references of vertices.
pub(super) const REFERENCE: &str = "reference";

pub(super) fn is_binary(path: &Path) -> bool {
    extension(path).ends_with('b')
}

/// The file beside `path` that ends in `kind`, or in its binary form.
pub(super) fn beside(path: &Path, kind: &str, binary: bool) -> PathBuf {
    let ending = format!("{kind}{}", if binary { "b" } else { "" });
    match disk::is_compressed(path) {
        true => path.with_extension("").with_extension(ending + ".gz"),
        false => path.with_extension(ending),
    }
}
