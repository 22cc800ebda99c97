//! `meshloom transfer`.

mod moves;
mod outcome;

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use meshloom::io::MeshFile;
use meshloom::supermesh::Supermesh;
use meshloom::transfer::{self, Options};
use meshloom::{Basis, Full, Mixed, Result, Shape, Space, Topology, U1, U2, U3};

use super::intersect::{Gap, at_both};
use crate::args::Shared;
use crate::job::{Job, Parts};
use crate::report::{Report, Stage};
use crate::task::{Cells, Outline, Task};
use moves::Move;
use outcome::Outcome;

/// Project fields from one mesh onto another, conserving their integrals
#[derive(Args)]
#[command(after_help = "\
The meshes may fill the same space, be two meshes of one curved surface or curve, or differ in
dimension. Labels, such as arrays of integers, are copied and never averaged.

Examples:
  meshloom transfer solution.vtu cube.msh --field heat -o out/heat.vtu
  meshloom transfer solution.vtu cube.msh --field heat --to p0 --bounded -o out/heat.loom
  meshloom transfer solution.vtu cube.msh --field all --outside nearest -o out/all.vtu")]
pub struct Transfer {
    /// The mesh that has the fields
    source: PathBuf,
    /// The mesh that is to get them, in place of any fields of their names
    target: PathBuf,
    /// A field, or `all`; may be repeated. Cell data is p0 and point data is p1
    #[arg(long = "field", value_name = "NAME", required = true)]
    fields: Vec<String>,
    /// The basis of the result: p0, p1, p2, ..., or dp1, ... if discontinuous [default: the field's]
    #[arg(long, value_name = "BASIS")]
    to: Option<Basis>,
    /// Make no new maxima or minima
    #[arg(long, conflicts_with = "interpolate")]
    bounded: bool,
    /// What the target gets outside the source [default: zero; nearest for labels, --interpolate,
    /// --within and --by-material]
    #[arg(long, value_enum)]
    outside: Option<Outside>,
    /// What stays exact between curved surfaces or curves [default: the integral if the field is
    /// zero outside, and else constants]
    #[arg(long, value_enum, conflicts_with = "interpolate")]
    preserve: Option<Preserve>,
    /// End by giving the target the source's whole integral, even if that passes the bounds
    #[arg(long)]
    restore_integral: bool,
    /// Leave out the source's cells that have a NaN
    #[arg(long)]
    skip_nan: bool,
    /// Make the target's matched nodes one unknown
    #[arg(long)]
    periodic: bool,
    /// Use only the cells of this group, in both meshes; the rest of the target keeps its values
    #[arg(long, value_name = "GROUP")]
    within: Option<String>,
    /// Let each group of cells draw only on the group of the same name
    #[arg(long)]
    by_material: bool,
    /// Take the source's values at the target's nodes, which does not conserve
    #[arg(long, conflicts_with = "gap")]
    interpolate: bool,
    #[command(flatten)]
    gap: Gap,
    /// Where to write the target; the extension picks the format
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Outside {
    /// Zero
    Zero,
    /// The value at the nearest point of the source
    Nearest,
    /// The values that the target has
    Keep,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Preserve {
    /// As for a flux or a load
    Integral,
    /// As for a temperature
    Constants,
}

type Curve = Full<Mixed<U1>, Space<U3>>;
type Surface = Full<Mixed<U2>, Space<U3>>;

impl Task for Transfer {
    fn outline(&self) -> Outline<'_> {
        let (inputs, stages) =
            (vec![&*self.source, &self.target], 3 - usize::from(self.interpolate));
        Outline { shared: self.shared, inputs, output: Some(&self.output), stages }
    }

    /// Those of the mesh with more dimensions.
    fn cells(&self, files: &[(&Path, MeshFile)]) -> Result<Cells> {
        let dimension = files.iter().map(|file| file.1.dimension()).max().unwrap_or(1);
        let highest = files.iter().filter(|file| file.1.dimension() == dimension);
        let simplices = highest.flat_map(|file| file.1.shapes()).copied().all(Shape::is_simplex);
        Ok(Cells { dimension, simplices })
    }

    fn run<T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let [from, to] = [0, 1].map(|i| job.files()[i].1.dimension());
        // The constants keep pairs that cannot occur from being compiled.
        if const { T::DIMENSION > 1 } && from != to {
            if const { T::DIMENSION > 2 } && from.min(to) == 2 {
                return if to < from {
                    self.between::<T, Surface>(job)
                } else {
                    self.between::<Surface, T>(job)
                };
            }
            return if to < from {
                self.between::<T, Curve>(job)
            } else {
                self.between::<Curve, T>(job)
            };
        }
        self.between::<T, T>(job)
    }
}

