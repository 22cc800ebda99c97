//! The commands that leave a mesh as it is.

use std::path::PathBuf;

use clap::Args;
use meshloom::{Result, Topology};

use crate::args::Shared;
use crate::job::Job;
use crate::report::{Report, Stage};
use crate::task::{Outline, Task};

/// Count the entities of a mesh, and list its groups and fields
#[derive(Args)]
#[command(after_help = "\
Examples:
  meshloom info bracket.msh
  meshloom info bracket.msh --topology reduced --json")]
pub struct Info {
    /// The mesh to describe
    mesh: PathBuf,
    #[command(flatten)]
    shared: Shared,
}

impl Task for Info {
    fn outline(&self) -> Outline<'_> {
        Outline { shared: self.shared, inputs: vec![&self.mesh], output: None, stages: 0 }
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mesh = job.load::<T>()?;
        Ok(Report { groups: Some(mesh.model().groups().to_vec()), ..Report::of(&mesh)? })
    }
}

/// Validate a mesh; exit with 1 and name the entity if it breaks a rule
#[derive(Args)]
#[command(after_help = "\
Examples:
  meshloom check bracket.msh
  meshloom check bracket.msh --parts 8")]
pub struct Check {
    /// The mesh to validate
    mesh: PathBuf,
    #[command(flatten)]
    shared: Shared,
}

impl Task for Check {
    fn outline(&self) -> Outline<'_> {
        Outline { shared: self.shared, inputs: vec![&self.mesh], output: None, stages: 1 }
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mesh = job.load::<T>()?;
        let verdict = job.stage(Stage::Check, || mesh.validate());
        verdict.map_err(|error| error.at(self.mesh.display()))?;
        job.note("the mesh is valid".into());
        Ok(Report::of(&mesh)?.with("valid", true))
    }
}

/// Write a mesh in another format
#[derive(Args)]
#[command(after_help = "\
Examples:
  meshloom convert bracket.msh -o out/bracket.vtu
  meshloom convert bracket.msh --parts 4 -o out/bracket.loom")]
pub struct Convert {
    /// The mesh to read
    mesh: PathBuf,
    /// Where to write it: .msh, .vtu, .pvtu or .loom
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    shared: Shared,
}

impl Task for Convert {
    fn outline(&self) -> Outline<'_> {
        let output = Some(&*self.output);
        Outline { shared: self.shared, inputs: vec![&self.mesh], output, stages: 0 }
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mesh = job.load::<T>()?;
        job.save(&mesh, Some(&self.output))?;
        Report::of(&mesh)
    }
}
