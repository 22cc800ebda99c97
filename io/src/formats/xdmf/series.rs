//! Writing files, and adding steps to them.
//!
//! Step 7 of `name.xdmf` has its fields in `name_7.h5`. Its mesh is in `name_mesh_7.h5`, unless that
//! of the step before is the same. The XML is replaced last, so it names only files that are whole.

use std::{
    fs,
    path::{Path, PathBuf},
};

use meshloom_core::{Result, ensure, error};

use super::write::{self, Store};
use crate::{
    contents::Contents,
    disk::{self, Draft},
    format::extension,
    formats::losses::notice_losses,
    text::escape,
    write::options::WriteOptions,
};

const HEAD: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"3.0\">\n<Domain>\n";
const TAIL: &str = "</Domain>\n</Xdmf>\n";
const SERIES: &str = "<Grid Name=\"steps\" GridType=\"Collection\" CollectionType=\"Temporal\">\n";
const GRID: &str = "<Grid Name=\"mesh\" GridType=\"Uniform\">\n";
const GRID_END: &str = "</Grid>\n";
const TIME: &str = "<Time Value=\"";

pub(super) fn save(contents: &mut Contents, path: &Path, options: &WriteOptions) -> Result<()> {
    notice_losses(contents);
    if let Some(time) = options.time {
        return add_step(contents, path, time, options.new_series);
    }
    let mut store = Store::new((extension(path) != "xmf").then(|| name(path, "")));
    let grid = write::mesh(contents, &mut store) + &write::fields(contents, &mut store);
    let arrays = draft(store, path)?;
    let index = Draft::holding(path, [HEAD, GRID, &grid, GRID_END, TAIL].concat().as_bytes())?;
    arrays.into_iter().chain([index]).try_for_each(Draft::publish)
}

/// That of an HDF5 file of the index at `path`.
fn name(path: &Path, suffix: &str) -> String {
    format!("{}{suffix}.h5", path.file_stem().unwrap_or_default().to_string_lossy())
}

fn encode(store: Store, index: &Path) -> Result<Option<(PathBuf, Vec<u8>)>> {
    let Some(file) = store.file.filter(|_| !store.arrays.is_empty()) else { return Ok(None) };
    let bytes = store.arrays.encode().map_err(|error| error.at(index.display()))?;
    Ok(Some((index.with_file_name(file), bytes)))
}

fn draft(store: Store, index: &Path) -> Result<Option<Draft>> {
    encode(store, index)?.map(|(path, bytes)| Draft::holding(&path, &bytes)).transpose()
}

fn add_step(contents: &Contents, path: &Path, time: f64, is_first: bool) -> Result<()> {
    let mut steps = match earlier_steps(path) {
        Err(_) if is_first => Vec::new(),
        steps => steps.map_err(|error| error.at(path.display()))?,
    };
    let (old_count, step) =
        (steps.len(), steps.iter().take_while(|step| step.0 < time && !is_first).count());
    steps.truncate(step);
    let (mesh_file, field_file) =
        (|k| name(path, &format!("_mesh_{k}")), |k| name(path, &format!("_{k}")));
    let mut stores = [mesh_file(step), field_file(step)].map(|file| Store::new(Some(file)));
    let (mut mesh, fields) =
        (write::mesh(contents, &mut stores[0]), write::fields(contents, &mut stores[1]));
    let [mesh_store, field_store] = stores;
    let mut drafts: Vec<_> = draft(field_store, path)?.into_iter().collect();
    if let Some((target, bytes)) = encode(mesh_store, path)? {
        let address = |k| format!(">{}:/", escape(&mesh_file(k)));
        let last = (0..step).rfind(|&k| steps[step - 1].1.contains(&address(k)));
        match last
            .filter(|&k| fs::read(path.with_file_name(mesh_file(k))).is_ok_and(|old| old == bytes))
        {
            Some(last) => mesh = mesh.replace(&address(step), &address(last)),
            None => drafts.push(Draft::holding(&target, &bytes)?),
        }
    }
    if step < old_count {
        // The steps that are replaced must not be listed while their files change.
        disk::write_file(path, Ok(index(&steps)))?;
        for file in (step..old_count).flat_map(|k| [mesh_file(k), field_file(k)]) {
            // What cannot be removed is named by nothing.
            let _ = fs::remove_file(path.with_file_name(file));
        }
    }
    steps.push((time, format!("{time:?}\"/>\n{mesh}{fields}{GRID_END}")));
    drafts.push(Draft::holding(path, &index(&steps))?);
    drafts.into_iter().try_for_each(Draft::publish)
}

fn index(steps: &[(f64, String)]) -> Vec<u8> {
    let grids = steps.iter().flat_map(|step| [GRID, TIME, &step.1]);
    [HEAD, SERIES].into_iter().chain(grids).chain([GRID_END, TAIL]).collect::<String>().into()
}

/// The time of each step of a series that we wrote, and its XML from that time on.
fn earlier_steps(path: &Path) -> Result<Vec<(f64, String)>> {
    if !path.exists() {
        return Ok(Vec::new());
    }
    let text = disk::parse_file(path, |bytes| Ok(String::from_utf8_lossy(bytes).into_owned()))?;
    let foreign = || {
        error!(
            Unsupported,
            "steps are added only to a series that meshloom wrote; remove it or take another name"
        )
    };
    let body = text
        .strip_prefix(&[HEAD, SERIES].concat())
        .and_then(|rest| rest.strip_suffix(&[GRID_END, TAIL].concat()));
    let Some(body) = body else {
        // A file without steps is replaced, as by any write.
        ensure!(!text.to_lowercase().contains("temporal"), Unsupported, "{}", foreign());
        return Ok(Vec::new());
    };
    let step = |xml: &str| Some((xml.split_once('"')?.0.parse().ok()?, xml.into()));
    body.split(&[GRID, TIME].concat()).skip(1).map(step).collect::<Option<_>>().ok_or_else(foreign)
}
