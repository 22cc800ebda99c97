//! Gmsh's MSH files: versions 2.2 and 4.1 in, and 4.1 out.

mod arrange;
mod data;
mod read;
mod types;
mod v2;
mod v4;
mod write;

use crate::{disk, format::Format};

pub(crate) const MSH: Format = Format::new(&["msh", "msh4", "msh41"])
    .read_by(|path, _| disk::parse_file(path, read::parse))
    .fuzzed_by(|bytes| read::parse(bytes).map(Some))
    .written_by(|contents, path, _| disk::write_file(path, write::write(contents)))
    // Files are written as version 4.1, which these names would deny.
    .also_read_as(&["msh2", "msh22"]);
