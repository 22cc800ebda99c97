//! The choices in reading a file.

use meshloom_core::{Result, ensure};

/// How to read a file, for [`MeshFile::open_with`](crate::MeshFile::open_with).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    pub(crate) step: Step,
    pub(crate) merge_points: bool,
    pub(crate) groups_from: Option<String>,
}

impl ReadOptions {
    /// Reads this time step, and not the last.
    #[must_use]
    pub fn step(self, step: Step) -> Self {
        Self { step, ..self }
    }

    /// Joins points that coincide, to the precision that the file stores. A field whose values differ
    /// at such points becomes discontinuous.
    #[must_use]
    pub fn merge_points(self) -> Self {
        Self { merge_points: true, ..self }
    }

    /// Makes a group of each value of an array of integers on cells and sides. The group of the cells
    /// on which `material` is 7 has the tag 7 and the name `material_7`.
    #[must_use]
    pub fn groups_from(self, array: &str) -> Self {
        Self { groups_from: Some(array.into()), ..self }
    }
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
    pub(crate) fn among(self, count: usize) -> Result<usize> {
        let last = count.saturating_sub(1);
        let Self::Index(index) = self else { return Ok(last) };
        ensure!(index <= last, Argument, "there is no step {index}: the steps are 0 to {last}");
        Ok(index)
    }
}
