//! `meshloom adapt`.

mod report;

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use meshloom::adapt::{Adapt as _, Adaptation, Progress};
use meshloom::metric::{Metrics, Sizing};
use meshloom::surface::SHARP_ANGLE;
use meshloom::{Error, ErrorKind, Field, Result, Topology, io};

use crate::args::{Shared, number};
use crate::fields::{Reals, make_real};
use crate::job::{Job, Parts};
use crate::report::{Figures, Report, Stage, counted};
use crate::task::{Outline, Task};

/// Split, collapse, swap and move until the edges have the lengths of a size field or metric
#[derive(Args)]
#[command(group = ArgGroup::new("goal").required(true), after_help = "\
A metric has 1 component (a size), or the upper triangle in Medit's order: xx, xy, yy in 2D and
xx, xy, yy, xz, yz, zz in 3D. That is not VTK's order. A full 2x2 or 3x3 tensor is accepted too.

Examples:
  meshloom adapt bracket.msh --size 0.2 -o out/even.msh
  meshloom adapt wing.mesh --metric wing.sol --parts 16 -o out/wing.mesh
  meshloom adapt flow.vtu --hessian mach --cells 50000 --conserve density -o out/flow.vtu")]
pub struct Adapt {
    /// The mesh to adapt
    mesh: PathBuf,
    /// The length that edges should have: a number, or a field on vertices or cells
    #[arg(long, value_name = "FIELD|NUMBER", group = "goal", allow_negative_numbers = true)]
    size: Option<String>,
    /// The tensor in which edges should have length 1: a field, or a Medit .sol or .solb file
    #[arg(long, value_name = "FIELD|FILE.sol", group = "goal")]
    metric: Option<String>,
    /// Make the error of interpolating this linear or quadratic field least, with --cells
    #[arg(long, value_name = "FIELD", group = "goal", requires = "cells")]
    hessian: Option<String>,
    /// About how many cells --hessian is to make
    #[arg(long, value_name = "N", conflicts_with_all = ["size", "metric"])]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    cells: Option<u64>,
    /// Ask for no edge shorter than this
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    #[arg(value_parser = number("zero or more", |size| size >= 0.0))]
    min_size: Option<f64>,
    /// Ask for no edge longer than this
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    #[arg(value_parser = number("a positive number", |size| size > 0.0))]
    max_size: Option<f64>,
    /// Ask for no cell more than this many times as long as thick; 1 is isotropic
    #[arg(long, value_name = "RATIO", value_parser = number("1 or more", |ratio| ratio >= 1.0))]
    max_stretch: Option<f64>,
    /// Let sizes grow by at most this factor from one edge to the next [default: no limit]
    #[arg(long, value_name = "RATIO", allow_negative_numbers = true)]
    #[arg(value_parser = number("a number above 1", |ratio| ratio > 1.0))]
    gradation: Option<f64>,
    /// Keep edges and corners where the boundary turns by more; 0 keeps the facets' shape exactly
    #[arg(long, value_name = "DEGREES", default_value_t = SHARP_ANGLE)]
    #[arg(value_parser = number("0 to 180", |degrees| (0.0..=180.0).contains(&degrees)))]
    sharp_angle: f64,
    /// Keep the integral of this field in each material; may be repeated
    #[arg(long, value_name = "FIELD")]
    conserve: Vec<String>,
    /// Leave this group as it is; may be repeated
    #[arg(long, value_name = "GROUP")]
    freeze: Vec<String>,
    /// Refuse to make more cells than this
    #[arg(long, value_name = "N")]
    max_cells: Option<u64>,
    /// Where to write it; the extension picks the format
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    shared: Shared,
}

/// What the mesh is adapted to.
#[derive(Clone, Copy)]
enum Goal {
    Size(f64),
    Field(Field<f64>),
}

impl Task for Adapt {
    fn outline(&self) -> Outline<'_> {
        let stages = 1 + usize::from(self.solution_file().is_some()) + usize::from(self.derives());
        let output = self.output.as_deref();
        Outline { shared: self.shared, inputs: vec![&self.mesh], output, stages }
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mut mesh = job.load::<T>()?;
        let before = Some(Figures::of(&mesh)?);
        let conserved = self.conserve.iter().map(|name| make_real(&mut mesh, &self.mesh, name));
        let conserved: Vec<_> = conserved.collect::<Result<_>>()?;
        let (goal, temporary) = self.goal(job, &mut mesh)?;

        let status = job.status();
        let progress = |progress: Progress| status(report::status(progress));
        let adaptation = self.adaptation(goal, &conserved).progress(&progress);
        let adapted = job.stage(Stage::Adapt, || mesh.adapt(adaptation));
        let adapted = adapted.map_err(|error| error.at(self.mesh.display()))?;
        job.note(report::note(&adapted));
        report::notices(&adapted).iter().for_each(|notice| job.warn(notice));

