//! The choices in writing a file.

/// How to write a file, for [`write_with`](crate::write_with).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WriteOptions {
    pub(crate) high_order: bool,
    pub(crate) boundary: bool,
    /// Of the step to write, if the file is a series.
    pub(crate) time: Option<f64>,
    /// Whether that step is the first, whatever steps the file has.
    pub(crate) new_series: bool,
}

impl WriteOptions {
    /// Writes curved cells and fields at their own degree, and not at the corners alone.
    #[must_use]
    pub fn high_order(self) -> Self {
        Self { high_order: true, ..self }
    }

    /// Adds the sides that are in groups to a VTK file, as cells with their group in `material`.
    #[must_use]
    pub fn boundary(self) -> Self {
        Self { boundary: true, ..self }
    }

    /// Adds the mesh to the file as a time step. Steps at that time or later are dropped, so a run
    /// that has restarted goes on from there.
    #[must_use]
    pub fn append_step(self, time: f64) -> Self {
        Self { time: Some(time), new_series: false, ..self }
    }

    /// Writes the mesh as the first time step of the file, and drops all that it had.
    #[must_use]
    pub fn first_step(self, time: f64) -> Self {
        Self { time: Some(time), new_series: true, ..self }
    }
}
