//! ParaView's `.pvd` files, which list a grid for each time step.

use std::{
    fmt::Write,
    fs,
    path::{Path, PathBuf},
};

use meshloom_core::{Result, ensure, error};
use meshloom_parallel::Network;

use super::{
    pieces,
    read::{Parts, check_regular},
    shares,
};
use crate::{
    contents::Contents,
    disk,
    format::extension,
    read::{
        options::ReadOptions,
        shares::{pieces::Pieces, share::Share},
        xml::Node,
    },
    text::{self, escape},
    write::options::WriteOptions,
};

/// A `<DataSet>`. Those of one time are the parts of one mesh.
#[derive(Clone)]
pub(super) struct Entry {
    time: f64,
    file: String,
    /// Its other attributes, as XML.
    rest: String,
}

/// Ascending by time.
pub(super) fn entries(bytes: &[u8]) -> Result<Vec<Entry>> {
    let bytes = text::narrow(bytes);
    let document = text::decode(&bytes);
    let root = Node::parse(&document)?;
    let entry = |node: &Node<'_>| {
        let time = node.attribute("timestep").map(str::trim).filter(|time| !time.is_empty());
        let value =
            time.map_or(Some(0.0), |time| time.parse().ok().filter(|x: &f64| x.is_finite()));
        let time = value
            .ok_or_else(|| error!(Format, "a step has the time {:?}", time.unwrap_or_default()))?;
        let file = node
            .attribute("file")
            .ok_or_else(|| error!(Format, "the step at {time} names no file"))?;
        let other = |key| Some(format!(" {key}=\"{}\"", escape(node.attribute(key)?)));
        let rest = ["group", "part", "name"].into_iter().filter_map(other).collect();
        Ok(Entry { time: time + 0.0, file: file.replace('\\', "/"), rest })
    };
    let mut all =
        root.child("Collection")?.children("DataSet").map(entry).collect::<Result<Vec<_>>>()?;
    all.sort_by(|a, b| a.time.total_cmp(&b.time));
    Ok(all)
}

pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<Contents> {
    let (entries, place) = (disk::parse_file(path, entries)?, path.display());
    let steps: Vec<_> = entries.chunk_by(|a, b| a.time == b.time).collect();
    ensure!(!steps.is_empty(), Format, "{place}: it lists no time steps");
    let step = steps[options.step.among(steps.len()).map_err(|error| error.at(&place))?];
    let (mut parts, mut names) = (Parts::default(), std::collections::BTreeSet::new());
    for Entry { file, time, .. } in step {
        ensure!(names.insert(file), Format, "{place}: {file:?} is listed twice at the time {time}");
        let source = path.with_file_name("").join(file);
        check_regular(path, &source)?;
        match &*extension(&source) {
            "vtu" => drop(parts.add_named(path, file)?),
            "pvtu" => parts.add_indexed(&source).map_err(|error| error.at(&place))?,
            _ => {
                return Err(error!(
                    Unsupported,
                    "{place}: it names {file:?}, and a step must be a .vtu or .pvtu file"
                ));
            }
        }
    }
    let contents = parts.assemble().map_err(|error| error.at(&place))?;
    Ok(Contents { times: steps.iter().map(|step| step[0].time).collect(), ..contents })
}

/// Has each rank read its own pieces, if the step is one `.pvtu` file of ours. Collective.
pub(super) fn open_pieces(
    net: Network,
    path: &Path,
    options: &ReadOptions,
) -> Result<Option<Pieces>> {
    let Some((index, times)) = index_of_step(net, path, options)? else { return Ok(None) };
    Ok(shares::open_pieces(net, &index)?.map(|pieces| Pieces { times, ..pieces }))
}

/// The same for any `.pvtu` file. Collective.
pub(super) fn open_share(
    net: Network,
    path: &Path,
    options: &ReadOptions,
) -> Result<Option<Share>> {
    let Some((index, times)) = index_of_step(net, path, options)? else { return Ok(None) };
    let share = shares::open(net, &index)?;
    Ok(share.map(|share| Share { contents: Contents { times, ..share.contents }, ..share }))
}