        temporary.map_or(Ok(()), |field| mesh.remove_field(field))?;
        job.save(&mesh, self.output.as_deref())?;
        Ok(report::with_findings(Report { before, ..Report::of(&mesh)? }, &adapted))
    }
}

impl Adapt {
    /// Also returns the field that was added for it, if any.
    fn goal<T: Topology>(
        &self,
        job: &mut Job,
        mesh: &mut Parts<T>,
    ) -> Result<(Goal, Option<Field<f64>>)> {
        let name = [&self.size, &self.metric, &self.hessian].into_iter().flatten().next();
        let name = name.map_or("", String::as_str);
        let (given, added) = match (self.solution_file(), name.parse()) {
            (Some(path), _) => {
                let field = read_metric(job, mesh, path)?;
                (Goal::Field(field), Some(field))
            }
            (_, Ok(size)) if self.size.is_some() => (Goal::Size(size), None),
            _ => {
                let field = Reals::of(mesh, &self.mesh, name)?.field;
                let components = mesh.layout(field)?.components();
                if self.size.is_some() && components != 1 {
                    let text = format!("{name:?} has {components} components: is it a --metric?");
                    return Err(Error::new(ErrorKind::Argument, text));
                }
                (Goal::Field(field), (mesh.field(name) != Ok(field)).then_some(field))
            }
        };
        if !self.derives() {
            return Ok((given, added));
        }
        let derived = job.stage(Stage::Estimate, || {
            let metric = mesh.add_metric("metric (derived)", self.sizing(given))?;
            Ok((metric, mesh.predicted_cells(metric)?))
        });
        let (metric, cells) = derived.map_err(|error| error.at(self.mesh.display()))?;
        self.tell_count(job, cells);
        added.map_or(Ok(()), |field| mesh.remove_field(field))?;
        Ok((Goal::Field(metric), Some(metric)))
    }

    fn solution_file(&self) -> Option<&Path> {
        let path = Path::new(self.metric.as_ref()?);
        let extension = path.extension()?;
        ["sol", "solb"].iter().any(|known| extension.eq_ignore_ascii_case(known)).then_some(path)
    }

    /// Whether the metric is another than the one given.
    fn derives(&self) -> bool {
        let limits = [self.min_size, self.max_size, self.max_stretch, self.gradation];
        self.hessian.is_some() || limits.iter().any(Option::is_some)
    }

    fn sizing(&self, given: Goal) -> Sizing {
        let sizing = match (given, self.cells) {
            (Goal::Size(size), _) => Sizing::uniform(size),
            (Goal::Field(field), Some(cells)) => Sizing::hessian(field, cells),
            (Goal::Field(field), None) => Sizing::field(field),
        };
        let [max_size, max_stretch, gradation] = [self.max_size, self.max_stretch, self.gradation]
            .map(|limit| limit.unwrap_or(f64::INFINITY));
        let sizing = sizing.min_size(self.min_size.unwrap_or(0.0)).max_size(max_size);
        sizing.max_stretch(max_stretch).gradation(gradation)
    }

    fn tell_count(&self, job: &mut Job, cells: f64) {
        let about = counted(cells.round() as u64, "cell");
        job.note(format!("a metric for about {about}"));
        if self.cells.is_some_and(|asked| (cells / asked as f64 - 1.0).abs() > 0.1) {
            job.warn(&format!("the limits on sizes override --cells, and ask for about {about}"));
        }
    }

    fn adaptation(&self, goal: Goal, conserved: &[Field<f64>]) -> Adaptation<'_> {
        let adaptation = match goal {
            Goal::Size(size) => Adaptation::to_uniform_size(size),
            Goal::Field(field) => Adaptation::to_field(field),
        };
        let adaptation = conserved.iter().copied().fold(adaptation, Adaptation::conserve);
        let adaptation = self.freeze.iter().fold(adaptation, Adaptation::freeze);
        adaptation.sharp_angle(self.sharp_angle).cell_limit(self.max_cells.unwrap_or(u64::MAX))
    }
}

/// The field is named after its file, so that errors in its values name that.
fn read_metric<T: Topology>(job: &mut Job, mesh: &mut Parts<T>, path: &Path) -> Result<Field<f64>> {
    let name = path.display().to_string();
    let fields = job.stage(Stage::Read, || io::read_solution_distributed(mesh, path, &name))?;
    job.note(name);
    match fields[..] {
        [field] => Ok(field),
        _ => {
            let text = format!("it has {} fields, and a metric is one", fields.len());
            Err(Error::new(ErrorKind::Argument, text).at(path.display()))
        }
    }
}
