//! The binary, run as people and scripts run it.

mod adapting;
mod checking;
mod distributing;
mod drawing;
mod estimating;
mod failures;
mod fields;
mod files;
mod formats;
mod probing;
mod released;
mod remeshing;
mod reports;
mod shell;
mod transferring;