/// The `.pvtu` file that is all of the step, and the times of all steps. Collective.
fn index_of_step(
    net: Network,
    path: &Path,
    options: &ReadOptions,
) -> Result<Option<(PathBuf, Vec<f64>)>> {
    let find = || {
        let entries = disk::parse_file(path, entries).ok()?;
        let steps: Vec<_> = entries.chunk_by(|a, b| a.time == b.time).collect();
        let [Entry { file, .. }] = steps.get(options.step.among(steps.len()).ok()?)? else {
            return None;
        };
        let source = path.with_file_name("").join(file);
        let times: Vec<_> = steps.iter().map(|step| step[0].time).collect();
        (extension(&source) == "pvtu" && source.is_file()).then(|| (file.clone(), times))
    };
    let found = net.broadcast((net.rank() == 0).then(find))?;
    Ok(found.map(|(file, times)| (path.with_file_name("").join(file), times)))
}

/// What writes the mesh as a grid, and gives its notices.
type WriteGrid<'a> = &'a dyn Fn(&Path, &WriteOptions) -> Result<Vec<String>>;

/// Writes a step, and only then the index that lists it. Collective.
pub(crate) fn write_step(
    net: Network,
    path: &Path,
    options: &WriteOptions,
    write: WriteGrid,
) -> Result<Vec<String>> {
    let ending = if net.placement().part_count() > 1 { "pvtu" } else { "vtu" };
    let planned = net.agree((net.rank() == 0).then(|| plan(path, options, ending)).transpose())?;
    let file: String =
        net.broadcast(planned.as_ref().map(|own| own.0[own.0.len() - 1].file.clone()))?;
    let notices =
        write(&path.with_file_name(file), &WriteOptions { time: None, ..options.clone() })?;
    let finish = |(listed, dropped): (Vec<Entry>, Vec<Entry>)| {
        write_index(path, &listed)?;
        let is_unlisted = |old: &&Entry| listed.iter().all(|entry| entry.file != old.file);
        dropped.iter().filter(is_unlisted).for_each(|old| remove_step(path, &old.file));
        Ok(())
    };
    net.agree(planned.map_or(Ok(()), finish)).map(|()| notices)
}

/// The entries of the new index, the new step last, and those that it drops.
fn plan(path: &Path, options: &WriteOptions, ending: &str) -> Result<(Vec<Entry>, Vec<Entry>)> {
    let (time, appends) =
        (options.time.unwrap_or(0.0), options.time.is_some() && !options.new_series);
    let mut listed = match path.is_file().then(|| disk::parse_file(path, entries)) {
        Some(Err(error)) if appends => return Err(error),
        old => old.and_then(Result::ok).unwrap_or_default(),
    };
    let dropped = listed.split_off(listed.partition_point(|entry| appends && entry.time < time));
    let mut names = (listed.len()..).map(|number| format!("{}{number}.{ending}", prefix(path)));
    let file =
        names.find(|name| listed.iter().all(|entry| entry.file != *name)).unwrap_or_default();
    // The old index must never show the new step under another time.
    if dropped.iter().any(|old| old.file == file && old.time != time) {
        write_index(path, &listed)?;
    }
    listed.push(Entry { time, file, rest: " part=\"0\"".into() });
    Ok((listed, dropped))
}

/// The third step of `run.pvd` is `run_step2.vtu`.
fn prefix(path: &Path) -> String {
    format!("{}_step", path.file_stem().unwrap_or_default().to_string_lossy())
}

/// Only files with the names that we give are ours to remove.
fn remove_step(path: &Path, file: &str) {
    match file
        .strip_prefix(&prefix(path))
        .map(|rest| rest.trim_start_matches(|c: char| c.is_ascii_digit()))
    {
        Some(".vtu") => _ = fs::remove_file(path.with_file_name(file)),
        Some(".pvtu") => pieces::remove(&path.with_file_name(file)),
        _ => {}
    }
}

fn write_index(path: &Path, entries: &[Entry]) -> Result<()> {
    let mut out = String::from(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n",
    );
    for Entry { time, file, rest } in entries {
        let _ = writeln!(out, "<DataSet timestep=\"{time:?}\"{rest} file=\"{}\"/>", escape(file));
    }
    disk::write_file(path, Ok((out + "</Collection>\n</VTKFile>\n").into_bytes()))
}
