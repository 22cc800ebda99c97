//! `meshloom distribute`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use meshloom::balance::{self, Outcome};
use meshloom::partition::{Assignment, Options, Quality};
use meshloom::prelude::*;
use meshloom::{Result, io, reorder::Envelope};
use serde_json::{Value, json};

use super::{ghosts::Ghosting, method::Method};
use crate::args::{Shared, number, spelling};
use crate::fields::Reals;
use crate::job::{Job, Parts, Whole};
use crate::report::{Figures, Report, Stage, counted, whole};
use crate::task::{Outline, Task};

/// Partition, balance, reorder and ghost a mesh: those asked for, in this order
#[derive(Args)]
#[command(group = ArgGroup::new("evening").multiple(true), after_help = "\
Examples:
  meshloom distribute bracket.msh --parts 16 --ghost-layers 1 -o out/bracket.pvtu
  meshloom distribute bracket.msh --parts 8 --balance 'vertex>cell' --reorder -o out/eight.loom
  meshloom distribute bracket.msh --parts 16 --improve -o out/bracket.pvtu
  meshloom distribute out/eight.loom --parts 32 --method hilbert --local --json")]
pub struct Distribute {
    /// The mesh to distribute
    mesh: PathBuf,
    /// Where to write it: .pvtu and .loom keep the parts apart, and the others join them
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// How to find the parts of --parts
    #[arg(long, value_enum, default_value_t, requires = "parts", help_heading = "Partition")]
    method: Method,
    /// Split each part that the file has on its own
    #[arg(long, requires = "parts", help_heading = "Partition")]
    local: bool,
    /// The heaviest part over the mean that metis and zoltan aim for [default: 1.03]
    #[arg(long, value_name = "RATIO", requires = "parts", help_heading = "Partition")]
    #[arg(allow_negative_numbers = true, value_parser = number("a ratio of at least 1", |ratio| ratio >= 1.0))]
    imbalance: Option<f64>,
    /// Instead of --parts: one part number per cell, a line each, as METIS writes
    #[arg(long, value_name = "FILE", conflicts_with_all = ["parts", "method", "local", "imbalance"], help_heading = "Partition")]
    assignment: Option<PathBuf>,
    /// Weigh each cell by this field, in partitioning, balancing and the report; metis and --balance spread each component evenly
    #[arg(long, value_name = "FIELD", help_heading = "Partition")]
    weights: Option<String>,
    /// Keep each stack of boundary-layer prisms or hexahedra on one part; with =N, only its first N cells
    #[arg(long, value_name = "N", num_args = 0..=1, require_equals = true, help_heading = "Partition")]
    keep_layers: Option<Option<NonZeroUsize>>,

    /// Even out entities by diffusion (ParMA), most important first, as in 'vertex=edge>cell'
    #[arg(long, value_name = "PRIORITIES", group = "evening", help_heading = "Balance and order")]
    balance: Option<Priorities>,
    /// Give detached pieces to their neighbors and shorten part boundaries, within the tolerance of
    /// --balance, which defaults to 'cell>vertex' here, or with --weights to 'cell'
    #[arg(long, group = "evening", help_heading = "Balance and order")]
    improve: bool,
    /// Let the first priority get worse, up to the tolerance, for the sake of later ones
    #[arg(long, requires = "evening", help_heading = "Balance and order")]
    relaxed: bool,
    /// The imbalance to reach: the heaviest part over the mean
    #[arg(
        long,
        value_name = "RATIO",
        default_value_t = 1.05,
        requires = "evening",
        help_heading = "Balance and order"
    )]
    #[arg(allow_negative_numbers = true, value_parser = number("a ratio of at least 1", |ratio| ratio >= 1.0))]
    tolerance: f64,
    /// Renumber each part so that neighbors lie close in memory
    #[arg(long, help_heading = "Balance and order")]
    reorder: bool,

    #[command(flatten)]
    ghosts: Ghosting,
    #[command(flatten)]
    shared: Shared,
}

