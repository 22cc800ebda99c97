//! Measuring and printing.

use std::fmt::Display;
use std::hint::black_box;
use std::time::Instant;

use meshloom::Result;

/// How many times each measurement is taken.
pub const RUNS: usize = 5;

/// Prints one figure.
pub fn report(name: impl Display, value: impl Display) {
    println!("{name} {value}");
}

/// What `work` returns, and the seconds that it took.
pub fn timed<R>(work: impl FnOnce() -> Result<R>) -> Result<(R, f64)> {
    let start = Instant::now();
    let result = black_box(work()?);
    Ok((result, start.elapsed().as_secs_f64()))
}

/// The median of [`RUNS`] measurements. Each does its own setting up and returns its seconds.
pub fn median(mut measure: impl FnMut() -> Result<f64>) -> Result<f64> {
    let mut seconds = (0..RUNS).map(|_| measure()).collect::<Result<Vec<_>>>()?;
    seconds.sort_by(f64::total_cmp);
    Ok(seconds[RUNS / 2])
}
