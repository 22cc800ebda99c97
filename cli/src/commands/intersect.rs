//! `meshloom intersect`.

use std::path::{Path, PathBuf};

use clap::Args;
use meshloom::{Error, Result, Topology, supermesh::Supermesh};

use crate::args::Shared;
use crate::job::Job;
use crate::report::{Report, Stage, counted};
use crate::task::{Outline, Task};

/// Find and measure the overlaps of the cells of two meshes
#[derive(Args)]
#[command(after_help = "\
Examples:
  meshloom intersect pyramid.msh cube.msh --json
  meshloom intersect triangle.msh square.msh -o out/supermesh.vtu")]
pub struct Intersect {
    /// A mesh; its cells are the `source_cell` of the pieces
    a: PathBuf,
    /// A mesh of the same dimension; its cells are the `target_cell` of the pieces
    b: PathBuf,
    /// Write the pieces as a mesh of simplices: .msh, .vtu, .pvtu or .loom
    #[arg(short, long, value_name = "SUPERMESH")]
    output: Option<PathBuf>,
    #[command(flatten)]
    shared: Shared,
}

impl Task for Intersect {
    fn outline(&self) -> Outline<'_> {
        let output = self.output.as_deref();
        let stages = 2 + usize::from(output.is_some());
        Outline { shared: self.shared, inputs: vec![&self.a, &self.b], output, stages }
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let (a, b) = (job.load::<T>()?, job.load::<T>()?);
        let supermesh = job.stage(Stage::Find, || Supermesh::find(&a, &b));
        let supermesh = supermesh.map_err(|error| at_both(error, &self.a, &self.b))?;
        let totals = job.stage(Stage::Intersect, || supermesh.totals())?;
        job.note(counted(totals.overlaps, "overlap"));
        let report = if self.output.is_some() {
            let pieces = job.stage(Stage::Build, || supermesh.to_mesh::<T>())?;
            job.note("the supermesh".into());
            job.save(&pieces, self.output.as_deref())?;
            Report::of(&pieces)?
        } else {
            Report::default().with("dimension", T::DIMENSION).with("parts", b.part_count())
        };
        Ok(report.with("overlaps", totals.overlaps).with("measure", totals.measure))
    }
}

/// Names the files of two meshes that cannot be intersected.
pub fn at_both(error: Error, first: &Path, second: &Path) -> Error {
    error.at(format_args!("{} and {}", first.display(), second.display()))
}