impl Transfer {
    fn between<S: Topology, T: Topology>(&self, job: &mut Job) -> Result<Report> {
        let mut source = job.load::<S>()?;
        let given = self.given(job, &mut source)?;
        let mut target = job.load::<T>()?;
        let moves = self.moves(job, given, &mut target)?;

        let (transfers, is_curved) = self.prepare_all(job, (&source, &target), &moves)?;
        let done = job.stage(Stage::Solve, || {
            let mut done = Vec::new();
            for it in &moves {
                let transfer = &transfers[it.transfer];
                let report = match self.bounded {
                    true => transfer.apply_bounded(&source, it.from, &mut target, it.to),
                    false => transfer.apply(&source, it.from, &mut target, it.to),
                };
                done.push(report.map_err(|error| self.explain(error, &it.name))?);
            }
            Ok(done)
        })?;
        let outcome = Outcome {
            moves: &moves,
            transfers: &transfers,
            done,
            dimensions: [S::DIMENSION, T::DIMENSION],
            is_curved,
            has_curved_cells: source.curved_basis().or(target.curved_basis()).is_some(),
            has_matches: target.template().has_matches(),
        };
        outcome.tell(self, job);
        job.save(&target, Some(&self.output))?;
        Ok(outcome.add_to(self, Report::of(&target)?))
    }

    /// One transfer for each kind of field, and whether the meshes are curved surfaces or curves.
    fn prepare_all<S: Topology, T: Topology>(
        &self,
        job: &mut Job,
        (source, target): (&Parts<S>, &Parts<T>),
        moves: &[Move],
    ) -> Result<(Vec<transfer::Transfer>, bool)> {
        let (options, at_both) =
            (self.options(), |error| at_both(error, &self.source, &self.target));
        if self.interpolate {
            let prepare = &|it: &Move| {
                transfer::Transfer::interpolation(source, it.from, target, it.to, &options)
            };
            return Ok((
                Move::prepare(job, Stage::Locate, moves, prepare).map_err(at_both)?,
                false,
            ));
        }
        let find = || Supermesh::find_with(source, target, self.gap.options());
        let supermesh = job.stage(Stage::Find, find).map_err(at_both)?;
        let prepare =
            &|it: &Move| transfer::Transfer::new_with(&supermesh, it.from, it.to, &options);
        Ok((
            Move::prepare(job, Stage::Intersect, moves, prepare).map_err(at_both)?,
            supermesh.is_curved(),
        ))
    }

    fn options(&self) -> Options {
        let mut options = Options::default();
        if let Some(outside) = self.outside {
            use transfer::Outside::{Keep, Nearest, Zero};
            options = options.outside([Zero, Nearest, Keep][outside as usize]);
        }
        if let Some(preserve) = self.preserve {
            use transfer::Preserve::{Constants, Integral};
            options = options.preserve([Integral, Constants][preserve as usize]);
        }
        if let Some(group) = &self.within {
            options = options.within(group);
        }
        let switches = [
            (self.restore_integral, Options::restore_integral as fn(_) -> _),
            (self.skip_nan, Options::skip_nan),
            (self.periodic, Options::periodic),
            (self.by_material, Options::by_material),
        ];
        switches
            .into_iter()
            .filter(|switch| switch.0)
            .fold(options, |options, (_, set)| set(options))
    }

    /// Names the field, and the option that the library can only describe.
    fn explain(&self, error: meshloom::Error, name: &str) -> meshloom::Error {
        let text = error.to_string().replace("on request", "with --skip-nan");
        meshloom::Error::new(error.kind(), text)
            .at(format_args!("{}: {name:?}", self.source.display()))
    }
}
