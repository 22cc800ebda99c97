//! `meshloom extract`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use meshloom::solver::Extract as _;
use meshloom::{Error, ErrorKind, Full, Mixed, Result, Space, Topology, U1, U2, U3};

use crate::args::Shared;
use crate::job::{Job, Parts};
use crate::report::{Figures, Report, Stage};
use crate::task::{Outline, Task};

/// Make a mesh of some groups, or of the boundary
#[derive(Args)]
#[command(group = ArgGroup::new("what").required(true), after_help = "\
The result keeps groups, fields and curved cells. Where it was cut out, it has the group `cut`.

Examples:
  meshloom extract bracket.msh --boundary-only -o out/skin.vtu
  meshloom extract engine.msh --group block --group head -o out/metal.msh")]
pub struct Extract {
    /// The mesh to take from
    mesh: PathBuf,
    /// Take the cells, sides or edges of these groups, which have one dimension
    #[arg(long, value_name = "NAME", group = "what", num_args = 1..)]
    group: Vec<String>,
    /// Take the sides that have one cell, facing outwards
    #[arg(long, group = "what")]
    boundary_only: bool,
    /// Where to write it
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    shared: Shared,
}

impl Task for Extract {
    fn outline(&self) -> Outline<'_> {
        let output = Some(&*self.output);
        Outline { shared: self.shared, inputs: vec![&self.mesh], output, stages: 1 }
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mesh = job.load::<T>()?;
        let dimension = match self.group.first() {
            Some(name) => mesh.model().group(name).map(|group| group.dimension),
            None => Ok(T::DIMENSION - 1),
        };
        match dimension.map_err(|error| error.at(self.mesh.display()))? {
            0 => Err(Error::new(ErrorKind::Argument, "points alone do not make a mesh")),
            same if same >= T::DIMENSION => self.extract::<T, T>(&mesh, job),
            1 => self.extract::<T, Full<Mixed<U1>, Space<U3>>>(&mesh, job),
            _ => self.extract::<T, Full<Mixed<U2>, Space<U3>>>(&mesh, job),
        }
    }
}

impl Extract {
    fn extract<T: Topology, S: Topology>(&self, mesh: &Parts<T>, job: &mut Job) -> Result<Report> {
        let names: Vec<_> = self.group.iter().map(String::as_str).collect();
        let submesh = job.stage(Stage::Extract, || match self.boundary_only {
            true => mesh.extract_boundary::<S>(),
            false => mesh.extract_groups(&names),
        });
        let submesh = submesh.map_err(|error| error.at(self.mesh.display()))?;
        for name in mesh.field_names().filter(|&name| submesh.field_names().all(|it| it != name)) {
            job.warn(&format!(
                "the field {name:?} is left out: the new cells have no values of it"
            ));
        }
        job.save(&submesh, Some(&self.output))?;
        Ok(Report { before: Some(Figures::of(mesh)?), ..Report::of(&submesh)? })
    }
}
