//! `meshloom distribute`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use meshloom::balance::{Outcome, Priorities};
use meshloom::partition::{Assignment, Options, Partitioner};
use meshloom::prelude::*;
use meshloom::{Error, ErrorKind, Result, io};
use serde_json::{Value, json};

use super::{field, ghosts::Ghosting};
use crate::args::{Shared, number, spelling};
use crate::job::{Job, Parts};
use crate::report::{Figures, Report, Stage, counted, whole};
use crate::task::{Outline, Task};

/// Partition, balance, reorder and ghost a mesh: those asked for, in this order
#[derive(Args)]
#[command(after_help = "\
Examples:
  meshloom distribute bracket.msh --parts 16 --ghost-layers 1 -o out/bracket.pvtu
  meshloom distribute bracket.msh --parts 8 --balance 'vertex>cell' --reorder -o out/eight.loom
  meshloom distribute out/eight.loom --parts 32 --method hilbert --local --json")]
pub struct Distribute {
    /// The mesh to distribute
    mesh: PathBuf,
    /// Where to write it: .pvtu and .loom keep the parts apart, .vtu and .msh join them
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,

    /// How to find the parts of --parts
    #[arg(long, value_enum, default_value_t, requires = "parts", help_heading = "Partition")]
    method: Method,
    /// Split each part that the file has on its own
    #[arg(long, requires = "parts", help_heading = "Partition")]
    local: bool,
    /// Instead of --parts: one part number per cell, a line each, as METIS writes
    #[arg(long, value_name = "FILE", conflicts_with_all = ["parts", "method", "local"], help_heading = "Partition")]
    assignment: Option<PathBuf>,
    /// Weigh each cell by this scalar field, in partitioning, balancing and the report
    #[arg(long, value_name = "FIELD", help_heading = "Partition")]
    weights: Option<String>,
    /// Keep each stack of boundary-layer prisms or hexahedra on one part
    #[arg(long, help_heading = "Partition")]
    keep_layers: bool,

    /// Even out entities by diffusion (ParMA), most important first, as in 'vertex=edge>cell'
    #[arg(long, value_name = "PRIORITIES", help_heading = "Balance and order")]
    balance: Option<Priorities>,
    /// The imbalance to reach: the heaviest part over the mean
    #[arg(
        long,
        value_name = "RATIO",
        default_value_t = 1.05,
        requires = "balance",
        help_heading = "Balance and order"
    )]
    #[arg(allow_negative_numbers = true, value_parser = number("a ratio of at least 1", |ratio| ratio >= 1.0))]
    tolerance: f64,
    /// Renumber each part so that neighbours lie close in memory
    #[arg(long, help_heading = "Balance and order")]
    reorder: bool,

    #[command(flatten)]
    ghosts: Ghosting,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum Method {
    #[default]
    Rib,
    Rcb,
    Hilbert,
    Metis,
    ZoltanGraph,
    ZoltanHypergraph,
}

impl Task for Distribute {
    fn outline(&self) -> Outline<'_> {
        let assigned = self.assignment.is_some();
        let asked = [self.keep_layers, assigned, assigned, self.balance.is_some(), self.reorder];
        let stages = asked.into_iter().filter(|&asked| asked).count() + self.ghosts.stages();
        let output = self.output.as_deref();
        Outline { shared: self.shared, inputs: vec![&self.mesh], output, stages }
    }

    fn prepare(&self) -> Result<()> {
        self.method.partitioner().and(self.output.as_ref().map_or(Ok(()), io::check_output))
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mut mesh = job.build::<T>()?;
        let weights =
            self.weights.as_ref().map(|name| field(&mesh, &self.mesh, name)).transpose()?;
        let options = weights.map_or(Options::default(), |field| Options::default().weights(field));
        let mut report =
            Report { before: Some(Figures::weighted(&mesh, &options)?), ..Report::default() };
        self.ghosts.clear(&mut mesh)?;
        self.find_stacks(job, &mut mesh, &mut report)?;
        self.partition(job, &mut mesh, options)?;
        self.balance(job, &mut mesh, weights, &mut report)?;
        self.reorder(job, &mut mesh, &mut report)?;
        self.ghosts.add(job, &mut mesh)?;
        job.save(&mesh, self.output.as_deref())?;
        Ok(Report { after: Some(Figures::weighted(&mesh, &options)?), ..report })
    }
}

