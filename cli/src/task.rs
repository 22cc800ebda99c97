//! From the files of a command to the mesh type that it runs on.

use std::path::Path;

use meshloom::io::{self, MeshFile};
use meshloom::{Communicator, Error, ErrorKind, Result, Shape, Topology};

use crate::args::Shared;
use crate::job::Job;
pub use crate::mesh_types::Cells;
use crate::mesh_types::run_on;
use crate::report::Report;

/// A command that works on meshes.
pub trait Task {
    fn outline(&self) -> Outline<'_>;

    /// Refuses what can be refused before any file is read.
    fn prepare(&self) -> Result<()> {
        self.outline().output.map_or(Ok(()), io::check_output)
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

/// What is known of a task before it runs.
pub struct Outline<'a> {
    pub shared: Shared,
    pub inputs: Vec<&'a Path>,
    pub output: Option<&'a Path>,
    /// How many stages it has besides reading, `--parts` and writing.
    pub stages: usize,
}

/// Runs `task` and renders its report.
pub fn execute(task: &impl Task, comm: &dyn Communicator) -> Result<String> {
    task.prepare()?;
    let mut job = Job::open(comm, &task.outline())?;
    loop {
        let cells = task.cells(job.files())?;
        let report = run_on(task, cells, &mut job)?;
        if !job.next_step(&task.outline())? {
            return job.close(&report);
        }
    }
}
