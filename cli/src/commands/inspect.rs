//! The commands that leave a mesh as it is.

use std::path::PathBuf;

use clap::Args;
use meshloom::{Error, ErrorKind, Inspect, Inspection, Result, Topology};
use serde_json::json;

use crate::args::Shared;
use crate::job::Job;
use crate::report::{Report, Stage, counted};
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

/// Validate a mesh, and count its inverted, flat and coincident things
#[derive(Args)]
#[command(after_help = "\
It exits with 1 and names the entity if the mesh breaks a rule of topology.

Examples:
  meshloom check bracket.msh
  meshloom check bracket.msh --parts 8 --strict")]
pub struct Check {
    /// The mesh to validate
    mesh: PathBuf,
    /// Exit with 1 on inverted or flat cells too
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    shared: Shared,
}

impl Task for Check {
    fn outline(&self) -> Outline<'_> {
        Outline { shared: self.shared, inputs: vec![&self.mesh], output: None, stages: 1 }
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mesh = job.load::<T>()?;
        let verdict = job.stage(Stage::Check, || mesh.validate().and_then(|()| mesh.inspect()));
        let found = verdict.map_err(|error| error.at(self.mesh.display()))?;
        self.judge(job, &found)?;
        Ok(with_flaws(Report::of(&mesh)?.with("valid", true), &found))
    }
}

impl Check {
    fn judge(&self, job: &mut Job, found: &Inspection) -> Result<()> {
        let path = self.mesh.display();
        if found.coincident_vertices > 0 {
            job.warn(&format!(
                "{path}: vertices that lie on another: {}; unless they are the two faces of a crack, \
                 --merge-points joins them",
                found.coincident_vertices
            ));
        }
        let Some(first) = found.first_bad_cell else {
            job.note("the mesh is valid".into());
            return Ok(());
        };
        let counts = [(found.inverted_cells, "inverted cell"), (found.flat_cells, "flat cell")];
        let counts = counts.into_iter().filter(|kind| kind.0 > 0).map(|(n, noun)| counted(n, noun));
        let text = format!(
            "{path}: {}, starting at cell {first}",
            counts.collect::<Vec<_>>().join(" and ")
        );
        if self.strict {
            return Err(Error::new(ErrorKind::Invalid, text));
        }
        job.warn(&format!("{text}; --strict makes this an error"));
        job.note("the topology is valid, but not every cell is".into());
        Ok(())
    }
}

fn with_flaws(report: Report, found: &Inspection) -> Report {
    report
        .with("inverted_cells", found.inverted_cells)
        .with("flat_cells", found.flat_cells)
        .with("coincident_vertices", found.coincident_vertices)
        .with("quality", json!({"worst": found.worst_quality, "mean": found.mean_quality}))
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
    /// Where to write it; the extension picks the format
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