impl Task for Distribute {
    fn outline(&self) -> Outline<'_> {
        let assigned = self.assignment.is_some();
        let asked = [self.keep_layers.is_some(), assigned, assigned, self.evens(), self.reorder];
        let stages = asked.into_iter().filter(|&asked| asked).count() + self.ghosts.stages();
        let output = self.output.as_deref();
        Outline { shared: self.shared, inputs: vec![&self.mesh], output, stages }
    }

    fn prepare(&self) -> Result<()> {
        self.method
            .partitioner(self.imbalance)
            .and(self.output.as_ref().map_or(Ok(()), io::check_output))
    }

    fn bisects(&self) -> bool {
        let is_plain = !self.local && self.weights.is_none() && self.keep_layers.is_none();
        is_plain && matches!(self.method, Method::Rib)
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mut report = Report::default();
        let is_assigned = self.assignment.is_some();
        let (mut mesh, weights) = if job.is_split() {
            (self.split::<T>(job, &mut report)?, None)
        } else if const { T::DIMENSION > 1 } && job.is_to_be_dealt(is_assigned) {
            self.deal::<T>(job, &mut report)?
        } else {
            self.redivide::<T>(job, &mut report)?
        };
        self.balance(job, &mut mesh, weights.as_ref(), &mut report)?;
        let layout = weights.as_ref().map(|weights| mesh.template().layout(weights.field));
        let several = layout.transpose()?.is_some_and(|layout| layout.components() > 1);
        weights.map_or(Ok(()), |weights| weights.release(&mut mesh))?;
        self.reorder(job, &mut mesh, &mut report)?;
        self.ghosts.add(job, &mut mesh)?;
        job.save(&mesh, self.output.as_deref())?;
        let quality = self.quality(&mut mesh)?;
        self.tell_if_uneven(job, quality.imbalance[T::DIMENSION], several);
        Ok(Report { after: Some(Figures::with_quality(&mesh, quality)?), ..report })
    }
}

/// A mesh in its new parts, with the field of `--weights`.
type Divided<'a, T> = (Parts<'a, T>, Option<Reals>);

