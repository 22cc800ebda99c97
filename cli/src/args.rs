//! The options that commands share.

use clap::{Args, ValueEnum, builder::RangedU64ValueParser};
use meshloom::io::{ReadOptions, Step, WriteOptions};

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
    #[command(flatten)]
    pub files: Files,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Options of files")]
pub struct Files {
    /// Join the points of an input that coincide, to the precision that it stores
    #[arg(long)]
    merge_points: bool,
    /// Make a group of each value of an integer array on cells and sides
    #[arg(long, value_name = "ARRAY", value_parser = lasting)]
    groups_from: Option<&'static str>,
    /// Which time step to read, from 0; `all` runs the command on each [default: last]
    #[arg(long, value_name = "N|last|all", value_parser = steps)]
    pub step: Option<Steps>,
    /// Write curved cells and fields at their own degree, and not at the corners alone
    #[arg(long)]
    high_order: bool,
    /// Add the sides that are in groups to a VTK output, as cells with their labels
    #[arg(long)]
    boundary: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Steps {
    One(Step),
    All,
}

impl Files {
    pub fn reading(self, step: Step) -> ReadOptions {
        let options = ReadOptions::default().step(step);
        let options = if self.merge_points { options.merge_points() } else { options };
        self.groups_from.into_iter().fold(options, ReadOptions::groups_from)
    }

    pub fn writing(self) -> WriteOptions {
        let options = WriteOptions::default();
        let options = if self.high_order { options.high_order() } else { options };
        if self.boundary { options.boundary() } else { options }
    }
}

/// Arguments are needed until the program ends, and this lets commands copy theirs.
fn lasting(text: &str) -> Result<&'static str, String> {
    Ok(text.to_owned().leak())
}

fn steps(text: &str) -> Result<Steps, String> {
    match text.trim() {
        "all" => Ok(Steps::All),
        "last" => Ok(Steps::One(Step::Last)),
        text => text
            .parse()
            .map(|index| Steps::One(Step::Index(index)))
            .map_err(|_| "expected a number from 0, `last` or `all`".into()),
    }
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
