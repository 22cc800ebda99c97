//! The binary, run as people and scripts run it.

mod adapting;
mod distributing;
mod drawing;
mod failures;
mod fields;
mod files;
mod reports;
mod shell;
