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
    (0..RUNS).map(|_| measure()).collect::<Result<_>>().map(middle)
}

/// The median of `values`.
pub fn middle(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Reports the seconds on one thread and on two, and their ratio. The runs alternate and each pair
/// gives a ratio, so that a change in the machine's speed cancels. Short work gets more pairs, since
/// it averages out less. `measure` also returns a digest of its result, which must never change.
pub fn on_threads(name: &str, measure: &(dyn Fn() -> Result<(u64, f64)> + Sync)) -> Result<()> {
    let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pools = [1, 2].map(|threads| pool(threads).expect("the threads start"));
    let (mut pairs, mut first, start) = (Vec::new(), None, Instant::now());
    while pairs.len() < RUNS || start.elapsed().as_secs() < 30 || pairs.len() % 2 == 0 {
        let [(digest, one), (other, two)] =
            [pools[0].install(measure)?, pools[1].install(measure)?];
        assert_eq!([digest, other], [*first.get_or_insert(digest); 2], "{name} gave other bits");
        pairs.push([one, two, one / two]);
    }
    for (column, suffix) in ["", "_two_threads", "_speedup"].into_iter().enumerate() {
        report(format!("{name}{suffix}"), middle(pairs.iter().map(|pair| pair[column]).collect()));
    }
    Ok(())
}
