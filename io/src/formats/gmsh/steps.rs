//! Saving a file, alone or as one more time step of the views that it has.

use std::path::Path;

use memchr::memmem;
use meshloom_core::{Result, ensure};

use super::{meanings, open, views, write};
use crate::{
    contents::{Contents, column::Column},
    disk,
    read::options::Step,
    write::{options::WriteOptions, views::element_arrays},
};

pub(super) fn save(contents: &mut Contents, path: &Path, options: &WriteOptions) -> Result<()> {
    let appends = options.time.is_some() && !options.new_series && path.is_file();
    let old = if appends { disk::read_file(path)? } else { Vec::new() };
    disk::write_file(path, bytes(contents, &old, options.time))
}

fn bytes(contents: &mut Contents, old: &[u8], time: Option<f64>) -> Result<Vec<u8>> {
    let mut out = write::mesh(contents)?;
    notice_losses(contents, time.is_some());
    let on_points = contents.columns.iter().filter(|column| column.dimension == 0);
    let mut all: Vec<_> = on_points.map(|column| vec![column]).collect();
    all.extend(element_arrays(contents, contents.dimension()));
    let time = time.unwrap_or(0.0);
    let (earlier, step) = earlier_steps(old, &out.0, time)?;
    meanings::write(&mut out, contents, &all);
    out.0.extend_from_slice(earlier);
    all.iter().try_for_each(|columns| views::write(&mut out, columns, contents, (step, time)))?;
    Ok(out.0)
}

fn notice_losses(contents: &mut Contents, is_step: bool) {
    let is_rounded = |column: &&Column| !column.number.fits_reals(&column.bytes);
    let rounded: Vec<_> =
        contents.columns.iter().filter(is_rounded).map(|own| own.name.clone()).collect();
    for name in rounded {
        contents.notice(format!("{name:?} has integers past 2^53, which Gmsh's reals may round"));
    }
    if is_step && contents.columns.is_empty() {
        contents.notice("the mesh has no fields, and Gmsh keeps a time step only in those");
    }
}

/// The views of the `old` file that are before `time`, and the number of the step that follows them.
fn earlier_steps<'a>(old: &'a [u8], mesh: &[u8], time: f64) -> Result<(&'a [u8], usize)> {
    let Some(rest) = old.strip_prefix(mesh).filter(|rest| !rest.starts_with(b"$Periodic")) else {
        let times = if old.is_empty() {
            Vec::new()
        } else {
            open::parse(&[(None, old)], Step::Last)?.times
        };
        ensure!(
            times.iter().all(|&own| own >= time),
            Unsupported,
            "its earlier steps are on another mesh, and a .msh file holds one; write .pvd"
        );
        return Ok((&[], 0));
    };
    let start = if rest.starts_with(b"$Meshloom") { section_length(rest) } else { 0 };
    let (mut end, mut next) = (start, 0);
    while end < rest.len() {
        // A view of ours has its time on its fifth line, and its step on the seventh.
        let line =
            |number| str::from_utf8(rest[end..].split(|&byte| byte == b'\n').nth(number)?).ok();
        let header = line(4)
            .and_then(|own| own.parse::<f64>().ok())
            .zip(line(6).and_then(|own| own.parse::<u32>().ok()));
        ensure!(header.is_some(), Format, "another program has added to it, so no step can be");
        let Some((_, step)) = header.filter(|own| own.0 < time) else { break };
        (end, next) = (end + section_length(&rest[end..]), next.max(step as usize + 1));
    }
    Ok((&rest[start..end], next))
}

fn section_length(bytes: &[u8]) -> usize {
    let last = memmem::find(bytes, b"\n$End").map_or(bytes.len(), |at| at + 1);
    memchr::memchr(b'\n', &bytes[last..]).map_or(bytes.len(), |length| last + length + 1)
}
