//! `meshloom refine`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use meshloom::surface::SHARP_ANGLE;
use meshloom::{Refine as _, Refinement, Result, Topology, io, refine};

use super::method::Method;
use crate::args::Shared;
use crate::fields::Reals;
use crate::job::Job;
use crate::report::{Figures, Report, Stage, counted};
use crate::task::{Outline, Task};

/// Refine a mesh uniformly, to a size field or where cells are marked
#[derive(Args)]
#[command(group = ArgGroup::new("how").required(true), after_help = "\
Examples:
  meshloom refine bracket.msh --uniform 1 -o out/fine.msh
  meshloom refine sizes.vtu --size size --parts 8 --predict -o out/adapted.pvtu")]
pub struct Refine {
    /// The mesh to refine
    mesh: PathBuf,
    /// Halve every edge, this many times
    #[arg(long, value_name = "TIMES", group = "how")]
    uniform: Option<usize>,
    /// Bisect edges until none is longer than this field on cells or vertices allows
    #[arg(long, value_name = "FIELD", group = "how")]
    size: Option<String>,
    /// Halve the edges of the cells where this field on cells is not zero
    #[arg(long, value_name = "FIELD", group = "how")]
    marked: Option<String>,
    /// Move new vertices onto the smooth surface that fits the boundary, with the layers on it
    #[arg(long)]
    snap: bool,
    /// The turn between two facets past which --snap keeps their edge sharp
    #[arg(long, value_name = "DEGREES", default_value_t = SHARP_ANGLE, requires = "snap")]
    sharp_angle: f64,
    /// Refuse to make more cells than this
    #[arg(long, value_name = "N")]
    max_cells: Option<u64>,
    /// Balance the parts for the refined mesh before making its cells
    #[arg(long)]
    predict: bool,
    /// How --predict finds the parts
    #[arg(long, value_enum, default_value_t, requires = "predict")]
    method: Method,
    /// Where to write it; the extension picks the format
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    shared: Shared,
}

impl Task for Refine {
    fn outline(&self) -> Outline<'_> {
        let output = self.output.as_deref();
        Outline { shared: self.shared, inputs: vec![&self.mesh], output, stages: 1 }
    }

    fn prepare(&self) -> Result<()> {
        self.method.partitioner(None).and(self.output.as_ref().map_or(Ok(()), io::check_output))
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mut mesh = job.load::<T>()?;
        let before = Some(Figures::of(&mesh)?);
        let name = self.size.as_ref().or(self.marked.as_ref());
        let guide = name.map(|name| Reals::of(&mut mesh, &self.mesh, name)).transpose()?;
        let (refinement, method) =
            (self.refinement(guide.as_ref()), self.method.partitioner(None)?);
        let refinement = if self.predict { refinement.balanced_by(&*method) } else { refinement };
        let done = job.stage(Stage::Refine, || mesh.refine_with_report(refinement));
        let done = done.map_err(|error| error.at(self.mesh.display()))?;
        job.note(counted(done.refined.rounds as u64, "round"));
        guide.map_or(Ok(()), |guide| guide.release(&mut mesh))?;
        warn(job, &done);
        if self.snap && mesh.curved_basis().is_some() {
            job.warn(
                "the cells are curved, so refinement followed their curves and --snap did nothing",
            );
        }
        job.save(&mesh, self.output.as_deref())?;
        let mut report = Report { before, ..Report::of(&mesh)? };
        report.findings.push(("inverted_cells", done.inverted_cells.into()));
        report.findings.push(("copied_fields", done.copied_fields.into()));
        report
            .findings
            .extend(self.snap.then(|| ("unsnapped_vertices", done.unsnapped_vertices.into())));
        Ok(report)
    }
}

fn warn(job: &Job, done: &refine::Report) {
    if !done.copied_fields.is_empty() {
        let names: Vec<_> = done.copied_fields.iter().map(|name| format!("{name:?}")).collect();
        job.warn(&format!(
            "the values of {} were only copied to the new cells, and may no longer be the same \
             function: only fields of reals with a basis are interpolated",
            names.join(", ")
        ));
    }
    if done.unsnapped_vertices > 0 {
        job.warn(&format!(
            "{} of the new vertices stopped short of the fitted surface, where it would have crushed a cell",
            done.unsnapped_vertices
        ));
    }
    if done.inverted_cells > 0 {
        job.warn(&format!(
            "the refined mesh has {}, from cells that were inverted, dented or strongly curved",
            counted(done.inverted_cells, "inverted cell")
        ));
    }
}

impl Refine {
    fn refinement(&self, guide: Option<&Reals>) -> Refinement<'static> {
        let refinement = match guide {
            Some(marks) if self.marked.is_some() => Refinement::marked(marks.field),
            Some(size) => Refinement::to_size(size.field),
            None => Refinement::uniform(self.uniform.unwrap_or_default()),
        };
        let refinement =
            if self.snap { refinement.snap_to_fit(self.sharp_angle) } else { refinement };
        self.max_cells.map_or(refinement, |limit| refinement.cell_limit(limit))
    }
}
