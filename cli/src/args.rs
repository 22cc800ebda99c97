//! The options that commands share.

use clap::{Args, ValueEnum, builder::RangedU64ValueParser};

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
