//! `meshloom probe`.

mod points;

use std::{cell::RefCell, fmt::Write, path::PathBuf};

use clap::{ArgGroup, Args};
use meshloom::locate::{Location, Locator};
use meshloom::vector::Vector;
use meshloom::{Communicator, Error, ErrorKind, Result, Topology, io};

use crate::args::{Shared, Steps};
use crate::execute::execute;
use crate::fields::make_real;
use crate::job::Job;
use crate::report::{Report, Stage, counted, figure};
use crate::task::{Outline, Task};

/// Evaluate fields at points, and write them as CSV
#[derive(Args)]
#[command(group(ArgGroup::new("where").required(true).args(["at", "points"])))]
#[command(after_help = "\
The columns are x, y, z and then the values; the rows are in the order asked. Points outside the
mesh give NaN.

Examples:
  meshloom probe solution.vtu --field heat --at 0.5,0.5,0.25 --at 0.1,0.2,0.3
  meshloom probe solution.vtu --field heat --at 1.5,0,0 --nearest --gradient -o out/heat.csv")]
pub struct Probe {
    /// The mesh that has the fields
    mesh: PathBuf,
    /// A field to evaluate; may be repeated
    #[arg(long = "field", value_name = "NAME", required = true)]
    fields: Vec<String>,
    /// A point; may be repeated
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true, value_parser = points::parse_point)]
    at: Vec<Vector>,
    /// Points that follow a single `--at`. It cannot take them itself and begin with a minus too.
    #[arg(hide = true, value_name = "X,Y,Z", requires = "at", value_parser = points::parse_point)]
    more: Vec<Vector>,
    /// A table with a point in each row, between commas, semicolons or spaces. If it has other
    /// columns, a header names those of x, y and z
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,
    /// Give a point outside the mesh the values at the nearest point of it
    #[arg(long)]
    nearest: bool,
    /// Add the gradient of each field
    #[arg(long)]
    gradient: bool,
    /// Where to write the values [default: standard output, in place of the report]
    #[arg(short, long, value_name = "VALUES.csv")]
    output: Option<PathBuf>,
    #[command(flatten)]
    shared: Shared,
    /// What goes to standard output.
    #[arg(skip)]
    printed: RefCell<Option<String>>,
}

/// Some columns, with their values row by row.
struct Block {
    names: Vec<String>,
    values: Vec<f64>,
}

impl Probe {
    /// Runs it, and returns what is to go to standard output.
    pub fn execute(&self, comm: &dyn Communicator) -> Result<String> {
        let report = execute(self, comm)?;
        Ok(self.printed.take().unwrap_or(report))
    }

    /// The first rank asks for them all.
    fn read_points(&self, job: &Job, least: usize) -> Result<Vec<Vector>> {
        job.agree(match &self.points {
            _ if job.comm.rank() > 0 => Ok(Vec::new()),
            Some(path) => points::read(path, least),
            None => Ok([&self.at[..], &self.more].concat()),
        })
    }

    fn finish(
        &self,
        job: &mut Job,
        locations: &[Option<Location>],
        blocks: &[Block],
    ) -> Result<Report> {
        let (count, lost) = (locations.len(), locations.iter().filter(|at| at.is_none()).count());
        job.note(counted(count as u64, "point"));
        let farthest = locations.iter().flatten().map(|at| at.distance).fold(0.0, f64::max);
        if lost > 0 {
            let (all, verb) =
                (counted(count as u64, "point"), if lost == 1 { "lies" } else { "lie" });
            job.warn(&format!("{lost} of {all} {verb} outside the mesh, where the values are NaN; --nearest gives those at the nearest point"));
        }
        let mut report = Report::default().with("points", count).with("outside", lost);
        if self.nearest {
            job.note(format!(
                "{}, up to {} from the mesh",
                counted(count as u64, "point"),
                figure(farthest)
            ));
            report = report.with("farthest_outside", farthest);
        }
        let names: Vec<_> =
            blocks.iter().flat_map(|block| &block.names).map(String::as_str).collect();
        let row = |i: usize| {
            blocks.iter().flat_map(move |b| &b.values[i * b.names.len()..][..b.names.len()])
        };
        let csv = || {
            let mut text = names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(",");
            for i in 0..count {
                for (value, k) in row(i).zip(0..) {
                    _ = write!(text, "{}{value:?}", if k == 0 { '\n' } else { ',' });
                }
            }
            text + "\n"
        };
        if let Some(path) = &self.output {
            let is_writer = job.comm.rank() == 0;
            let written = job.stage(Stage::Write, || {
                if is_writer { io::write_text(path, &csv()) } else { Ok(()) }
            });
            job.note(path.display().to_string());
            job.agree(written)?;
        } else if self.shared.json {
            let rows: Vec<Vec<f64>> = (0..count).map(|i| row(i).copied().collect()).collect();
            report = report.with("columns", names).with("rows", rows);
        } else {
            self.printed.replace(Some(csv()));
        }
        Ok(report)
    }
}

impl Task for Probe {
    fn outline(&self) -> Outline<'_> {
        Outline {
            shared: self.shared,
            inputs: vec![&self.mesh],
            output: self.output.as_deref(),
            stages: 1,
        }
    }

    fn prepare(&self) -> Result<()> {
        let refuse = |text: String| Err(Error::new(ErrorKind::Argument, text));
        if self.at.len() > 1 && !self.more.is_empty() {
            return refuse("give each point its own --at, or all of them after one".into());
        }
        if self.shared.files.step == Some(Steps::All) {
            return refuse("probe reads one time step: choose it with --step N".into());
        }
        match &self.output {
            Some(path) if io::check_output(path).is_ok() => {
                refuse(format!("{}: the values are written as CSV, not as a mesh", path.display()))
            }
            _ => Ok(()),
        }
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let points = self.read_points(job, T::DIMENSION)?;
        let mut mesh = job.load::<T>()?;
        let mut fields = Vec::new();
        for name in &self.fields {
            fields.push(make_real(&mut mesh, &self.mesh, name)?);
        }
        let names = ["x", "y", "z"].map(String::from).into();
        let mut blocks = vec![Block { names, values: points.concat() }];
        let locations = job.stage(Stage::Locate, || {
            let locator = Locator::new(&mesh)?;
            let at = if self.nearest {
                locator.nearest(&mesh, &points)
            } else {
                locator.locate(&mesh, &points)
            }?;
            for (name, &field) in self.fields.iter().zip(&fields) {
                let names = component_names(name, mesh.layout(field)?.components());
                let slopes = names
                    .iter()
                    .flat_map(|name| ["x", "y", "z"].map(|k| format!("d{name}/d{k}")))
                    .collect();
                blocks.push(Block { names, values: locator.values(&mesh, field, &at)? });
                if self.gradient && !mesh.is_label(field)? {
                    blocks.push(Block {
                        names: slopes,
                        values: locator.gradients(&mesh, field, &at)?.concat(),
                    });
                }
            }
            Ok(at)
        });
        self.finish(job, &locations.map_err(|error| error.at(self.mesh.display()))?, &blocks)
    }
}

/// As ParaView names them.
fn component_names(name: &str, count: usize) -> Vec<String> {
    if count == 1 { vec![name.into()] } else { (0..count).map(|k| format!("{name}:{k}")).collect() }
}

fn quoted(name: &str) -> String {
    if name.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name.into()
    }
}
