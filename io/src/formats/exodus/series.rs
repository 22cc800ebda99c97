//! Time steps. A file has one mesh, so a run that changes it goes on in `name.e-s0002`,
//! `name.e-s0003` and so on. A later file replaces the steps from its first time on.

use std::{
    fs,
    io::{self, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use meshloom_core::Result;
use meshloom_parallel::Network;

use super::{
    netcdf::File,
    read,
    write::{self, Encoded},
};
use crate::{
    contents::Contents,
    disk::{self, refused},
    formats::extensions::continuation,
    read::{
        options::ReadOptions,
        shares::share::{Share, check_files},
    },
    write::options::WriteOptions,
};

/// The files that go on from `first`, in order, with their numbers.
fn later_files(first: &Path) -> Vec<(u64, PathBuf)> {
    let name = first.file_name().unwrap_or_default().to_string_lossy();
    let entries = fs::read_dir(first.with_file_name(".")).into_iter().flatten().flatten();
    let numbered = |entry: fs::DirEntry| {
        let own = entry.file_name();
        let (stem, number) = continuation(own.to_str()?)?;
        (stem == name).then(|| (number, first.with_file_name(&own)))
    };
    let mut files: Vec<_> = entries.filter_map(numbered).collect();
    files.sort();
    files
}

fn times(path: &Path) -> Result<Vec<f64>> {
    read::times(&File::open(path)?).map_err(|error| error.at(path.display()))
}

pub(super) fn open(first: &Path, options: &ReadOptions) -> Result<Contents> {
    let (path, step, times) = find_step(first, options)?;
    let contents =
        read::read(&File::open(&path)?, step).map_err(|error| error.at(path.display()))?;
    Ok(Contents { times, ..contents })
}

/// Collective.
pub(super) fn open_share(
    net: Network,
    first: &Path,
    options: &ReadOptions,
) -> Result<Option<Share>> {
    if options.parts() < 2 {
        return Ok(None);
    }
    check_files(net, &[first])?;
    let (path, step, times) = net.agree(find_step(first, options))?;
    check_files(net, &[&path])?;
    net.same(&(step, times.clone()), "its time steps")?;
    let mut share = read::read_share(net, &net.agree(File::open(&path))?, step)?;
    share.contents.times = times;
    Ok(Some(share))
}

/// The file that has the chosen step, its position there, and the times of all steps.
fn find_step(first: &Path, options: &ReadOptions) -> Result<(PathBuf, Option<usize>, Vec<f64>)> {
    let later = later_files(first);
    let mut steps = Vec::<(f64, &Path, usize)>::new();
    for path in [first].into_iter().chain(later.iter().map(|file| &*file.1)) {
        let times = times(path)?;
        steps.retain(|step| times.first().is_none_or(|&start| step.0 < start));
        steps.extend(times.into_iter().zip(0..).map(|(time, step)| (time, path, step)));
    }
    let chosen = options.step.among(steps.len()).map_err(|error| error.at(first.display()))?;
    let (path, step) = steps.get(chosen).map_or((first, None), |step| (step.1, Some(step.2)));
    Ok((path.into(), step, steps.iter().map(|step| step.0).collect()))
}

pub(super) fn save(contents: &mut Contents, first: &Path, options: &WriteOptions) -> Result<()> {
    let encoded =
        write::encode(contents, options.time).map_err(|error| error.at(first.display()))?;
    let mut files = later_files(first);
    let Some(time) = options.time.filter(|_| first.exists() && !options.new_series) else {
        return replace(first, encoded, &files, contents);
    };
    files.insert(0, (1, first.into()));
    // The last file that keeps a step, and how many it keeps.
    for (place, (number, path)) in files.iter().enumerate().rev() {
        let kept = times(path)?.iter().take_while(|&&earlier| earlier < time).count();
        if kept == 0 {
            continue;
        }
        remove(&files[place + 1..])?;
        if append(path, &encoded, kept).map_err(|cause| refused("write", path, cause))? {
            return Ok(());
        }
        let mut next = first.as_os_str().to_owned();
        next.push(format!("-s{:04}", number.saturating_add(1)));
        return disk::write_file(next.as_ref(), Ok(encoded.bytes));
    }
    replace(first, encoded, &files[1..], contents)
}

/// Starts a series again. Its `later` files would be read as part of the new one.
fn replace(
    first: &Path,
    encoded: Encoded,
    later: &[(u64, PathBuf)],
    contents: &mut Contents,
) -> Result<()> {
    let draft = disk::Draft::holding(first, &encoded.bytes)?;
    remove(later)?;
    if let Some((_, path)) = later.first() {
        contents.notice(format!(
            "the old file's later steps, from {} on, were removed",
            path.display()
        ));
    }
    draft.publish()
}

/// From the last, so that what is left is always a series.
fn remove(files: &[(u64, PathBuf)]) -> Result<()> {
    let remove =
        |(_, path): &(_, PathBuf)| fs::remove_file(path).map_err(|e| refused("remove", path, e));
    files.iter().rev().try_for_each(remove)
}

/// Puts the step of `encoded` after the first `kept` of a file, if all else in the two is the same.
/// The count of steps changes only when the step is on the disk.
fn append(path: &Path, encoded: &Encoded, kept: usize) -> io::Result<bool> {
    let (fixed, step) = encoded.bytes.split_at(encoded.bytes.len() - encoded.step_size);
    let count = encoded.count_bytes.clone();
    let mut file = fs::OpenOptions::new().read(true).write(true).open(path)?;
    let mut old = Vec::with_capacity(fixed.len());
    (&file).take(fixed.len() as u64).read_to_end(&mut old)?;
    if old.len() < fixed.len()
        || old[..count.start] != fixed[..count.start]
        || old[count.end..] != fixed[count.end..]
    {
        return Ok(false);
    }
    let set_count = |file: &mut fs::File, steps: usize| {
        file.seek(SeekFrom::Start(count.start as u64))?;
        file.write_all(&(steps as u64).to_be_bytes()[8 - count.len()..])?;
        file.sync_data()
    };
    let end = fixed.len() as u64 + kept as u64 * step.len() as u64;
    if file.metadata()?.len() > end {
        set_count(&mut file, kept)?;
        file.set_len(end)?;
    }
    file.seek(SeekFrom::Start(end))?;
    file.write_all(step)?;
    file.sync_data()?;
    set_count(&mut file, kept + 1).map(|()| true)
}
