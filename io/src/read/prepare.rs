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
    let steps = contents.times.len();
    options.step.among(steps)?;
    if steps > 1 && options.step == Default::default() {
        contents.notice(format!(
            "it has {steps} time steps, and the last is kept; --step picks others"
        ));
    }
    if options.merge_points {
        merge::merge_points(contents)?;
    } else {
        merge::notice_unshared_points(contents);
    }
    options.groups_from.as_ref().map_or(Ok(()), |name| groups_from::add_groups(contents, name))
}
