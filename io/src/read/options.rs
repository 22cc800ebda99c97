//! The choices in reading a file.

use meshloom_core::{Result, ensure};

/// How to read a file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Which time step gives the fields.
    pub step: Step,
}

/// One of the time steps of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// The last that the file has.
    #[default]
    Last,
    /// By its position, from 0.
    Index(usize),
}

impl Step {
    /// Its position among the `count` steps of a file. A file without steps counts as one.
    #[doc(hidden)]
    pub fn among(self, count: usize) -> Result<usize> {
        let last = count.saturating_sub(1);
        let Self::Index(index) = self else { return Ok(last) };
        ensure!(index <= last, Argument, "there is no step {index}: the steps are 0 to {last}");
        Ok(index)
    }
}
