//! `meshloom intersect`.

use std::path::{Path, PathBuf};

use clap::Args;
use meshloom::supermesh::{Options, Supermesh};
use meshloom::{Error, Result, Topology};

use crate::args::{Shared, number};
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
    #[command(flatten)]
    gap: Gap,
    /// Write the pieces as a mesh of simplices: .msh, .vtu, .pvtu or .loom
    #[arg(short, long, value_name = "SUPERMESH")]
    output: Option<PathBuf>,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Args)]
pub struct Gap {
    /// How much farther apart two surfaces or curves may lie than the size of their cells explains
    #[arg(long, value_name = "DISTANCE", value_parser = number("a distance of 0 or more", |gap| gap >= 0.0))]
    gap: Option<f64>,
}

impl Gap {
    pub fn options(&self) -> Options {
        self.gap.map_or_else(Options::default, |gap| Options::default().gap(gap))
    }
}

impl Task for Intersect {
    fn outline(&self) -> Outline<'_> {
        let output = self.output.as_deref();
        let stages = 2 + usize::from(output.is_some());
        Outline { shared: self.shared, inputs: vec![&self.a, &self.b], output, stages }
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let (a, b) = (job.load::<T>()?, job.load::<T>()?);
        let supermesh = job.stage(Stage::Find, || Supermesh::find_with(&a, &b, self.gap.options()));
        let supermesh = supermesh.map_err(|error| at_both(error, &self.a, &self.b))?;
        let totals = job.stage(Stage::Intersect, || supermesh.totals());
        let totals = totals.map_err(|error| at_both(error, &self.a, &self.b))?;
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
    let error = Error::new(error.kind(), error.to_string().replace("give a gap", "give --gap"));
    error.at(format_args!("{} and {}", first.display(), second.display()))
}
