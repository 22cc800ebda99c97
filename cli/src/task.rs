//! What the commands that work on meshes have in common.

use std::path::Path;

use meshloom::io::{self, MeshFile};
use meshloom::{Error, ErrorKind, Result, Shape, Topology};

use crate::job::Job;
pub use crate::outline::Outline;
use crate::report::Report;

#[derive(Clone, Copy)]
pub struct Cells {
    pub dimension: usize,
    pub simplices: bool,
}

/// A command that works on meshes.
pub trait Task {
    fn outline(&self) -> Outline<'_>;

    /// Refuses what can be refused before any file is read.
    fn prepare(&self) -> Result<()> {
        self.outline().output.map_or(Ok(()), io::check_output)
    }

    /// Whether it starts by bisecting its input into `--parts`, which reading can then do.
    fn bisects(&self) -> bool {
        false
    }

    /// Which meshes it will have, given its opened inputs.
    fn cells(&self, files: &[(&Path, MeshFile)]) -> Result<Cells> {
        let ((first, one), (second, other)) = (&files[0], &files[files.len() - 1]);
        let (dimension, differing) = (one.dimension(), other.dimension());
        if dimension != differing {
            let (first, second) = (first.display(), second.display());
            let text = format!("{first} has dimension {dimension}, but {second} has {differing}");
            return Err(Error::new(ErrorKind::Argument, text));
        }
        let simplices =
            files.iter().flat_map(|file| file.1.shapes()).copied().all(Shape::is_simplex);
        Ok(Cells { dimension, simplices })
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report>;
}
