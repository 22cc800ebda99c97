//! `meshloom transfer`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use meshloom::transfer::{self, Element};
use meshloom::{Result, Topology, supermesh::Supermesh};
use serde_json::Value;

use super::intersect::at_both;
use crate::args::Shared;
use crate::fields::{make_real, vacate};
use crate::job::Job;
use crate::report::{Report, Stage, counted, figure};
use crate::task::{Outline, Task};

/// Below this share of the target, what seems uncovered is rounding.
const ROUNDING: f64 = 1e-10;

/// Project a field from one mesh onto another, conserving its integral
#[derive(Args)]
#[command(after_help = "\
Examples:
  meshloom transfer solution.vtu cube.msh --field heat -o out/heat.vtu
  meshloom transfer solution.vtu cube.msh --field heat --to p0 --bounded -o out/heat.loom")]
pub struct Transfer {
    /// The mesh that has the field
    source: PathBuf,
    /// The mesh that is to get it, in place of any field of that name
    target: PathBuf,
    /// The field: cell data is P0 and point data is P1
    #[arg(long, value_name = "NAME")]
    field: String,
    /// The kind of the result [default: that of the field]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    #[arg(value_parser = PossibleValuesParser::new(["p0", "p1", "p2"]).try_map(|kind| kind.to_lowercase().parse::<Element>()))]
    to: Option<Element>,
    /// Make no new maxima or minima
    #[arg(long)]
    bounded: bool,
    /// Where to write the target: .msh, .vtu, .pvtu or .loom
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    shared: Shared,
}

impl Task for Transfer {
    fn outline(&self) -> Outline<'_> {
        let inputs = vec![&*self.source, &self.target];
        Outline { shared: self.shared, inputs, output: Some(&self.output), stages: 3 }
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mut source = job.load::<T>()?;
        let from = make_real(&mut source, &self.source, &self.field)?;
        let (given, components) =
            Element::of(source.layout(from)?, T::DIMENSION).map_err(|error| {
                error.at(format_args!("{}: {:?}", self.source.display(), self.field))
            })?;
        let (mut target, wanted) = (job.load::<T>()?, self.to.unwrap_or(given));
        vacate(&mut target, &self.field)?;
        let to = target.add_field::<f64>(&self.field, wanted.layout(components))?;

        let supermesh = job.stage(Stage::Find, || Supermesh::find(&source, &target));
        let supermesh = supermesh.map_err(|error| at_both(error, &self.source, &self.target))?;
        let transfer =
            job.stage(Stage::Intersect, || transfer::Transfer::new(&supermesh, from, to))?;
        drop(supermesh);
        let done = job.stage(Stage::Solve, || match self.bounded {
            true => transfer.apply_bounded(&source, from, &mut target, to),
            false => transfer.apply(&source, from, &mut target, to),
        })?;
        let iterations = counted(done.iterations as u64, "iteration");
        job.note(format!("{:?} from {given} to {wanted}, {iterations}", self.field));

        let (totals, uncovered) = (transfer.totals(), transfer.uncovered());
        if uncovered > ROUNDING * totals.measure {
            let measure = figure(uncovered);
            job.warn(&format!("a measure of {measure} of the target lies outside the source, where the field counts as 0"));
        }
        job.save(&target, Some(&self.output))?;
        let report =
            Report::of(&target)?.with("overlaps", totals.overlaps).with("uncovered", uncovered);
        let report = report.with("source_integral", by_component(done.source_integral));
        Ok(report.with("target_integral", by_component(done.target_integral)))
    }
}

/// A number for a scalar field, and a list for any other.
fn by_component(values: Vec<f64>) -> Value {
    if let [only] = values[..] { only.into() } else { values.into() }
}
