//! The choices in writing a file.

/// How to write a file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WriteOptions {
    /// Write curved cells and fields at their own degree, and not at the corners alone.
    pub high_order: bool,
    /// In VTK, add the sides that are in groups as cells with their labels.
    pub boundary: bool,
    /// Add the mesh to the file's time steps, with this time, and keep the earlier ones.
    pub time: Option<f64>,
}
