//! `meshloom estimate`.

use std::path::PathBuf;

use clap::Args;
use meshloom::{Estimate as _, Estimation, GeometricModel, Result, Topology};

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
    /// Ask for no size below this
    #[arg(long, value_name = "H", default_value_t = 0.0, allow_negative_numbers = true)]
    #[arg(value_parser = number("zero or more", |size| size >= 0.0))]
    min_size: f64,
    /// Give sizes for the mean edge, as `adapt` takes them, and not for the longest, as `refine` does
    #[arg(long)]
    for_adaptation: bool,
    /// Recover each material by itself, so that a kink between two is no error
    #[arg(long)]
    by_material: bool,
    /// Recover across periodic boundaries
    #[arg(long)]
    periodic: bool,
    /// The same for a vector, which turns where the boundaries match by a rotation
    #[arg(long, conflicts_with = "periodic")]
    periodic_vectors: bool,
    /// Add the field `recovered_gradient` too
    #[arg(long)]
    gradient: bool,
    /// Where to write the mesh; the extension picks the format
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
        let estimation = self.estimation();
        let estimated = job.stage(Stage::Estimate, || mesh.estimate(solution.field, estimation));
        let estimated = estimated.map_err(|error| error.at(self.mesh.display()))?;
        job.note(format!("{:?}, for a relative error of {}", self.field, self.target));
        self.name_options(
            job,
            mesh.model().entities(T::DIMENSION).len(),
            mesh.template().has_matches(),
        );
        solution.release(&mut mesh)?;
        if !self.gradient {
            mesh.remove_field(estimated.gradient)?;
        }
        job.save(&mesh, Some(&self.output))?;
        let report = Report::of(&mesh)?.with("total_error", estimated.total_error);
        Ok(report.with("relative_error", estimated.relative_error()))
    }
}

impl Estimate {
    fn estimation(&self) -> Estimation<'static> {
        // A gradient that is not wanted must not take the place of one that the file has.
        let gradient =
            if self.gradient { "recovered_gradient" } else { "recovered_gradient (unwanted)" };
        let plain = Estimation::target(self.target).named(gradient, "error", "size");
        let plain = plain.min_size(self.min_size);
        let plain = if self.for_adaptation { plain.for_adaptation() } else { plain };
        let estimation = if self.by_material { plain.by_material() } else { plain };
        match (self.periodic, self.periodic_vectors) {
            (true, _) => estimation.periodic(),
            (_, true) => estimation.periodic_vectors(),
            _ => estimation,
        }
    }

    /// Tells of those that this mesh may need.
    fn name_options(&self, job: &Job, materials: usize, has_matches: bool) {
        if materials > 1 && !self.by_material {
            job.warn("a kink between two materials counts as error without --by-material");
        }
        if has_matches && !self.periodic && !self.periodic_vectors {
            job.warn("recovery stops at periodic boundaries without --periodic");
        }
    }
}
