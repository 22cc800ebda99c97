//! The choices in reading a file.

use meshloom_core::{Result, ensure};

/// How to read a file, for [`MeshFile::open_with`](crate::MeshFile::open_with).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    pub(crate) step: Step,
    pub(crate) merge_points: bool,
    pub(crate) groups_from: Option<String>,
    pub(crate) split: Option<usize>,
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

    /// Has [`build_distributed`](crate::MeshFile::build_distributed) divide a file of one part into
    /// this many, by recursive inertial bisection. A file of several parts keeps them.
    ///
    /// This is faster than partitioning afterwards, and lets each rank read a share of a binary Gmsh,
    /// Exodus or XDMF file, so that none holds the whole mesh.
    ///
    /// ```
    /// use meshloom::io::{MeshFile, ReadOptions};
    /// use meshloom::prelude::*;
    ///
    /// let options = ReadOptions::default().split_into(8);
    /// let file = MeshFile::open_distributed_with(&Serial, "../examples/meshes/cube.msh", &options)?;
    /// let mesh: Distributed<Full<Simplex<U3>>, _> = file.build_distributed(Serial)?;
    /// assert_eq!(mesh.part_count(), 8);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    #[must_use]
    pub fn split_into(self, parts: usize) -> Self {
        Self { split: Some(parts), ..self }
    }

    /// How many parts a file of one part is to give.
    pub(crate) fn parts(&self) -> usize {
        self.split.unwrap_or(1)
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