impl Distribute {
    fn find_stacks<T: Topology>(
        &self,
        job: &mut Job,
        mesh: &mut Parts<T>,
        report: &mut Report,
    ) -> Result<()> {
        if self.keep_layers {
            let stacks = job.stage(Stage::Stacks, || mesh.add_stacks(Wall::boundary()))?;
            job.note(format!("{} on the boundary", counted(stacks, "new stack")));
            report.findings.push(("stacks", stacks.into()));
        }
        Ok(())
    }

    fn partition<T: Topology>(
        &self,
        job: &mut Job,
        mesh: &mut Parts<T>,
        options: Options,
    ) -> Result<()> {
        if let Some(path) = &self.assignment {
            let method = read_assignment(job, mesh, path)?;
            let name = path.display().to_string();
            return job.partition(mesh, (&method, &name), method.part_count(), &options);
        }
        let Some(parts) = self.shared.parts else { return Ok(()) };
        let (method, name) = (self.method.partitioner()?, spelling(self.method));
        let (options, name) = match mesh.part_count() {
            _ if self.local => (options.local(), name + ", within each part"),
            1 => (options, name),
            _ => (options.least_movement(), name),
        };
        job.partition(mesh, (&*method, &name), parts, &options)
    }

    fn balance<T: Topology>(
        &self,
        job: &mut Job,
        mesh: &mut Parts<T>,
        weights: Option<Field<f64>>,
        report: &mut Report,
    ) -> Result<()> {
        let Some(priorities) = self.balance.clone() else { return Ok(()) };
        let mut priorities = priorities.tolerance(self.tolerance);
        if let Some(weights) = weights {
            priorities = priorities.weights(Kind::Cell, weights);
        }
        let balanced = job.stage(Stage::Balance, || mesh.balance(priorities))?;
        job.note(balanced.to_string());
        for missed in balanced.outcomes.iter().filter(|outcome| !outcome.is_met()) {
            job.warn(&missed.to_string());
        }
        report.findings.push(("balance", balanced.outcomes.iter().map(outcome).collect()));
        Ok(())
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
            let after = mesh.envelope()?;
            let change = |before, after| format!("from {} to {}", whole(before), whole(after));
            let bandwidth = change(before.bandwidth, after.bandwidth);
            job.note(format!(
                "bandwidth {bandwidth}, profile {}",
                change(before.profile, after.profile)
            ));
            let change = |before, after| json!({"before": before, "after": after});
            report.findings.push(("bandwidth", change(before.bandwidth, after.bandwidth)));
            report.findings.push(("profile", change(before.profile, after.profile)));
        }
        Ok(())
    }
}

fn read_assignment<T: Topology>(job: &Job, mesh: &Parts<T>, path: &Path) -> Result<Assignment> {
    let read = (job.comm.rank() == 0).then(|| io::read_assignment(path)).transpose();
    let parts = mesh.network().broadcast(job.agree(read)?)?;
    Assignment::new(mesh, parts).map_err(|error| error.at(path.display()))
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

impl Method {
    fn partitioner(self) -> Result<Box<dyn Partitioner>> {
        Ok(match self {
            Self::Rib => Box::new(Rib),
            Self::Rcb => Box::new(Rcb),
            Self::Hilbert => Box::new(Hilbert),
            #[cfg(feature = "metis")]
            Self::Metis => Box::new(meshloom::partition::Metis::default()),
            #[cfg(feature = "zoltan")]
            Self::ZoltanGraph => Box::new(meshloom::partition::Zoltan::graph()),
            #[cfg(feature = "zoltan")]
            Self::ZoltanHypergraph => Box::new(meshloom::partition::Zoltan::hypergraph()),
            #[allow(unreachable_patterns, reason = "a build may have every method")]
            _ => {
                let feature = if matches!(self, Self::Metis) { "metis" } else { "zoltan" };
                let text = format!(
                    "--method {} needs a build with `--features {feature}`",
                    spelling(self)
                );
                return Err(Error::new(ErrorKind::Unsupported, text));
            }
        })
    }
}
