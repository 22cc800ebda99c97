//! The commands, and the options that they share.

use clap::{
    Args, CommandFactory, Parser, ValueEnum, builder::RangedU64ValueParser, error::ErrorKind,
};
use clap_complete::Shell;
use meshloom::{Communicator, Result};

use crate::commands::*;
use crate::task::execute;

/// Inspect, convert, partition, refine and draw unstructured meshes.
#[derive(Parser)]
#[command(
    name = "meshloom",
    version,
    max_term_width = 100,
    after_help = "\
The extension picks the format: .msh (Gmsh), .vtu and .pvtu (VTK), .smb (PUMI, read only),
.loom (checkpoint). Exit codes: 0 done, 1 bad input or failure, 2 bad usage.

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
    Estimate(Estimate),
    Intersect(Intersect),
    Transfer(Transfer),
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
            Self::Estimate(task) => execute(task, comm),
            Self::Intersect(task) => execute(task, comm),
            Self::Transfer(task) => execute(task, comm),
            Self::Draw(task) => execute(task, comm),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Self::command(), "meshloom", &mut script);
                Ok(String::from_utf8_lossy(&script).into_owned())
            }
        }
    }
}

/// What every command that has a mesh takes.
#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Options of every command")]
pub struct Shared {
    /// Divide the mesh into this many parts [default: those that the file has]
    #[arg(long, value_name = "N", value_parser = count(1 << 24))]
    pub parts: Option<usize>,
    /// Store every edge and face, or derive them in a third of the memory
    #[arg(long, value_enum, default_value_t)]
    pub topology: Stored,
    /// Threads on each rank [default: one for each core, or 1 if there are several ranks]
    #[arg(long, value_name = "N", value_parser = count(1024))]
    pub threads: Option<usize>,
    /// Report as one JSON object
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Stored {
    #[default]
    Full,
    Reduced,
}

/// How a choice is spelled on the command line.
pub fn spelling(choice: impl ValueEnum) -> String {
    choice.to_possible_value().map_or_else(String::new, |value| value.get_name().into())
}

pub fn count(most: u64) -> RangedU64ValueParser<usize> {
    (1..=most).into()
}

/// A parser of finite numbers that pass `test`, which is described as `wanted`.
pub fn number(
    wanted: &'static str,
    test: fn(f64) -> bool,
) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let value =
            text.trim().parse().ok().filter(|&value: &f64| value.is_finite() && test(value));
        value.ok_or_else(|| format!("expected {wanted}"))
    }
}
