//! `meshloom estimate`.

use std::path::PathBuf;

use clap::Args;
use meshloom::{Estimate as _, Estimation, Result, Topology};

use crate::args::{Shared, number};
use crate::fields::Reals;
use crate::job::Job;
use crate::report::{Report, Stage};
use crate::task::{Outline, Task};

/// Estimate the error of a field by patch recovery, and add cell fields `error` and `size`
#[derive(Args)]
#[command(after_help = "\
Examples:
  meshloom estimate solution.vtu --field heat -o out/sizes.vtu
  meshloom estimate solution.vtu --field heat --target 0.02 --gradient -o out/sizes.loom")]
pub struct Estimate {
    /// The mesh that has the field
    mesh: PathBuf,
    /// A linear or quadratic field: point data
    #[arg(long, value_name = "NAME")]
    field: String,
    /// The relative error of the gradient that `size` aims for
    #[arg(long, value_name = "ERROR", default_value_t = 0.05, allow_negative_numbers = true)]
    #[arg(value_parser = number("a positive number", |target| target > 0.0))]
    target: f64,
    /// Add the field `recovered_gradient` too
    #[arg(long)]
    gradient: bool,
    /// Where to write the mesh: .msh, .vtu, .pvtu or .loom
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    shared: Shared,
}

impl Task for Estimate {
    fn outline(&self) -> Outline<'_> {
        let output = Some(&*self.output);
        Outline { shared: self.shared, inputs: vec![&self.mesh], output, stages: 1 }
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mut mesh = job.load::<T>()?;
        let solution = Reals::of(&mut mesh, &self.mesh, &self.field)?;
        // A gradient that is not wanted must not take the place of one that the file has.
        let gradient =
            if self.gradient { "recovered_gradient" } else { "recovered_gradient (unwanted)" };
        let estimation = Estimation::target(self.target).named(gradient, "error", "size");
        let estimated = job.stage(Stage::Estimate, || mesh.estimate(solution.field, estimation));
        let estimated = estimated.map_err(|error| error.at(self.mesh.display()))?;
        job.note(format!("{:?}, for a relative error of {}", self.field, self.target));
        solution.release(&mut mesh)?;
        if !self.gradient {
            mesh.remove_field(estimated.gradient)?;
        }
        job.save(&mesh, Some(&self.output))?;
        let report = Report::of(&mesh)?.with("total_error", estimated.total_error);
        Ok(report.with("relative_error", estimated.relative_error()))
    }
}
