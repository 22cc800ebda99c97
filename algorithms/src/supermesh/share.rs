//! The grain of work for threads.

/// How many cells make a task for one thread, where each costs nanoseconds.
pub(crate) const SHARE: usize = 1 << 15;
