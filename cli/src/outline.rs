//! What a command tells about itself before it runs.

use std::path::Path;

use crate::args::Shared;

/// What is known of a task before it runs.
pub struct Outline<'a> {
    pub shared: Shared,
    pub inputs: Vec<&'a Path>,
    pub output: Option<&'a Path>,
    /// How many stages it has besides reading, `--parts` and writing.
    pub stages: usize,
}
