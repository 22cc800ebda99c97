//! Files that give each cell a part.

use std::path::Path;

use meshloom_core::{Result, error};

use crate::{disk, read::scan::whole, text};

/// Reads one part number per line, from 0, as METIS writes them.
///
/// Entry `i` belongs to the `i`th cell in order of global id. Blank lines and comments that start
/// with `#` or `%` are skipped.
pub fn read_assignment(path: impl AsRef<Path>) -> Result<Vec<usize>> {
    disk::parse_file(path.as_ref(), parse)
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<usize>> {
    let bytes = text::narrow(bytes);
    let (text, mut parts) = (text::decode(&bytes), Vec::new());
    for (index, line) in text.split(if text.contains('\n') { '\n' } else { '\r' }).enumerate() {
        // Spreadsheets quote cells and pad rows with separators.
        let entry = line.split(['#', '%']).next().unwrap_or(line);
        let entry = entry.trim_end_matches(|c: char| c.is_whitespace() || ",;\x1a".contains(c));
        let entry = entry.trim_start().trim_matches('"').as_bytes();
        if !entry.is_empty() {
            let part = whole(entry).and_then(|part| u32::try_from(part).ok()).ok_or_else(|| {
                let (line, found) = (index + 1, text::excerpt(line.trim().as_bytes()));
                error!(Format, "line {line}: expected one part number, from 0, but found {found}")
            })?;
            parts.push(part as usize);
        }
    }
    Ok(parts)
}
