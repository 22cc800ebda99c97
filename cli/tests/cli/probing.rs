//! `probe` and `extract`.
