//! `meshloom refine`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use meshloom::{Refine as _, Refinement, Result, Topology};

use crate::args::Shared;
use crate::fields::Reals;
use crate::job::Job;
use crate::report::{Figures, Report, Stage, counted};
use crate::task::{Outline, Task};

/// Refine a mesh uniformly or to a size field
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
    /// Refuse to make more cells than this
    #[arg(long, value_name = "N")]
    max_cells: Option<u64>,
    /// Balance the parts for the refined mesh before making its cells
    #[arg(long)]
    predict: bool,
    /// Where to write it: .msh, .vtu, .pvtu or .loom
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

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mut mesh = job.load::<T>()?;
        let before = Some(Figures::of(&mesh)?);
        let size = self.size.as_ref().map(|name| Reals::of(&mut mesh, &self.mesh, name));
        let size = size.transpose()?;
        let refined = job.stage(Stage::Refine, || mesh.refine(self.refinement(size.as_ref())));
        let refined = refined.map_err(|error| error.at(self.mesh.display()))?;
        job.note(counted(refined.rounds as u64, "round"));
        size.map_or(Ok(()), |size| size.release(&mut mesh))?;
        job.save(&mesh, self.output.as_deref())?;
        Ok(Report { before, ..Report::of(&mesh)? })
    }
}

impl Refine {
    fn refinement(&self, size: Option<&Reals>) -> Refinement<'static> {
        let refinement = match size {
            Some(size) => Refinement::to_size(size.field),
            None => Refinement::uniform(self.uniform.unwrap_or_default()),
        };
        let refinement = self.max_cells.map_or(refinement, |limit| refinement.cell_limit(limit));
        if self.predict { refinement.balanced() } else { refinement }
    }
}
