//! `estimate`.
