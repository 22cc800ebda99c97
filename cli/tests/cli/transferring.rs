//! `transfer`.
