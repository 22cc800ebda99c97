//! Reading whole files, and writing so that a failure leaves the old file and no part of a new one.

mod calls;
mod draft;
#[cfg(test)]
pub(crate) mod faults;
mod gzip;

use std::{fs, path::Path};

pub(crate) use calls::{close, flush_folder, link, refused};
pub(crate) use draft::Draft;
pub(crate) use gzip::is_compressed;
use meshloom_core::Result;

use crate::text;

/// The bytes of a file, unpacked if its name ends in `.gz`.
pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>> {
    let bytes = fs::read(path).map_err(|cause| refused("read", path, cause))?;
    gzip::unpack(path, bytes).map_err(|error| error.at(path.display()))
}

/// Parses the bytes of a file, and puts its name before any error.
pub(crate) fn parse_file<V>(path: &Path, parse: impl FnOnce(&[u8]) -> Result<V>) -> Result<V> {
    parse(&read_file(path)?).map_err(|error| error.at(path.display()))
}

/// Replaces a file in one step by `bytes`, or puts its name before the error in making them.
pub(crate) fn write_file(path: &Path, bytes: Result<Vec<u8>>) -> Result<()> {
    Draft::holding(path, &bytes.map_err(|error| error.at(path.display()))?)?.publish()
}

/// The text of a file in any encoding that meshes may have.
pub fn read_text(path: &Path) -> Result<String> {
    parse_file(path, |bytes| Ok(text::decode(&text::narrow(bytes)).into_owned()))
}

/// Replaces a file by `text` as safely as by a mesh.
pub fn write_text(path: &Path, text: &str) -> Result<()> {
    Draft::holding(path, text.as_bytes())?.publish()
}

/// Writes several files on threads, which wait for the disk together. Tests inject faults on their own
/// thread, and so keep the work there.
pub(crate) fn map_files<V: Sync, R: Send>(items: &[V], write: impl Fn(&V) -> R + Sync) -> Vec<R> {
    if cfg!(test) {
        items.iter().map(write).collect()
    } else {
        meshloom_parallel::map_parts(items, write)
    }
}
