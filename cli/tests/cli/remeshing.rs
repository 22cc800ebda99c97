//! `adapt`.
