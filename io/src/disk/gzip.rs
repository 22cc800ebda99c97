//! Files whose names end in `.gz`.

use std::{
    borrow::Cow,
    io::{self, Read, Write},
    path::Path,
};

use flate2::{Compression, read::MultiGzDecoder, write::GzEncoder};
use meshloom_core::{Result, error};

use crate::limits::Allowance;

pub(crate) fn is_compressed(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// Browsers unpack a download and keep its name, so the first bytes decide.
pub(super) fn unpack(path: &Path, stored: Vec<u8>) -> Result<Vec<u8>> {
    if !is_compressed(path) || !stored.starts_with(&[0x1f, 0x8b]) {
        return Ok(stored);
    }
    let (mut allowance, mut bytes) = (Allowance::of(stored.len()), Vec::new());
    let mut input = MultiGzDecoder::new(&stored[..]).take(allowance.left() as u64 + 1);
    let damaged = |cause| error!(Format, "its gzip data is damaged or cut short: {cause}");
    allowance.spend(input.read_to_end(&mut bytes).map_err(damaged)?)?;
    Ok(bytes)
}

/// The header has no time or name, so equal contents give equal files.
pub(super) fn pack<'a>(path: &Path, bytes: &'a [u8]) -> io::Result<Cow<'a, [u8]>> {
    if !is_compressed(path) {
        return Ok(Cow::Borrowed(bytes));
    }
    let mut output = GzEncoder::new(Vec::new(), Compression::new(3));
    output.write_all(bytes)?;
    output.finish().map(Cow::Owned)
}