impl Distribute {
    fn redivide<'a, T: Topology>(
        &self,
        job: &mut Job<'a>,
        report: &mut Report,
    ) -> Result<Divided<'a, T>> {
        let mut mesh = job.build::<T>()?;
        report.before = Some(self.figures(&mut mesh)?);
        let (plan, weights) = self.plan(job, &mut mesh, report)?;
        plan.map_or(Ok(()), |plan| job.migrate(&mut mesh, plan)).map(|()| (mesh, weights))
    }

    /// Reading has chosen the parts and sent out the cells, so those stages take no time.
    fn split<'a, T: Topology>(
        &self,
        job: &mut Job<'a>,
        report: &mut Report,
    ) -> Result<Parts<'a, T>> {
        let mesh = job.build::<T>()?;
        job.stage(Stage::Partition, || Ok(()))?;
        self.tell_method(mesh.part_count(), None, job, report);
        job.stage(Stage::Migrate, || Ok(()))?;
        report.before = Some(Figures::undivided(&mesh, heap_bytes(&mesh)?)?);
        Ok(mesh)
    }

    /// The figures of a plain mesh in one part are those of its parts together, which are quicker
    /// to count.
    fn deal<'a, T: Topology>(
        &self,
        job: &mut Job<'a>,
        report: &mut Report,
    ) -> Result<Divided<'a, T>> {
        let mut whole = job.build::<Whole<T>>()?;
        if whole.part_count() > 1 || whole.ghost_rule().is_some() || self.weights.is_some() {
            report.before = Some(self.figures(&mut whole)?);
        }
        let heap_bytes = heap_bytes(&whole)?;
        let (plan, weights) = self.plan(job, &mut whole, report)?;
        let mesh = job.deal::<T>(whole, plan.unwrap_or_default())?;
        if report.before.is_none() {
            report.before = Some(Figures::undivided(&mesh, heap_bytes)?);
        }
        Ok((mesh, weights))
    }

    fn plan<T: Topology>(
        &self,
        job: &mut Job,
        mesh: &mut Parts<T>,
        report: &mut Report,
    ) -> Result<(Option<Plan>, Option<Reals>)> {
        self.ghosts.clear(mesh)?;
        self.find_stacks(job, mesh, report)?;
        let weights = self.weights(mesh)?;
        Ok((self.partition(job, mesh, options(weights.as_ref()), report)?, weights))
    }

    fn figures<T: Topology>(&self, mesh: &mut Parts<T>) -> Result<Figures> {
        let quality = self.quality(mesh)?;
        Figures::with_quality(mesh, quality)
    }

    fn evens(&self) -> bool {
        self.balance.is_some() || self.improve
    }

    fn weights<T: Topology>(&self, mesh: &mut Parts<T>) -> Result<Option<Reals>> {
        self.weights.as_ref().map(|name| Reals::of(mesh, &self.mesh, name)).transpose()
    }

    /// With the imbalance of cells by their weights.
    fn quality<T: Topology>(&self, mesh: &mut Parts<T>) -> Result<Quality> {
        let weights = self.weights(mesh)?;
        let quality = mesh.quality_with(options(weights.as_ref()));
        let quality = quality.map_err(|error| error.at(self.mesh.display()))?;
        weights.map_or(Ok(()), |weights| weights.release(mesh)).map(|()| quality)
    }

    /// Balancing has notes of its own.
    fn tell_if_uneven(&self, job: &Job, reached: f64, several_weights: bool) {
        let aim = self.imbalance.or(several_weights.then_some(self.tolerance));
        let cut = self.shared.parts.is_some() && !self.evens();
        if let Some(aim) = aim.filter(|&aim| cut && reached > aim) {
            let summed = several_weights && !matches!(self.method, Method::Metis);
            let advice = match summed {
                true => {
                    "this method adds up the weights of a cell: try --method metis or --balance cell"
                }
                false => "try --balance cell",
            };
            job.warn(&format!("cell imbalance is {reached:.3}, and missed {aim}; {advice}"));
        }
    }

    fn find_stacks<T: Topology>(
        &self,
        job: &mut Job,
        mesh: &mut Parts<T>,
        report: &mut Report,
    ) -> Result<()> {
        if let Some(limit) = self.keep_layers {
            let wall = limit.map_or(Wall::boundary(), |cells| Wall::boundary().layers(cells.get()));
            let stacks = job.stage(Stage::Stacks, || mesh.add_stacks(wall))?;
            job.note(format!("{} on the boundary", counted(stacks, "new stack")));
            report.findings.push(("stacks", stacks.into()));
        }
        Ok(())
    }

    fn partition<T: Topology>(
        &self,
        job: &mut Job,
        mesh: &Parts<T>,
        options: Options,
        report: &mut Report,
    ) -> Result<Option<Plan>> {
        if let Some(path) = &self.assignment {
            let method = read_assignment(job, mesh, path)?;
            let name = path.display().to_string();
            return job.plan(mesh, (&method, &name), method.part_count(), &options).map(Some);
        }
        let Some(parts) = self.shared.parts else { return Ok(None) };
        let method = self.method.partitioner(self.imbalance)?;
        let options = match mesh.part_count() {
            _ if self.local => options.local(),
            1 => options,
            _ => options.least_movement(),
        };
        job.check_part_count(mesh, parts)?;
        let plan = job.stage(Stage::Partition, || mesh.plan_partition(&*method, parts, options))?;
        self.tell_method(parts, plan.fallback(), job, report);
        Ok(Some(plan))
    }

    /// Names the method that really ran.
    fn tell_method(
        &self,
        parts: usize,
        fallback: Option<&str>,
        job: &mut Job,
        report: &mut Report,
    ) {
        let name = match fallback {
            None => spelling(self.method),
            Some(_) if self.local => spelling(self.method) + "+rib",
            Some(_) => spelling(Method::Rib),
        };
        let within = if self.local { ", within each part" } else { "" };
        job.note(format!("{} by {name}{within}", counted(parts as u64, "part")));
        fallback.inspect(|reason| job.warn(&format!("{reason}; rib was used instead")));
        report.findings.push(("method", name.into()));
    }

    fn balance<T: Topology>(
        &self,
        job: &mut Job,
        mesh: &mut Parts<T>,
        weights: Option<&Reals>,
        report: &mut Report,
    ) -> Result<()> {
        if !self.evens() {
            return Ok(());
        }
        let priorities = self.priorities(weights)?;
        let balanced = match self.improve {
            true => job.stage(Stage::Improve, || mesh.improve(priorities))?,
            false => job.stage(Stage::Balance, || mesh.balance(priorities))?,
        };
        tell_balance(&balanced, self.relaxed || self.improve, job, report);
        Ok(())
    }

    fn priorities(&self, weights: Option<&Reals>) -> Result<Priorities> {
        // Parts that are even by weights differ in size, so their vertices cannot be even too.
        let usual = || if weights.is_some() { "cell" } else { "cell>vertex" }.parse();
        let mut priorities = self.balance.clone().map_or_else(usual, Ok)?.tolerance(self.tolerance);
        if let Some(weights) = weights {
            priorities = priorities.weights(Kind::Cell, weights.field);
        }
        Ok(if self.relaxed { priorities.relaxed() } else { priorities })
    }

    fn reorder<T: Topology>(
        &self,
        job: &mut Job,
        mesh: &mut Parts<T>,
        report: &mut Report,
    ) -> Result<()> {
        if self.reorder {
            let before = mesh.envelope()?;
            job.stage(Stage::Reorder, || mesh.reorder())?;
            tell_order(before, mesh.envelope()?, job, report);
        }
        Ok(())
    }
}

