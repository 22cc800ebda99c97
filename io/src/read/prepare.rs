//! What the options of reading do to the contents of any format.

use std::path::Path;

use meshloom_core::Result;

use super::{groups_from, merge, options::ReadOptions};
use crate::{contents::Contents, format::Open};

pub(super) fn contents(open: Open, path: &Path, options: &ReadOptions) -> Result<Contents> {
    let mut contents = open(path, options)?;
    apply(options, &mut contents).map_err(|error| error.at(path.display()))?;
    Ok(contents)
}

fn apply(options: &ReadOptions, contents: &mut Contents) -> Result<()> {
    options.step.among(contents.times.len())?;
    steps_notice(&contents.times, options).into_iter().for_each(|notice| contents.notice(notice));
    if options.merge_points {
        merge::merge_points(contents)?;
    } else {
        merge::notice_unshared_points(contents);
    }
    options.groups_from.as_ref().map_or(Ok(()), |name| groups_from::add_groups(contents, name))
}

pub(super) fn steps_notice(times: &[f64], options: &ReadOptions) -> Option<String> {
    let steps = times.len();
    (steps > 1 && options.step == Default::default())
        .then(|| format!("it has {steps} time steps, and the last is kept; --step picks others"))
}
