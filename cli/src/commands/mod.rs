//! The list of commands. Each has its arguments and stages in a file here.

mod adapt;
mod distribute;
mod draw;
mod estimate;
mod extract;
mod ghosts;
mod grid;
mod inspect;
mod intersect;
mod method;
mod probe;
mod refine;
mod transfer;

use clap::{CommandFactory, Parser, error::ErrorKind};
use clap_complete::Shell;
use meshloom::{Communicator, Result};

use crate::execute::execute;
use adapt::Adapt;
use distribute::Distribute;
use draw::Draw;
use estimate::Estimate;
use extract::Extract;
use grid::Grid;
use inspect::{Check, Convert, Info};
use intersect::Intersect;
use probe::Probe;
use refine::Refine;
use transfer::Transfer;

/// Inspect, convert, partition, adapt and draw unstructured meshes.
#[derive(Parser)]
#[command(
    name = "meshloom",
    version,
    max_term_width = 100,
    after_help = "\
The extension picks the format: .msh (Gmsh), .vtu, .pvtu and .pvd (VTK), .exo (Exodus), .xdmf,
.mesh and .sol (Medit), .loom (checkpoint), and for reading only .vtk, .inp (Abaqus) and .smb (PUMI).
Exit codes: 0 done, 1 bad input or failure, 2 bad usage.

Examples:
  meshloom info bracket.msh
  meshloom distribute bracket.msh --parts 16 --ghost-layers 1 -o out/bracket.pvtu
  meshloom help distribute"
)]
pub enum Command {
    Info(Info),
    Check(Check),
    Convert(Convert),
    Box(Grid),
    Distribute(Distribute),
    Refine(Refine),
    Adapt(Adapt),
    Estimate(Estimate),
    Extract(Extract),
    Intersect(Intersect),
    Transfer(Transfer),
    Probe(Probe),
    Draw(Draw),
    /// Print a script that completes commands and options in a shell
    #[command(after_help = "\
Examples:
  meshloom completions bash > ~/.local/share/bash-completion/completions/meshloom
  meshloom completions fish > ~/.config/fish/completions/meshloom.fish")]
    Completions {
        /// The shell to complete in
        shell: Shell,
    },
}

impl Command {
    pub fn from_arguments() -> Result<Self, clap::Error> {
        let command = Self::try_parse()?;
        if let Self::Box(grid) = &command {
            grid.check()
                .map_err(|text| clap::Error::raw(ErrorKind::ValueValidation, text + "\n"))?;
        }
        Ok(command)
    }

    /// Does the work, and returns what is to go to standard output.
    pub fn run(&self, comm: &dyn Communicator) -> Result<String> {
        match self {
            Self::Info(task) => execute(task, comm),
            Self::Check(task) => execute(task, comm),
            Self::Convert(task) => execute(task, comm),
            Self::Box(task) => execute(task, comm),
            Self::Distribute(task) => execute(task, comm),
            Self::Refine(task) => execute(task, comm),
            Self::Adapt(task) => execute(task, comm),
            Self::Estimate(task) => execute(task, comm),
            Self::Extract(task) => execute(task, comm),
            Self::Intersect(task) => execute(task, comm),
            Self::Transfer(task) => execute(task, comm),
            Self::Probe(task) => task.execute(comm),
            Self::Draw(task) => execute(task, comm),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Self::command(), "meshloom", &mut script);
                Ok(String::from_utf8_lossy(&script).into_owned())
            }
        }
    }
}