fn heap_bytes<T: Topology>(mesh: &Parts<T>) -> Result<u64> {
    let own = mesh.parts().iter().map(|part| part.heap_bytes() as u64).sum();
    mesh.network().reduce(own, |a: u64, b| a + b)
}

fn read_assignment<T: Topology>(job: &Job, mesh: &Parts<T>, path: &Path) -> Result<Assignment> {
    let read = (job.comm.rank() == 0).then(|| io::read_assignment(path)).transpose();
    let parts = mesh.network().broadcast(job.agree(read)?)?;
    Assignment::new(mesh, parts).map_err(|error| error.at(path.display()))
}

fn options(weights: Option<&Reals>) -> Options {
    weights.map_or(Options::default(), |weights| Options::default().weights(weights.field))
}

fn tell_balance(balanced: &balance::Report, relaxed: bool, job: &mut Job, report: &mut Report) {
    job.note(balanced.to_string());
    for missed in balanced.outcomes.iter().filter(|outcome| !outcome.is_met()) {
        job.warn(&missed.to_string());
    }
    let first = &balanced.outcomes[0];
    if !relaxed && !balanced.is_balanced() && first.is_met() && first.before < first.tolerance {
        job.warn(&format!(
            "{} imbalance was held near {:.3}; --relaxed lets it rise to {} for the sake of the rest",
            first.kind, first.before, first.tolerance
        ));
    }
    report.findings.push(("balance", balanced.outcomes.iter().map(outcome).collect()));
}

fn tell_order(before: Envelope, after: Envelope, job: &mut Job, report: &mut Report) {
    let changes = [
        ("bandwidth", before.bandwidth, after.bandwidth),
        ("profile", before.profile, after.profile),
    ];
    let notes = changes.map(|(name, before, after)| {
        report.findings.push((name, json!({"before": before, "after": after})));
        format!("{name} from {} to {}", whole(before), whole(after))
    });
    job.note(notes.join(", "));
}

fn outcome(outcome: &Outcome) -> Value {
    json!({
        "entities": outcome.kind.to_string(),
        "before": outcome.before,
        "after": outcome.after,
        "met": outcome.is_met(),
        "stop": outcome.stop.to_string(),
    })
}
